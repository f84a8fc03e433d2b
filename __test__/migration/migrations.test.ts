import {
  type DataSource,
  MigrationExecutor,
  MigrationFailedError,
  type MigrationInterface,
  type QueryRunner,
  Table,
  TableColumn,
} from "ironloom";
import * as typeorm from "typeorm";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { eachDatabase, runScript } from "../support";

type Work = string | ((runner: QueryRunner) => Promise<unknown>);

/** A migration class whose name ends in the timestamp 1900000000000 + `order`. */
function migration(
  order: number,
  up: Work[],
  down: Work[] = [],
  transaction?: boolean,
): new () => MigrationInterface {
  const perform = async (runner: QueryRunner, steps: Work[]): Promise<void> => {
    for (const step of steps) await (typeof step === "string" ? runner.query(step) : step(runner));
  };
  return class {
    name = nameOf(order);
    transaction = transaction;
    up = (runner: QueryRunner): Promise<void> => perform(runner, up);
    down = (runner: QueryRunner): Promise<void> => perform(runner, down);
  };
}

const nameOf = (order: number): string => `Step${1_900_000_000_000 + order}`;
const addBadge = (id: number): string => `INSERT INTO badge (id) VALUES (${id})`;
const BROKEN = "INSERT INTO nowhere (id) VALUES (1)";

eachDatabase((db) => {
  const admin = db.dataSource({ synchronize: false });
  const open = (migrations: unknown[], extra: object = {}): Promise<DataSource> =>
    db.open({ synchronize: false, migrations, ...extra });
  const column = async (sql: string): Promise<unknown[]> =>
    (await db.outside(sql)).map((row) => Object.values(row)[0]);
  const badges = (): Promise<unknown[]> => column("SELECT id FROM badge ORDER BY id");
  const history = (): Promise<unknown[]> => column("SELECT name FROM migrations ORDER BY id");

  beforeEach(async () => {
    // A failed migration is always logged.
    vi.spyOn(console, "log").mockReturnValue();
    await admin.dropDatabase();
    await admin.query("CREATE TABLE badge (id int)");
  });

  it("runs what is pending in the order of the timestamps, and reverts one at a time", async () => {
    const dataSource = await open([
      migration(
        2,
        [
          (runner) =>
            runner.addColumn("medal", new TableColumn({ name: "hue", type: "varchar", default: "'gold'" })),
        ],
        [(runner) => runner.dropColumn("medal", "hue")],
      ),
      migration(
        1,
        [
          (runner) =>
            runner.createTable(new Table({ name: "medal", columns: [{ name: "id", type: "int" }] })),
          "INSERT INTO medal VALUES (1)",
        ],
        ["DROP TABLE medal"],
      ),
    ]);
    expect(await dataSource.showMigrations()).toBe(true);
    expect((await dataSource.runMigrations()).map(({ name }) => name)).toEqual([nameOf(1), nameOf(2)]);
    expect(await db.outside("SELECT * FROM medal")).toEqual([{ id: 1, hue: "gold" }]);
    expect([await dataSource.showMigrations(), await dataSource.runMigrations()]).toEqual([false, []]);

    await dataSource.undoLastMigration();
    expect(await db.outside("SELECT * FROM medal")).toEqual([{ id: 1 }]);
    expect(await new MigrationExecutor(dataSource).getExecutedMigrations()).toMatchObject([
      { id: 1, name: nameOf(1), timestamp: 1_900_000_000_001 },
    ]);
  });

  it("carries on a history that TypeORM began, and hands it back", async () => {
    const migrations = [1, 2, 3].map((order) => migration(order, [addBadge(order)]));
    const runWithTypeorm = async (count: number): Promise<void> => {
      const { versionOverride: _, ...options } = db.options() as { versionOverride?: string };
      const type = db.family === "sqlite" ? { type: "better-sqlite3" } : {};
      const other = new typeorm.DataSource({
        ...options,
        ...type,
        migrations: migrations.slice(0, count),
        migrationsRun: true,
      } as never);
      await (await other.initialize()).destroy();
    };
    await runWithTypeorm(1);
    await open(migrations.slice(0, 2), { migrationsRun: true });
    await runWithTypeorm(3);
    expect(await badges()).toEqual([1, 2, 3]);
  });

  it("only records a fake run, in the table that the options name", async () => {
    const dataSource = await open([migration(1, [addBadge(1)])], { migrationsTableName: "applied" });
    await dataSource.runMigrations({ fake: true });
    expect([await badges(), await column("SELECT name FROM applied")]).toEqual([[], [nameOf(1)]]);
  });

  describe("a failing migration", () => {
    const migrations = [migration(1, [addBadge(1)]), migration(2, [addBadge(2), BROKEN])];

    it.each([
      ["all", [], { rolledBack: true, applied: [], undone: [nameOf(1)], completed: [] }],
      ["each", [1], { rolledBack: true, applied: [], undone: [], completed: [nameOf(1)] }],
      ["none", [1, 2], { rolledBack: false, applied: [addBadge(2)], undone: [], completed: [nameOf(1)] }],
    ] as const)(
      `is named with its statement and what is left of it, in mode "%s"`,
      async (transaction, left, aftermath) => {
        const error: unknown = await (
          await open(migrations)
        )
          .runMigrations({ transaction })
          .catch((reason: unknown) => reason);
        expect(error).toBeInstanceOf(MigrationFailedError);
        expect(error).toMatchObject({
          code: "ORM_MIGRATION_FAILED",
          migration: nameOf(2),
          query: BROKEN,
          ...aftermath,
        });
        expect(String(error)).toContain(`Statement: ${BROKEN}`);
        expect([await badges(), await history()]).toEqual([left, aftermath.completed]);
      },
    );

    it("rolls DDL back, or lists what stays", async () => {
      const statements = [addBadge(1), "CREATE TABLE medal (id int)", addBadge(2)];
      const dataSource = await open([migration(1, [...statements, BROKEN])]);
      const stays = db.family === "mysql";
      await expect(dataSource.runMigrations()).rejects.toMatchObject({
        rolledBack: !stays,
        applied: stays ? statements : [],
      });
      expect([await badges(), await history()]).toEqual([stays ? [1, 2] : [], []]);
    });

    it("does not claim to have rolled back what it committed by itself", async () => {
      const restart: Work = (runner) => runner.commitTransaction().then(() => runner.startTransaction());
      const dataSource = await open([migration(1, [addBadge(1), restart, addBadge(2), BROKEN])]);
      await expect(dataSource.runMigrations()).rejects.toMatchObject({
        rolledBack: false,
        applied: [addBadge(1)],
      });
      expect(await badges()).toEqual([1]);
    });

    it("may opt out of its transaction, unless there is one for all", async () => {
      const dataSource = await open([migration(1, [addBadge(1), BROKEN], [], false)]);
      await expect(dataSource.runMigrations()).rejects.toThrow(/override the transaction mode/);
      await expect(dataSource.runMigrations({ transaction: "each" })).rejects.toMatchObject({
        applied: [addBadge(1)],
      });
      expect(await badges()).toEqual([1]);
    });
  });

  it("refuses migrations that cannot be put in order, or found", async () => {
    class Undated {
      async up(): Promise<void> {}
      async down(): Promise<void> {}
    }
    await expect((await open([Undated])).runMigrations()).rejects.toThrow("Undated migration name is wrong");
    await expect((await open([migration(1, []), migration(1, [])])).runMigrations()).rejects.toThrow(
      `Duplicate migrations: ${nameOf(1)}`,
    );
    await (await open([migration(1, [])])).runMigrations();
    await expect(admin.undoLastMigration()).rejects.toThrow(`"${nameOf(1)}" ran last, but is not among`);
  });

  describe("the lock", () => {
    it.each(["all", "none"])(
      `lets three processes run a slow migration once, in mode "%s"`,
      async (migrationsTransactionMode) => {
        const script = `
        const { DataSource } = require("ironloom");
        class Slow1900000000001 {
          async up(runner) {
            await runner.query("${addBadge(1)}");
            await new Promise((resolve) => setTimeout(resolve, 500));
          }
        }
        new DataSource({ ...${JSON.stringify(db.options({ migrationsTransactionMode }))}, migrations: [Slow1900000000001] })
          .initialize().then(async (dataSource) => {
            const { length } = await dataSource.runMigrations();
            console.log(length, await dataSource.showMigrations());
            await dataSource.destroy();
          });`;
        const outcomes = await Promise.all([1, 2, 3].map(() => runScript(script)));
        expect(outcomes.map(({ stdout, stderr }) => stdout.trim() + stderr).toSorted()).toEqual([
          "0 false",
          "0 false",
          "1 false",
        ]);
        expect(await badges()).toEqual([1]);
      },
    );

    it("gives up after its timeout, and is free again after a failure", async () => {
      const waiter = await open([migration(1, [addBadge(1)])], {
        migrationsLockTimeout: 0,
        ...(db.family === "sqlite" && { timeout: 20 }),
      });
      const holder = await open([migration(1, [() => waiter.runMigrations()])], {
        migrationsTransactionMode: "none",
      });
      await expect(holder.runMigrations()).rejects.toMatchObject({
        cause: { code: "ORM_ADVISORY_LOCK_FAILED" },
      });
      expect(await waiter.runMigrations()).toHaveLength(1);
    });
  });

  if (db.family === "sqlite") {
    const linked = migration(1, [
      "CREATE TABLE depot (id integer PRIMARY KEY)",
      "CREATE TABLE crate (depot integer REFERENCES depot (id) ON DELETE CASCADE)",
      "INSERT INTO depot VALUES (1)",
      "INSERT INTO crate VALUES (1)",
    ]);

    it("keeps the children through a rebuild that is written as plain SQL", async () => {
      const rebuild = [
        "CREATE TABLE copy (id integer PRIMARY KEY)",
        "INSERT INTO copy SELECT id FROM depot",
        "DROP TABLE depot",
        "ALTER TABLE copy RENAME TO depot",
      ];
      const dataSource = await open([linked, migration(2, rebuild)], { migrationsRun: true });
      expect(await column("SELECT depot FROM crate")).toEqual([1]);
      expect(await dataSource.query("PRAGMA foreign_keys")).toEqual([{ foreign_keys: 1 }]);
    });

    it("does not commit a migration that leaves orphans", async () => {
      const dataSource = await open([linked, migration(2, ["DELETE FROM depot"])]);
      await expect(dataSource.runMigrations({ transaction: "each" })).rejects.toThrow(`1 in "crate"`);
      expect(await column("SELECT id FROM depot")).toEqual([1]);
    });

    it("lets a migration use the data source beside its runner", async () => {
      await open([migration(1, [(runner) => runner.dataSource.query(addBadge(1))])], { migrationsRun: true });
      expect(await badges()).toEqual([1]);
    });
  }
});
