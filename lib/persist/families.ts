import type { DataSource } from "../data-source/data-source";
import type { Outcome } from "../engine/session";

/** How writes differ by family, in ways that TypeORM's users can see. */
interface WriteHabits {
  /** Keys come from a sequence, which a key of the application's own would not advance. So `insert` drops one. */
  readonly sequences: boolean;
  /** An auto-increment key of 0 asks for a new one. */
  readonly zeroGenerates: boolean;
  /** A `*` cannot follow other outputs. */
  readonly starLeads: boolean;
  /** `InsertResult.raw`, where no `returning` was asked for. `rows` makes the returned rows, if any came. */
  rawOfInsert(
    outcome: Pick<Outcome<unknown>, "affected" | "sets">,
    rows: (() => object[]) | undefined,
  ): unknown;
}

const HABITS: Record<DataSource["family"], WriteHabits> = {
  postgres: {
    sequences: true,
    zeroGenerates: false,
    starLeads: false,
    rawOfInsert: (_, rows) => rows?.() ?? [],
  },
  mysql: {
    sequences: false,
    zeroGenerates: true,
    starLeads: true,
    // On MariaDB TypeORM gives the rows or the header, by the `type` option. This serves readers of either.
    rawOfInsert: ({ affected, sets }, rows) =>
      Object.assign(rows?.() ?? {}, { affectedRows: affected, insertId: sets[0]?.insertId ?? 0 }),
  },
  sqlite: {
    sequences: false,
    zeroGenerates: false,
    starLeads: false,
    rawOfInsert: ({ sets }) => sets.at(-1)?.insertId ?? 0,
  },
};

export function habitsOf({ family }: DataSource): WriteHabits {
  return HABITS[family];
}
