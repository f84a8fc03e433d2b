import { Column, DataSource, Entity, EntityManager, PrimaryColumn, Repository } from "ironloom";
import { beforeAll, describe, expect, it, vi } from "vitest";
import { eachDatabase } from "../support";

@Entity()
class Loom {
  @PrimaryColumn("int") id!: number;
  @Column("bigint") picks!: string | number | bigint;
  @Column("varchar", { nullable: true }) weaver!: string | null;
}

describe("the options", () => {
  const make = (options: object) => new DataSource({ type: "postgres", ...options });

  it("list the supported databases", () => {
    expect(() => make({ type: "mongodb" })).toThrow(
      /"mongodb".*"postgres", "mysql", "mariadb", "sqlite", "better-sqlite3"/,
    );
  });

  it.each([
    [{ synchronise: true }, '"synchronise" is not an option. Did you mean "synchronize"?'],
    [{ synchronize: "false" }, '"synchronize" must be true, false'],
    [{ poolSize: 0 }, '"poolSize" must be a whole number from 1 up'],
    [{ pool: { maximum: 3 } }, '"pool.maximum" is not an option'],
    [{ logging: ["queries"] }, '"logging" must be'],
    [{ logger: "syslog" }, '"logger" must be a Logger'],
    [{ invalidWhereValuesBehavior: { undefined: "sql-null" } }, '"invalidWhereValuesBehavior.undefined"'],
    [{ type: "sqlite", key: "secret" }, "cannot encrypt"],
    [{ type: "mysql", tenantStrategy: "search_path" }, '"tenantStrategy"'],
  ])("refuse %j", (options, message) => {
    expect(() => make(options)).toThrow(message);
  });

  it("warn of one that belongs to another database, and pass over those of NestJS", () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    make({ enableWAL: true, autoLoadEntities: true, retryAttempts: 3, charset: undefined });
    expect(warn.mock.calls.map(([message]) => message)).toEqual([
      'The option "enableWAL" has no effect on postgres.',
    ]);
    warn.mockRestore();
  });
});

it("a manager that was never registered says so", async () => {
  await expect(new EntityManager().query("SELECT 1")).rejects.toThrow("Await register() first");
});

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Loom] });
  const em = db.manager({ entities: [Loom], synchronize: false });
  const HUGE = 2n ** 60n + 1n;
  const picksOf = async (manager: EntityManager) =>
    (await manager.find(Loom, { order: { id: "ASC" } })).map((loom) => loom.picks);

  beforeAll(async () => {
    await ds.manager.insert(Loom, [
      { id: 1, picks: 5 },
      { id: 2, picks: HUGE, weaver: "night shift" },
    ]);
  });

  describe("the two sets of defaults", () => {
    it("differ on null and on operator objects in a filter", async () => {
      await expect(ds.manager.countBy(Loom, { weaver: null as never })).rejects.toThrow(/weaver/);
      await expect(ds.manager.countBy(Loom, { id: { gt: 1 } })).rejects.toThrow(/id/);
      expect(await em.countBy(Loom, { weaver: null as never })).toBe(1);
      expect(await em.countBy(Loom, { id: { gt: 1 } })).toBe(1);
    });

    it("differ on 64-bit integers, and never round one", async () => {
      expect(await picksOf(ds.manager)).toEqual([db.family === "sqlite" ? 5 : "5", String(HUGE)]);
      expect(await picksOf(em)).toEqual([5, String(HUGE)]);
      expect(await ds.query("SELECT picks FROM loom WHERE id = 2")).toEqual([{ picks: String(HUGE) }]);
    });

    it("are ordinary options", async () => {
      const other = await db.open({
        entities: [Loom],
        synchronize: false,
        int8: "bigint",
        operatorObjects: true,
      });
      expect(await picksOf(other.manager)).toEqual([5n, HUGE]);
      expect(await other.manager.countBy(Loom, { id: { lt: 2 } })).toBe(1);
    });
  });

  it("the driver turns named parameters into those of query()", async () => {
    const text = "SELECT id FROM loom WHERE id IN (:...ids) AND weaver <> ':ids' AND id > :least";
    const bound = ds.driver.escapeQueryWithParameters(text, { ids: [1, 2], least: 0 });
    expect(await ds.query(...bound)).toEqual([{ id: 2 }]);
    expect(() => ds.driver.escapeQueryWithParameters(text, { ids: [1] })).toThrow(":least");
  });

  describe("a custom repository", () => {
    class Looms extends Repository<Loom> {
      idle() {
        return this.count({ where: { picks: 0 } });
      }
    }
    const extended = ds.getRepository(Loom).extend({
      idle() {
        return this.count({ where: { picks: 0 } });
      },
    });

    it.each([
      ["extend", extended.extend({ colour: "red" })],
      ["a subclass", new Looms(Loom, ds.manager)],
    ])("made by %s moves into a transaction with its methods", async (_, repository) => {
      const runner = ds.createQueryRunner();
      await runner.startTransaction();
      await runner.manager.insert(Loom, { id: 3, picks: 0 });
      expect(await runner.manager.withRepository(repository).idle()).toBe(1);
      expect(await repository.idle()).toBe(0);
      await runner.release();
    });
  });
});
