import { Column, Entity, type EntityManager, LockMode, PrimaryColumn } from "ironloom";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Berth, committed, meetingPoint } from "./fixtures";

@Entity()
class Transfer {
  @PrimaryColumn("int") id!: number;
  @Column("int") source!: number;
  @Column("int") target!: number;
  @Column("int") tonnes!: number;
}

const RETRY = { retryOnDeadlock: true, retryDelayMs: 1 };

eachDatabase((db) => {
  const em = db.manager({ entities: [Berth, Transfer] });

  beforeEach(async () => {
    await db.outside("DELETE FROM berth");
    await em.insertMany(
      Berth,
      [1, 2, 3, 4].map((id) => ({ id, tonnes: 1000 })),
    );
  });

  /** PostgreSQL looks for a deadlock only after a second of waiting. */
  async function noticeDeadlocksSoon(manager: EntityManager) {
    if (db.family === "postgres") await manager.query("SET LOCAL deadlock_timeout = '5ms'");
  }

  it("keeps the total under concurrent transfers, and holds just those that were acknowledged", async () => {
    let seed = 7;
    const random = (bound: number) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
    const acknowledged: Transfer[] = [];
    const queue = Array.from({ length: 80 }, (_, id): Transfer => {
      const source = random(4);
      return { id, source: source + 1, target: ((source + 1 + random(3)) % 4) + 1, tonnes: 1 + random(50) };
    });

    async function transfer(manager: EntityManager, order: Transfer) {
      await noticeDeadlocksSoon(manager);
      for (const [id, change] of [
        [order.source, -order.tonnes],
        [order.target, order.tonnes],
      ]) {
        const berth = await manager.findOneOrFail(Berth, { where: { id }, lock: LockMode.PESSIMISTIC_WRITE });
        await manager.update(Berth, { id }, { tonnes: berth.tonnes + change! });
      }
      await manager.insert(Transfer, order);
      if (order.id % 10 === 0) throw new RangeError("called off");
    }

    async function clerk() {
      for (let order = queue.pop(); order; order = queue.pop()) {
        const own = order;
        await em
          .transaction((manager) => transfer(manager, own), { ...RETRY, maxRetries: 200 })
          .then(
            () => acknowledged.push(own),
            (error) => expect(error).toBeInstanceOf(RangeError),
          );
      }
    }

    await Promise.all(Array.from({ length: 6 }, clerk));
    const stored = await db.outside("SELECT * FROM transfer ORDER BY id");
    expect(stored).toHaveLength(72);
    expect(stored).toEqual(acknowledged.toSorted((a, b) => a.id - b.id));
    const net = (id: number) =>
      acknowledged.reduce(
        (sum, { source, target, tonnes }) => sum + tonnes * (+(target === id) - +(source === id)),
        0,
      );
    expect(await db.outside("SELECT * FROM berth ORDER BY id")).toEqual(
      [1, 2, 3, 4].map((id) => ({ id, tonnes: 1000 + net(id) })),
    );
  });

  if (db.family === "sqlite") {
    it("retries while another connection holds the lock, as often as it may", async () => {
      const impatient = await db.open({ entities: [Berth], synchronize: false, timeout: 0 });
      const holder = em.dataSource.createQueryRunner();
      await holder.startTransaction();
      const add = (manager: EntityManager) => manager.insert(Berth, { id: 5 });
      await expect(impatient.transaction(add, RETRY)).rejects.toMatchObject({
        code: "SQLITE_BUSY",
        kind: "deadlock",
      });
      const patient = impatient.transaction(add, { ...RETRY, maxRetries: Infinity });
      await holder.release();
      await patient;
      expect(await committed(db)).toContain(5);
    });
    return;
  }

  describe.each([
    ["directly", (manager: EntityManager, work: () => Promise<unknown>) => work()],
    ["in a savepoint", (manager: EntityManager, work: () => Promise<unknown>) => manager.transaction(work)],
  ])("a deadlock that is caught %s", (_, within) => {
    function collide(options = {}) {
      const bothLocked = meetingPoint(2);
      const seen = { runs: 0, refusals: [] as unknown[] };
      const side = (first: number, second: number) =>
        em.transaction(async (manager) => {
          seen.runs++;
          await noticeDeadlocksSoon(manager);
          await manager.increment(Berth, { id: first }, "tonnes", 1);
          await bothLocked();
          await within(manager, () => manager.increment(Berth, { id: second }, "tonnes", 1)).catch(() => {});
          await manager.insert(Berth, { id: 10 + first }).catch((error) => seen.refusals.push(error));
        }, options);
      return { seen, outcomes: Promise.allSettled([side(1, 2), side(2, 1)]) };
    }

    it("still ends the transaction, whose later writes are refused", async () => {
      const { seen, outcomes } = collide();
      const reasons = (await outcomes).flatMap((outcome) =>
        outcome.status === "rejected" ? outcome.reason : [],
      );
      const deadlock = { kind: "deadlock", code: db.family === "postgres" ? "40P01" : "ER_LOCK_DEADLOCK" };
      expect(reasons).toMatchObject([deadlock]);
      expect(seen.refusals).toMatchObject([deadlock]);
      expect(await committed(db)).toHaveLength(5);
      expect(await em.sum(Berth, "tonnes")).toBe(4002);
    });

    it("restarts the outermost callback", async () => {
      const { seen, outcomes } = collide({ ...RETRY, retryDelayMs: 50 });
      expect((await outcomes).map(({ status }) => status)).toEqual(["fulfilled", "fulfilled"]);
      expect(seen.runs).toBeGreaterThan(2);
      expect(await committed(db)).toEqual([1, 2, 3, 4, 11, 12]);
      expect(await em.sum(Berth, "tonnes")).toBe(4004);
    });
  });

  it("retries a serialization failure", async () => {
    const bothRead = meetingPoint(2);
    const load = () =>
      em.transaction(
        async (manager) => {
          const { tonnes } = await manager.findOneByOrFail(Berth, { id: 1 });
          await bothRead();
          await manager.update(Berth, { id: 1 }, { tonnes: tonnes + 1 });
        },
        { ...RETRY, maxRetries: 20, isolationLevel: "SERIALIZABLE" },
      );
    await Promise.all([load(), load()]);
    expect(await em.findOneBy(Berth, { id: 1 })).toMatchObject({ tonnes: 1002 });
  });

  it("retries no other failure", async () => {
    let runs = 0;
    const work = em.transaction((manager) => manager.insert(Berth, { id: ++runs }), RETRY);
    await expect(work).rejects.toMatchObject({ kind: "unique" });
    expect(runs).toBe(1);
  });
});
