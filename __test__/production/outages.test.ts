import { setTimeout as sleep } from "node:timers/promises";
import { OrmError } from "ironloom";
import { expect, it, vi } from "vitest";
import { type OwnServer, withServer } from "./own-server";
import { expectWholePool, failure, PATIENCE, Pot, storedIds } from "./probes";
import { mariadb, postgres } from "./recipes";

const POTS = { entities: [Pot], synchronize: true, dropSchema: true };

function outages(server: OwnServer): void {
  it("never falls back to plain text when the server has no TLS", async () => {
    const error = await failure(server.open({ ssl: { rejectUnauthorized: false } }));
    expect(error).toMatchObject({ code: "ORM_CONNECTION_FAILED", message: expect.stringMatching(/TLS/) });
  });

  it("loses no acknowledged write when the server crashes under load, and goes on after it", async () => {
    const source = await server.open({ ...POTS, poolSize: 4 });
    const acknowledged: number[] = [];
    const errors: unknown[] = [];
    const stop = new AbortController();
    let lastId = 0;

    const insertOne = (id: number): Promise<unknown> => source.manager.insert(Pot, { id });
    const insertPair = (id: number): Promise<unknown> =>
      source.transaction(async (manager) => {
        await manager.insert(Pot, { id });
        await manager.insert(Pot, { id: -id });
      });
    async function write(insert: typeof insertOne, offset: number): Promise<void> {
      while (!stop.signal.aborted) {
        const id = offset + ++lastId;
        await insert(id).then(
          () => acknowledged.push(id),
          (error: unknown) => sleep(20, errors.push(error)),
        );
      }
    }
    const writers = [0, 1, 2].flatMap(() => [write(insertOne, 0), write(insertPair, 1e6)]);
    const untilMoreWrites = (): Promise<void> => {
      const goal = acknowledged.length + 100;
      return vi.waitFor(() => expect(acknowledged.length).toBeGreaterThan(goal), PATIENCE);
    };

    try {
      await untilMoreWrites();
      await server.crash();
      const refusal = { code: "ECONNREFUSED", address: "127.0.0.1", port: server.port, kind: "connection" };
      expect(await failure(server.open())).toMatchObject(refusal);
      await server.start();
      await untilMoreWrites();
    } finally {
      stop.abort();
      await Promise.all(writers);
    }

    const stored = new Set(await storedIds(server));
    expect(acknowledged.filter((id) => !stored.has(id))).toEqual([]);
    expect([...stored].filter((id) => Math.abs(id) > 1e6 && !stored.has(-id))).toEqual([]);
    expect(errors.length).toBeGreaterThan(0);
    expect(errors.filter((error) => !(error instanceof OrmError))).toEqual([]);
    await expectWholePool(source);
  });
}

withServer("postgres", postgres(), outages);

const settings = {
  "innodb-rollback-on-timeout": 1,
  "innodb-lock-wait-timeout": 0,
  "max-allowed-packet": "32M",
};

withServer("mariadb", mariadb({ settings }), (server) => {
  outages(server);

  const preparedCount = async (): Promise<number> =>
    Number((await server.outside("SHOW GLOBAL STATUS LIKE 'Prepared_stmt_count'"))[0]!.Value);

  it("keeps a bounded number of statements for lists of many lengths", async () => {
    const source = await server.open({ poolSize: 20, statementCacheSize: 10 });
    const upTo = (length: number): number[] => Array.from({ length }, (_, n) => n);
    const lists = upTo(400).map((step) => upTo(5 * step + 1));
    for (let start = 0; start < lists.length; start += 200) {
      const batch = lists.slice(start, start + 200);
      const answers = await Promise.all(
        batch.map((list) => source.query("SELECT 1000 IN (?) AS hit", [list])),
      );
      expect(answers.map(([{ hit }]) => hit)).toEqual(batch.map((list) => Number(list.length > 1000)));
    }
    await vi.waitFor(async () => expect(await preparedCount()).toBeLessThanOrEqual(20 * 10), PATIENCE);
  });

  it("leaves no statement on the server under `prepare: false`", async () => {
    const source = await server.open({ ...POTS, prepare: false });
    await source.manager.save(Pot, { id: 1 });
    expect(await source.manager.countBy(Pot, { id: 1 })).toBe(1);
    await vi.waitFor(async () => expect(await preparedCount()).toBe(0), PATIENCE);
  });

  it("goes on when the server has no room for another statement", async () => {
    const source = await server.open({ ...POTS, poolSize: 1 });
    await server.outside("SET GLOBAL max_prepared_stmt_count = 0");
    try {
      for (const [id, mode] of ["NO_BACKSLASH_ESCAPES", ""].entries()) {
        await source.query(`SET sql_mode = '${mode}'`);
        const pot = { id, glaze: "it's \\' ash" };
        await source.manager.insert(Pot, { ...pot });
        expect(await source.manager.findBy(Pot, pot)).toEqual([pot]);
      }
    } finally {
      await server.outside("SET GLOBAL max_prepared_stmt_count = DEFAULT");
    }
  });

  it("knows that a lock timeout has ended the transaction, where the server is set up so", async () => {
    const source = await server.open(POTS);
    const holder = source.createQueryRunner();
    await holder.startTransaction();
    await holder.manager.insert(Pot, { id: 1 });
    const waiter = source.transaction(async (manager) => {
      await manager.insert(Pot, { id: 2 });
      expect(await failure(manager.insert(Pot, { id: 1 }))).toMatchObject({ code: "ER_LOCK_WAIT_TIMEOUT" });
      await manager.insert(Pot, { id: 3 });
    });
    expect(await failure(waiter)).toBeInstanceOf(OrmError);
    await holder.release();
    expect(await storedIds(server)).toEqual([]);
  });

  it("reads a row that is larger than one packet, and survives one that the server refuses", async () => {
    const source = await server.open({ poolSize: 1 });
    const [{ clay }] = await source.query("SELECT REPEAT('c', 1 << 24) AS clay");
    expect(clay).toHaveLength(1 << 24);
    expect(await failure(source.query("SELECT LENGTH(?)", [clay.repeat(3)]))).toBeInstanceOf(OrmError);
    await expectWholePool(source);
  });
});
