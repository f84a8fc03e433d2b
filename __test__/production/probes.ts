import { Column, type DataSource, Entity, PrimaryColumn } from "ironloom";
import { expect, vi } from "vitest";
import type { TestDatabase } from "../support";
import type { Row } from "../support/stock-drivers";

@Entity("pot")
export class Pot {
  @PrimaryColumn("int") id!: number;
  @Column("varchar", { default: "ash" }) glaze!: string;
}

export const PATIENCE = { timeout: 20_000, interval: 20 };

const ENDLESS_SQLITE =
  "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n";

/** A statement that outlasts any test, unless it is stopped. */
export function endless(db: TestDatabase): string {
  return db.pick({ postgres: "SELECT pg_sleep(600)", mysql: "SELECT SLEEP(600)", sqlite: ENDLESS_SQLITE });
}

/** The ids of the server's sessions in the test database, the witness's own left out. */
export async function sessions(db: TestDatabase, only?: "sleeping"): Promise<number[]> {
  const postgres = `SELECT pid AS id, wait_event = 'PgSleep' AS sleeping FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;
  const mysql = `SELECT id, state = 'User sleep' AS sleeping FROM information_schema.processlist
    WHERE db = DATABASE() AND id <> CONNECTION_ID()`;
  const rows = await db.outside(db.family === "postgres" ? postgres : mysql);
  return rows.filter((row) => !only || Number(row.sleeping)).map((row) => Number(row.id));
}

export async function untilSleeping(db: TestDatabase, count: number): Promise<void> {
  await vi.waitFor(async () => expect(await sessions(db, "sleeping")).toHaveLength(count), PATIENCE);
}

/** Has the server end every session in the test database, and waits until they are gone. */
export async function endSessions(db: TestDatabase): Promise<void> {
  const ids = await sessions(db);
  for (const id of ids)
    await db.outside(db.family === "postgres" ? `SELECT pg_terminate_backend(${id})` : `KILL ${id}`);
  await vi.waitFor(
    async () => expect((await sessions(db)).filter((id) => ids.includes(id))).toEqual([]),
    PATIENCE,
  );
}

/** No connection is still out, and every one that the pool may have can be taken and used. */
export async function expectWholePool(source: DataSource): Promise<void> {
  await vi.waitFor(() => expect(source.poolStats()).toMatchObject({ inUse: 0, waiting: 0 }), PATIENCE);
  const runners = Array.from({ length: source.options.poolSize ?? 1 }, () => source.createQueryRunner());
  const answers = await Promise.all(runners.map((runner) => runner.query("SELECT 'well' AS state")));
  await Promise.all(runners.map((runner) => runner.release()));
  expect(answers).toEqual(runners.map(() => [{ state: "well" }]));
}

export async function storedIds(db: { outside(sql: string): Promise<Row[]> }): Promise<number[]> {
  return (await db.outside("SELECT id FROM pot ORDER BY id")).map((row) => row.id);
}

/** The error of a promise that must reject. Attach it early, so that the rejection is never unhandled. */
export function failure(promise: Promise<unknown>): Promise<unknown> {
  return promise.then(
    () => "It did not fail.",
    (error: unknown) => error,
  );
}
