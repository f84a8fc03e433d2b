import type { DataSource } from "../data-source/data-source";
import type { ResultSet, Session } from "../engine/session";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { FROM_PRIMARY } from "./read-rows";
import type { Row } from "./values";

/** Clusters space their keys out, so that each node has its own. The step changes as nodes join, so it is not kept. */
async function stepOf({ planner }: DataSource, session: Session): Promise<number> {
  const outputs = [{ expr: { parts: ["@@auto_increment_increment"] }, read: "number" as const }];
  const [step] = await session.read(
    planner.plan({ select: { outputs } }),
    [],
    (cells) => cells.next(),
    FROM_PRIMARY,
  );
  return step as number;
}

/**
 * The keys of `count` rows that were all inserted without one, as the cells that reading them would give. MySQL
 * reserves the keys of such a statement at once, under every lock mode, and reports the first.
 */
export async function derivedKeys(
  session: Session,
  column: ColumnMetadata,
  sets: readonly ResultSet<unknown>[],
  count: number,
): Promise<Row[]> {
  const { dataSource } = column.entityMetadata;
  const step = count > 1 ? await stepOf(dataSource, session) : 1;
  const mode = column.read === "int8" || column.kind === "bigint" ? dataSource.settings.int8 : "number";
  const keys: Row[] = [];
  for (const { insertId, affected } of sets) {
    const rows = sets.length === 1 ? count : affected;
    const first = Number(insertId);
    const isSmall = mode === "number" && Number.isSafeInteger(first + rows * step);
    for (let row = 0; row < rows; row++) {
      if (isSmall) keys.push([first + row * step]);
      else {
        const key = BigInt(insertId) + BigInt(row * step);
        keys.push([mode === "bigint" ? key : String(key)]);
      }
    }
  }
  return keys;
}
