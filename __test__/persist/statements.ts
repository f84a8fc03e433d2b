import type { DataSource, EntitySubscriberInterface } from "ironloom";
import type { TestDatabase } from "../support";

/** The SQL that `work` sends, transaction control included. */
export async function statementsOf(dataSource: DataSource, work: () => Promise<unknown>): Promise<string[]> {
  const sent: string[] = [];
  const recorder: EntitySubscriberInterface = { beforeQuery: ({ query }) => void sent.push(query) };
  dataSource.subscribers.push(recorder);
  try {
    await work();
  } finally {
    dataSource.subscribers.splice(dataSource.subscribers.indexOf(recorder), 1);
  }
  return sent;
}

/** The first word of each statement that is no read, with one word for every way to begin a transaction. */
export async function writesOf(dataSource: DataSource, work: () => Promise<unknown>): Promise<string[]> {
  const verbs = (await statementsOf(dataSource, work)).map((sql) =>
    sql.split(" ")[0]!.replace("START", "BEGIN"),
  );
  return verbs.filter((verb) => verb !== "SELECT");
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** The large cases run once for each family. MySQL's, without RETURNING, is the harder of its two. */
export function takesBulk({ name }: TestDatabase): boolean {
  return name !== "mariadb";
}
