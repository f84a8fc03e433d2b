import { OrmError } from "ironloom";
import { beforeEach, expect, it, vi } from "vitest";
import { eachDatabase } from "../support";
import { endless, expectWholePool, failure, PATIENCE, Pot, storedIds, untilSleeping } from "./probes";

const TIMED_OUT = { code: "ORM_QUERY_TIMEOUT", kind: "timeout" };
const CANCELLED = { code: "ORM_QUERY_CANCELLED" };

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const source = db.dataSource({ entities: [Pot], poolSize: 2 });
  const hasServer = db.family !== "sqlite";
  beforeEach(() => db.outside("DELETE FROM pot"));

  async function expectStopped(on = source): Promise<void> {
    if (hasServer) await untilSleeping(db, 0);
    await expectWholePool(on);
  }

  it("stops a statement at `queryTimeout`, which a call may lift", async () => {
    const hasty = await db.open({ queryTimeout: 100, poolSize: 1, synchronize: false });
    expect(await failure(hasty.query(endless(db)))).toMatchObject(TIMED_OUT);
    const lifted = hasty.query(endless(db), [], { timeout: 0, signal: AbortSignal.timeout(300) });
    expect(await failure(lifted)).toMatchObject(CANCELLED);
    await expectStopped(hasty.setOptions({ queryTimeout: 0 }));
  });

  it("stops a statement at its own timeout, however many wait behind it", async () => {
    const calls = Array.from({ length: 6 }, () => failure(source.query(endless(db), [], { timeout: 100 })));
    for (const call of calls) expect(await call).toMatchObject(TIMED_OUT);
    await expectStopped();
  });

  it("stops a statement at its signal, and passes on the reason", async () => {
    const controller = new AbortController();
    const outcome = failure(source.query(endless(db), [], { signal: controller.signal }));
    if (hasServer) await untilSleeping(db, 1);
    controller.abort("The customer left.");
    expect(await outcome).toMatchObject({ ...CANCELLED, cause: "The customer left." });
    await expectStopped();
  });

  it("sends nothing under a signal that is already aborted", async () => {
    const outcome = source.query("INSERT INTO pot (id) VALUES (1)", [], { signal: AbortSignal.abort() });
    expect(await failure(outcome)).toMatchObject(CANCELLED);
    expect(await storedIds(db)).toEqual([]);
  });

  it("rolls back a transaction in which a statement timed out", async () => {
    const outcome = source.transaction(async (manager) => {
      await manager.insert(Pot, { id: 1 });
      await manager.query(endless(db), [], { timeout: 50 });
    });
    expect(await failure(outcome)).toMatchObject(TIMED_OUT);
    expect(await storedIds(db)).toEqual([]);
    await expectStopped();
  });

  if (!hasServer) return;

  it("never lets a late cancellation hit the next statement", async () => {
    const nap = (seconds: number): string => endless(db).replace("600", String(seconds));
    const single = await db.open({ poolSize: 1, synchronize: false });
    for (let timeout = 1; timeout <= 12; timeout++) {
      const [, next] = await Promise.all([
        failure(single.query(nap(0.005), [], { timeout })),
        single.query(nap(0.03)),
      ]);
      // MySQL's SLEEP may answer 1 when it is interrupted.
      expect(Number(Object.values(next[0])[0])).toBe(0);
    }
  });

  it("stops a find that waits for a lock", async () => {
    await source.manager.insert(Pot, { id: 1 });
    const lock = { mode: "pessimistic_write" } as const;
    await source.transaction(async (holder) => {
      await holder.find(Pot, { lock });
      const waiter = source.createQueryRunner();
      await waiter.startTransaction();
      expect(await failure(waiter.manager.find(Pot, { lock, timeout: 100 }))).toMatchObject(TIMED_OUT);
      await waiter.release();
    });
    await expectWholePool(source);
  });

  it("explains an exhausted pool, and serves again once a connection is back", async () => {
    const small = await db.open({ poolSize: 1, pool: { acquireTimeoutMs: 1000 }, synchronize: false });
    const hog = small.createQueryRunner();
    await hog.connect();
    const starved = failure(small.query("SELECT 1"));
    await vi.waitFor(
      () => expect(small.poolStats()).toMatchObject({ inUse: 1, idle: 0, waiting: 1 }),
      PATIENCE,
    );
    expect(await starved).toBeInstanceOf(OrmError);
    expect(await starved).toMatchObject({ code: "ORM_POOL_TIMEOUT" });
    await hog.release();
    await expectWholePool(small);
  });
});
