import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { failure } from "./probes";

interface Queryable {
  query(sql: string, values: unknown[]): Promise<unknown>;
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const source = db.dataSource({ poolSize: 1 });
  const mark = db.pick({ postgres: "$1", mysql: "?", sqlite: "?" });
  const find = (through: Queryable, code: unknown): Promise<unknown> =>
    through.query(`SELECT * FROM kiln WHERE code = ${mark}`, [code]);

  beforeEach(async () => {
    await source.query("DROP TABLE IF EXISTS kiln");
    await source.query("CREATE TABLE kiln (code int)");
    await source.query("INSERT INTO kiln VALUES (7)");
    expect(await find(source, 7)).toEqual([{ code: 7 }]);
  });

  it("sees a column that another session adds or renames", async () => {
    await db.outside("ALTER TABLE kiln ADD COLUMN cone int DEFAULT 6");
    expect(await find(source, 7)).toEqual([{ code: 7, cone: 6 }]);
    await db.outside("ALTER TABLE kiln RENAME COLUMN cone TO heat");
    expect(await find(source, 7)).toEqual([{ code: 7, heat: 6 }]);
  });

  it("follows a table that another session makes anew with other types", async () => {
    await db.outside("DROP TABLE kiln");
    await db.outside("CREATE TABLE kiln (code varchar(9))");
    await db.outside("INSERT INTO kiln VALUES ('7'), ('K-2')");
    expect(await find(source, "7")).toEqual([{ code: "7" }]);
    expect(await find(source, "K-2")).toEqual([{ code: "K-2" }]);
  });

  it("follows this process's own changes even inside a transaction", async () => {
    await (await db.open()).query("ALTER TABLE kiln ADD COLUMN cone int");
    expect(await source.transaction((manager) => find(manager, 7))).toEqual([{ code: 7, cone: null }]);
  });

  if (db.family !== "postgres") return;

  it("takes a value that only the column's new type can hold", async () => {
    await db.outside("ALTER TABLE kiln ALTER code TYPE bigint");
    expect(await find(source, 2 ** 40)).toEqual([]);
  });

  it("follows an enum that another session makes anew", async () => {
    const remake = `DROP TABLE kiln; DROP TYPE IF EXISTS fuel; CREATE TYPE fuel AS ENUM ('gas');
                    CREATE TABLE kiln AS SELECT 'gas'::fuel AS code`;
    await source.query(remake);
    expect(await find(source, "gas")).toEqual([{ code: "gas" }]);
    await db.outside(remake);
    expect(await find(source, "gas")).toEqual([{ code: "gas" }]);
  });

  it("follows a change that is rolled back", async () => {
    const runner = source.createQueryRunner();
    await runner.startTransaction();
    await runner.query("ALTER TABLE kiln ADD COLUMN cone int");
    expect(await find(runner, 7)).toEqual([{ code: 7, cone: null }]);
    await runner.release();
    expect(await source.transaction((manager) => find(manager, 7))).toEqual([{ code: 7 }]);
  });

  it("fails at most one transaction for a change made elsewhere, with the server's reason", async () => {
    await db.outside("ALTER TABLE kiln ADD COLUMN cone int");
    expect(await failure(source.transaction((manager) => find(manager, 7)))).toMatchObject({ code: "0A000" });
    expect(await source.transaction((manager) => find(manager, 7))).toEqual([{ code: 7, cone: null }]);
  });

  it("goes on after its statements are deallocated", async () => {
    await source.query("DEALLOCATE ALL");
    expect(await source.transaction((manager) => find(manager, 7))).toEqual([{ code: 7 }]);
  });

  it("keeps a bounded number of statements, and few long ones", async () => {
    const small = await db.open({ poolSize: 1, statementCacheSize: 20 });
    const count = async (): Promise<number> => (await small.query("TABLE pg_prepared_statements")).length;
    for (let n = 0; n < 50; n++) await small.query(`SELECT $1::int + ${n}`, [n]);
    expect(await count()).toBe(20);
    for (let n = 0; n < 20; n++) await small.query(`SELECT $1::int${" ".repeat(40_000 + n)}`, [n]);
    expect(await count()).toBeLessThanOrEqual(8);
  });
});
