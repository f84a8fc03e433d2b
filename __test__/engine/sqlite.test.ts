import { stat, writeFile } from "node:fs/promises";
import { setImmediate as turn, setTimeout as sleep } from "node:timers/promises";
import { Column, Entity, LessThan, PrimaryColumn } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";

@Entity()
class Bobbin {
  @PrimaryColumn("int") id!: number;
  @Column("int", { default: 0 }) turns!: number;
}

const COUNT = 30_000;
const bobbins = Array.from({ length: COUNT }, (_, id) => ({ id }));

eachDatabase(["sqlite"], (db) => {
  it("keeps a database in memory until destroy, whatever the pool's limits", async () => {
    const ds = await db.open({
      database: ":memory:",
      entities: [Bobbin],
      pool: { idleTimeoutMs: 1, maxLifetimeMs: 1 },
    });
    await ds.manager.insert(Bobbin, { id: 1 });
    await sleep(30);
    expect(await ds.manager.count(Bobbin)).toBe(1);
  });

  it("names the file that it cannot open", async () => {
    const missing = db.open({ database: `${db.database}.absent`, fileMustExist: true });
    await expect(missing).rejects.toMatchObject({
      code: "SQLITE_CANTOPEN",
      message: expect.stringContaining(".absent"),
    });
    await writeFile(`${db.database}.txt`, "This is a letter, and no database at all.".repeat(9));
    await expect(db.open({ database: `${db.database}.txt` })).rejects.toMatchObject({
      code: "SQLITE_NOTADB",
    });
  });

  it("runs what prepareDatabase asks for, and refuses what it cannot give", async () => {
    const ds = await db.open({
      database: ":memory:",
      prepareDatabase: (setup: any) => setup.pragma("cache_size = 77"),
    });
    expect(await ds.query("PRAGMA cache_size")).toEqual([{ cache_size: 77 }]);
    const withFunction = db.open({
      database: ":memory:",
      prepareDatabase: (setup: any) => setup.function("f", Date.now),
    });
    await expect(withFunction).rejects.toThrow('no "function"');
  });

  it("takes a busy timeout from the options or from a pragma", async () => {
    const ds = await db.open({ database: ":memory:", timeout: 1234 });
    expect(await ds.query("PRAGMA busy_timeout")).toEqual([{ timeout: 1234 }]);
    await ds.query("PRAGMA busy_timeout = 55");
    expect(await ds.query("PRAGMA busy_timeout")).toEqual([{ timeout: 55 }]);
  });

  it("keeps the write-ahead log short through a long run of small commits", async () => {
    const database = `${db.database}.busy`;
    const prepareDatabase = (setup: any) => setup.pragma("wal_autocheckpoint = 50");
    const ds = await db.open({ database, entities: [Bobbin], enableWAL: true, prepareDatabase });
    for (const bobbin of bobbins.slice(0, 2000)) await ds.manager.insert(Bobbin, { ...bobbin });
    expect((await stat(`${database}-wal`)).size / 4096).toBeLessThan(1000);
    expect(await ds.query("PRAGMA wal_autocheckpoint")).toEqual([{ wal_autocheckpoint: 50 }]);
  });

  it("runs a script, giving each statement its own parameters", async () => {
    const ds = await db.open({ database: ":memory:" });
    const script =
      "CREATE TABLE t (a); INSERT INTO t VALUES (?), (?); SELECT a FROM t WHERE a > ?; -- the end";
    expect(await ds.query(script, ["x", "z", "y"])).toEqual([{ a: "z" }]);
    await expect(ds.query("DELETE FROM t\0 WHERE a = 'x'")).rejects.toThrow("NUL");
  });

  describe.each([false, true])("with enableWAL: %s", (enableWAL) => {
    const database = `${db.database}.${enableWAL}`;
    const ds = db.dataSource({ database, entities: [Bobbin], enableWAL, timeout: 200 });
    beforeAll(async () => void (await ds.manager.insert(Bobbin, bobbins)));

    it("gives whole results when a statement that was quick turns out long", async () => {
      for (const limit of [1, 1, 1, COUNT, 1, 1, COUNT]) {
        expect(await ds.manager.findBy(Bobbin, { id: LessThan(limit) })).toHaveLength(limit);
        expect(await ds.manager.countBy(Bobbin, { id: LessThan(limit) })).toBe(limit);
      }
    });

    it("lets the event loop turn during a run of quick reads", async () => {
      const seen = { turn: false };
      void turn().then(() => (seen.turn = true));
      for (let reads = 0; reads < 5000 && !seen.turn; reads++) await ds.manager.findOneBy(Bobbin, { id: 1 });
      expect(seen.turn).toBe(true);
    });

    it("serves the committed state while a transaction holds the writer", async () => {
      const runner = ds.createQueryRunner();
      await runner.startTransaction();
      await runner.manager.update(Bobbin, { id: 1 }, { turns: 9 });
      expect(await ds.manager.findOneBy(Bobbin, { id: 1 })).toMatchObject({ turns: 0 });
      await runner.release();
    });

    it("commits from inside a loop over a stream", async () => {
      let seen = 0;
      for await (const { id } of ds.manager.stream(Bobbin)) {
        if (seen++ % 10_000 === 0) await ds.manager.insert(Bobbin, { id: -1 - id });
      }
      expect(seen).toBe(COUNT);
      expect(await ds.manager.delete(Bobbin, { id: LessThan(0) })).toMatchObject({ affected: 3 });
    });

    it("waits off the main thread for the lock of another connection", async () => {
      const patient = await db.open({ database, entities: [Bobbin], synchronize: false, timeout: 20_000 });
      const touch = () => patient.transaction((manager) => manager.increment(Bobbin, { id: 2 }, "turns", 1));
      await touch().then(touch);
      const holder = ds.createQueryRunner();
      await holder.startTransaction();
      const waiting = touch();
      await sleep(20);
      await holder.release();
      await waiting;
      expect(await ds.manager.findOneBy(Bobbin, { id: 2 })).toMatchObject({ turns: 3 });
    });

    it("refuses writes when it is opened read-only", async () => {
      const reader = await db.open({ database, entities: [Bobbin], synchronize: false, readonly: true });
      expect(await reader.manager.count(Bobbin)).toBe(COUNT);
      await expect(reader.manager.insert(Bobbin, { id: -1 })).rejects.toMatchObject({
        code: "SQLITE_READONLY",
      });
    });
  });
});
