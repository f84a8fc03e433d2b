import { QueryResult, QueryRunnerAlreadyReleasedError, sql, TransactionNotStartedError } from "ironloom";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Berth, committed } from "./fixtures";

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Berth], poolSize: 1 });
  const marker = db.pick({ postgres: "$1", mysql: "?", sqlite: "?" });
  beforeEach(() => db.outside("DELETE FROM berth"));

  describe("a query runner", () => {
    it("takes no connection before its first statement, and is useless once released", async () => {
      const runner = ds.createQueryRunner();
      expect(await ds.manager.count(Berth)).toBe(0);
      const client = await runner.connect();
      expect(await client.query("SELECT 'ahoy' AS word")).toEqual([{ word: "ahoy" }]);
      await runner.release();
      await runner.release();
      expect(runner.isReleased).toBe(true);
      await expect(runner.query("SELECT 1")).rejects.toThrow(QueryRunnerAlreadyReleasedError);
      await expect(runner.manager.find(Berth)).rejects.toThrow(QueryRunnerAlreadyReleasedError);
      expect(ds.poolStats()).toMatchObject({ idle: 1, inUse: 0 });
    });

    it("runs calls in the order they were made, awaited or not", async () => {
      await using runner = ds.createQueryRunner();
      await Promise.all([
        runner.startTransaction(),
        runner.query("INSERT INTO berth VALUES (1, 1)"),
        ...Array.from({ length: 8 }, (_, digit) =>
          runner.query(`UPDATE berth SET tonnes = tonnes * 10 + ${digit}`),
        ),
        runner.commitTransaction(),
      ]);
      expect(await db.outside("SELECT tonnes FROM berth")).toEqual([{ tonnes: 101_234_567 }]);
    });

    it("nests transactions as savepoints", async () => {
      await using runner = ds.createQueryRunner();
      await expect(runner.commitTransaction()).rejects.toThrow(TransactionNotStartedError);
      await runner.startTransaction();
      await runner.manager.insert(Berth, { id: 1 });
      await runner.startTransaction();
      await runner.manager.insert(Berth, { id: 2 });
      await runner.rollbackTransaction();
      expect(runner.isTransactionActive).toBe(true);
      await runner.commitTransaction();
      expect(runner.isTransactionActive).toBe(false);
      expect(await committed(db)).toEqual([1]);
    });

    it.each(["startTransaction", "BEGIN"])("rolls back on release what %s opened", async (how) => {
      const runner = ds.createQueryRunner();
      await (how === "BEGIN" ? runner.query(how) : runner.startTransaction());
      await runner.manager.save(Berth, [{ id: 1 }, { id: 2 }]);
      await runner.release();
      await ds.manager.insert(Berth, { id: 3 });
      expect(await committed(db)).toEqual([3]);
    });

    it("keeps a write that ran beside a save that failed", async () => {
      await using runner = ds.createQueryRunner();
      const { manager } = runner;
      const failing = manager.save(Berth, [{ id: 1 }, { id: 2, tonnes: null as never }]);
      const others = (async () => {
        for (let id = 3; id < 9; id++)
          await (id % 2 ? manager.insert(Berth, { id }) : manager.save(Berth, [{ id }]));
      })();
      await expect(failing).rejects.toMatchObject({ kind: "not_null" });
      await others;
      expect(await committed(db)).toEqual([3, 4, 5, 6, 7, 8]);
    });

    it("commits at the end of an await using block", async () => {
      {
        await using runner = ds.createQueryRunner();
        await runner.startTransaction();
        await runner.manager.insert(Berth, { id: 1 });
      }
      expect(await committed(db)).toEqual([1]);
      expect(ds.poolStats().inUse).toBe(0);
    });

    it("recovers from a failure through a savepoint written by hand", async () => {
      await using runner = ds.createQueryRunner();
      await runner.startTransaction();
      await runner.query("INSERT INTO berth VALUES (1, 0)");
      await runner.query("SAVEPOINT mine");
      await expect(runner.query("INSERT INTO berth VALUES (1, 0)")).rejects.toMatchObject({ kind: "unique" });
      await runner.query("ROLLBACK TO SAVEPOINT mine");
      await runner.commitTransaction();
      expect(await committed(db)).toEqual([1]);
    });

    it("streams the rows of raw SQL", async () => {
      await ds.manager.insert(Berth, [{ id: 1 }, { id: 2 }, { id: 3 }]);
      await using runner = ds.createQueryRunner();
      const stream = await runner.stream(`SELECT id FROM berth WHERE id > ${marker} ORDER BY id`, [1]);
      expect(await stream.toArray()).toEqual([{ id: 2 }, { id: 3 }]);
    });

    if (db.family === "postgres") {
      it("reports a failed commit, and lets the rollback in a catch block pass", async () => {
        await using runner = ds.createQueryRunner();
        await runner.startTransaction();
        await runner.query("SELECT 1 / 0").catch(() => {});
        await expect(runner.commitTransaction()).rejects.toThrow(/rolled back.*division by zero/);
        await expect(runner.manager.insert(Berth, { id: 1 })).rejects.toThrow(/rolled back/);
        await runner.rollbackTransaction();
        await runner.query("BEGIN");
        await runner.query("SELECT 1 / 0").catch(() => {});
        await expect(runner.query("COMMIT")).rejects.toThrow(/rolled back.*division by zero/);
        expect(await committed(db)).toEqual([]);
      });
    }
  });

  it.each([
    ["COMMIT", [1, 2, 3, 4]],
    ["ROLLBACK", [4]],
  ])("a pool of one connection takes BEGIN and %s as text", async (end, kept) => {
    await ds.query("BEGIN");
    await ds.query("INSERT INTO berth VALUES (1, 0)");
    await ds.manager.save(Berth, [{ id: 2 }, { id: 3 }]);
    expect(await ds.manager.count(Berth)).toBe(3);
    expect(await committed(db)).toEqual([]);
    await ds.query(end);
    await ds.manager.insert(Berth, { id: 4 });
    expect(await committed(db)).toEqual(kept);
    expect(ds.poolStats().inUse).toBe(0);
  });

  describe("structured results", () => {
    const structured = { useStructuredResult: true } as const;

    it("come from all three query methods", async () => {
      await ds.manager.insert(Berth, [{ id: 1 }, { id: 2 }]);
      const select = await ds.query(`SELECT id FROM berth WHERE id = ${marker}`, [2], structured);
      expect(select).toBeInstanceOf(QueryResult);
      expect(select).toMatchObject({ raw: [{ id: 2 }], records: [{ id: 2 }], recordsets: [[{ id: 2 }]] });
      expect(select.affected).toBeUndefined();
      const update = await ds.manager.query(`UPDATE berth SET tonnes = ${marker}`, [5], structured);
      expect(update).toMatchObject({ records: [], affected: 2 });
      expect(await ds.manager.query(sql`DELETE FROM berth WHERE id = ${9}`, structured)).toMatchObject({
        affected: 0,
      });
      await using runner = ds.createQueryRunner();
      expect(await runner.query("DELETE FROM berth WHERE id = 1", [], true)).toMatchObject({ affected: 1 });
      expect(await ds.query("DELETE FROM berth", [], runner, structured)).toMatchObject({ affected: 1 });
    });

    it("are not the default, which is each database's own", async () => {
      await ds.query("INSERT INTO berth VALUES (4, 0)");
      expect(await ds.query("UPDATE berth SET tonnes = 1")).toEqual(
        db.pick<unknown>({
          postgres: [[], 1],
          mysql: expect.objectContaining({ affectedRows: 1 }),
          sqlite: 4,
        }),
      );
      expect(await ds.query(sql`UPDATE berth SET tonnes = 2`)).toEqual([]);
    });
  });
});
