import { setImmediate as turn } from "node:timers/promises";
import { type EntityManager, QueryFailedError, QueryRunnerAlreadyReleasedError } from "ironloom";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Berth, committed, fail, meetingPoint } from "./fixtures";

type Branches = (manager: EntityManager) => Promise<unknown>;

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Berth] });
  const em = db.manager({ entities: [Berth], synchronize: false, poolSize: 2 });
  const add = (manager: EntityManager, id: number) => manager.insert(Berth, { id });
  beforeEach(() => db.outside("DELETE FROM berth"));

  describe("a transaction", () => {
    it("commits, and gives what its callback returns", async () => {
      const result = await ds.transaction(async (manager) => {
        await add(manager, 1);
        expect(await committed(db)).toEqual([]);
        return manager.count(Berth);
      });
      expect(result).toBe(1);
      expect(await committed(db)).toEqual([1]);
    });

    it("rolls back, and throws what its callback threw", async () => {
      const error = new Error("no room");
      const work = ds.transaction(async (manager) => {
        await add(manager, 1);
        throw error;
      });
      await expect(work).rejects.toBe(error);
      expect(await committed(db)).toEqual([]);
      expect(ds.poolStats().inUse).toBe(0);
    });

    it("never resolves without having committed, though its callback swallows a failure", async () => {
      const work = ds.transaction(async (manager) => {
        await add(manager, 1);
        await add(manager, 1).catch(() => {});
      });
      if (db.family === "postgres") {
        await expect(work).rejects.toMatchObject({
          code: "ORM_TRANSACTION_FAILED",
          message: expect.stringMatching(/rolled back.*duplicate key/),
          cause: { kind: "unique", query: expect.stringContaining("INSERT") },
        });
      } else {
        await work;
      }
      expect(await committed(db)).toEqual(db.pick({ postgres: [], mysql: [1], sqlite: [1] }));
    });

    it("refuses its manager once it has ended", async () => {
      const leaked = await ds.transaction((manager) => manager);
      await expect(add(leaked, 1)).rejects.toThrow(QueryRunnerAlreadyReleasedError);
    });

    it("waits for a nested transaction that its callback did not await", async () => {
      await ds.transaction(
        (outer) => void outer.transaction((inner) => add(inner, 1).then(() => add(inner, 2))),
      );
      expect(await committed(db)).toEqual([1, 2]);
    });

    it.each([
      ["its manager", (work: Branches) => ds.transaction(work), []],
      ["the ambient one", (work: Branches) => em.transaction(() => work(em)), []],
      [
        "a savepoint",
        (work: Branches) =>
          ds.transaction((outer) => outer.transaction(work).catch(() => add(outer, 0))).then(fail),
        [0],
      ],
    ])(
      "commits nothing of a branch that goes on through %s after another has failed",
      async (_, open, kept) => {
        let straggler!: Promise<unknown>;
        const work = open((manager) => {
          straggler = (async () => {
            for (let id = 1; id < 200; id++)
              await (id % 5 ? add(manager, id) : manager.transaction((m) => add(m, id)));
          })();
          return Promise.all([straggler, manager.count(Berth).then(fail)]);
        });
        await expect(work).rejects.toThrow("on purpose");
        await expect(straggler).rejects.toThrow("its transaction has just ended");
        expect(await committed(db)).toEqual(kept);
      },
    );

    it("keeps the work of twenty others apart from the one that fails", async () => {
      const transactions = Array.from({ length: 20 }, (_, id) =>
        ds.transaction(async (manager) => {
          await manager.count(Berth);
          await add(manager, id);
          if (id === 7) await fail();
        }),
      );
      const outcomes = await Promise.allSettled([...transactions, add(ds.manager, 20)]);
      expect(outcomes.flatMap((outcome, id) => (outcome.status === "rejected" ? id : []))).toEqual([7]);
      expect(await committed(db)).toEqual([...Array(21).keys()].filter((id) => id !== 7));
    });

    it.each([
      [{ isolationLevel: "SNAPSHOT" }, /SNAPSHOT isolation level is not supported/],
      [{ retryOnDeadLock: true }, /Did you mean "retryOnDeadlock"/],
      [{ propagation: "NEVER" }, /"propagation" must be one of/],
      [{ maxRetries: -1 }, /"maxRetries"/],
    ])("refuses the options %j", async (options, message) => {
      await expect(ds.transaction((manager) => add(manager, 1), options as never)).rejects.toThrow(message);
      expect(await committed(db)).toEqual([]);
    });
  });

  describe("a nested transaction", () => {
    it("undoes only its own work, even after a failed statement", async () => {
      await ds.transaction(async (outer) => {
        await add(outer, 1);
        const inner = outer.transaction(async (manager) => {
          await add(manager, 2);
          await manager.transaction((deepest) => add(deepest, 3));
          await add(manager, 1);
        });
        await expect(inner).rejects.toThrow(QueryFailedError);
        await outer.transaction((manager) => add(manager, 4));
      });
      expect(await committed(db)).toEqual([1, 4]);
    });

    it("takes turns with those started beside it", async () => {
      await ds.transaction(async (outer) => {
        const nested = [1, 2, 3, 4].map((id) =>
          outer.transaction(async () => {
            await outer.transaction((manager) => add(manager, id));
            if (id % 2 === 0) await fail();
          }),
        );
        await Promise.allSettled(nested);
      });
      expect(await committed(db)).toEqual([1, 3]);
    });

    it("fails the outer one, rather than lose a write that ran beside it", async () => {
      const [entered, written] = [meetingPoint(2), meetingPoint(2)];
      const work = ds.transaction(async (outer) => {
        await add(outer, 1);
        const inner = outer.transaction(() => entered().then(written).then(fail));
        await entered();
        await add(outer, 2);
        await written();
        await inner.catch(() => {});
      });
      await expect(work).rejects.toThrow(/undid a write that ran beside it/);
      expect(await committed(db)).toEqual([]);
    });

    it("joins under REQUIRED, where it has no savepoint of its own", async () => {
      await ds.transaction(async (outer) => {
        const inner = outer.transaction((manager) => add(manager, 1).then(fail), { propagation: "REQUIRED" });
        await expect(inner).rejects.toThrow("on purpose");
      });
      expect(await committed(db)).toEqual([1]);
    });

    it("outlives the outer one under REQUIRES_NEW, which SQLite refuses", async () => {
      const work = ds.transaction(async (outer) => {
        await outer.transaction((manager) => add(manager, 1), { propagation: "REQUIRES_NEW" });
        await add(outer, 2).then(fail);
      });
      await expect(work).rejects.toThrow(db.family === "sqlite" ? "one writer" : "on purpose");
      expect(await committed(db)).toEqual(db.family === "sqlite" ? [] : [1]);
    });

    it("refuses a stronger isolation level than it can have", async () => {
      const work = ds.transaction("READ COMMITTED", (outer) => outer.transaction("SERIALIZABLE", () => {}));
      await expect(work).rejects.toThrow(/SERIALIZABLE was asked for inside a READ COMMITTED transaction/);
    });
  });

  describe("ambient transactions", () => {
    it("take in every call, so that transactions do not wait for a pool that they have emptied", async () => {
      const berths = em.getRepository(Berth);
      const outcomes = await Promise.allSettled(
        [1, 2, 3].map((id) =>
          em.transaction(async () => {
            await berths.insert({ id });
            await turn();
            expect(await berths.existsBy({ id })).toBe(true);
            if (id === 2) await fail();
          }),
        ),
      );
      expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
      expect(await committed(db)).toEqual([1, 3]);
    });

    it("let go of work that outlives them", async () => {
      const ended = meetingPoint(2);
      let later!: Promise<unknown>;
      const work = em.transaction(() => {
        later = ended().then(() => add(em, 1));
        return fail();
      });
      await expect(work).rejects.toThrow("on purpose");
      await em.transaction(ended).then(() => later);
      expect(await committed(db)).toEqual([1]);
    });

    it("are off under new DataSource, except on SQLite", async () => {
      await expect(ds.transaction(() => add(ds.manager, 1).then(fail))).rejects.toThrow("on purpose");
      expect(await committed(db)).toEqual(db.family === "sqlite" ? [] : [1]);
    });

    it("explain the wait where they are off", async () => {
      const small = await db.open({
        entities: [Berth],
        synchronize: false,
        ambientTransactions: false,
        pool: { max: 1, acquireTimeoutMs: 50 },
      });
      await expect(small.transaction(() => add(small.manager, 1))).rejects.toMatchObject({
        code: "ORM_POOL_TIMEOUT",
        message: expect.stringContaining("that transaction's manager"),
      });
      await add(small.manager, 2);
      expect(await committed(db)).toEqual([2]);
    });
  });

  if (db.family !== "sqlite") {
    it.each([
      ["READ COMMITTED", 1],
      ["REPEATABLE READ", 0],
    ] as const)("under %s sees %i row that was committed meanwhile", async (level, seen) => {
      const count = await ds.transaction(level, async (manager) => {
        await manager.count(Berth);
        await db.outside("INSERT INTO berth (id) VALUES (1)");
        return manager.count(Berth);
      });
      expect(count).toBe(seen);
    });

    it("starts on another connection if the idle one has died", async () => {
      const single = await db.open({ entities: [Berth], synchronize: false, poolSize: 1 });
      const isPostgres = db.family === "postgres";
      const [{ id }] = await single.query(
        `SELECT ${isPostgres ? "pg_backend_pid()" : "CONNECTION_ID()"} AS id`,
      );
      await db.outside(isPostgres ? `SELECT pg_terminate_backend(${id}, 5000)` : `KILL ${id}`);
      await single.transaction((manager) => add(manager, 1));
      await single.transaction((manager) => add(manager, 2));
      expect(await committed(db)).toEqual([1, 2]);
    });
  }

  if (db.family !== "mysql") {
    it("rejects with the constraint's error when COMMIT fails, and leaves the connection usable", async () => {
      const single = await db.open({ entities: [Berth], synchronize: false, poolSize: 1 });
      await single.query(
        "CREATE TABLE mooring (berth int REFERENCES berth (id) DEFERRABLE INITIALLY DEFERRED)",
      );
      const work = single.transaction(async (manager) => {
        await add(manager, 1);
        await manager.query("INSERT INTO mooring VALUES (99)");
      });
      await expect(work).rejects.toMatchObject({
        name: "QueryFailedError",
        kind: "foreign_key",
        query: "COMMIT",
      });
      await add(single.manager, 2);
      expect(await committed(db)).toEqual([2]);
    });
  }
});
