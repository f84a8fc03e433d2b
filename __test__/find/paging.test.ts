import {
  Column,
  type CursorOptions,
  type CursorPage,
  Entity,
  LockMode,
  LockNotSupportedOnGivenDriverError,
  ManyToOne,
  MoreThan,
  OneToMany,
  RelationId,
  NoVersionOrUpdateDateColumnError,
  OptimisticLockCanNotBeUsedError,
  OptimisticLockVersionMismatchError,
  PessimisticLockTransactionRequiredError,
  PrimaryColumn,
} from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Crate, Depot, entities, ids, Keeper, StatementLog, stock, undone, upTo } from "./depots";

@Entity()
class Tick {
  @PrimaryColumn() id!: number;
  @Column({ precision: 6 }) at!: Date;
  @Column({ type: "simple-enum", enum: ["low", "mid", "high"] }) level!: string;
}

@Entity()
class Shift {
  @PrimaryColumn() starts!: Date;
  @ManyToOne(() => Shift, (shift) => shift.followers) after!: Shift | null;
  @OneToMany(() => Shift, (shift) => shift.after) followers!: Shift[];
  @RelationId((shift: Shift) => shift.after) afterStart!: Date | null;
}

eachDatabase((db) => {
  const logger = new StatementLog();
  const ds = db.dataSource({ entities: [...entities, Tick, Shift], logger, logging: true, poolSize: 2 });
  const depots = ds.getRepository(Depot);
  beforeAll(async () => {
    await stock(ds);
    const levels = ["high", "low", "mid"];
    const rows = upTo(6).map((id) => `(${id}, '2031-03-01 10:00:00.00000${7 - id}', '${levels[id % 3]}')`);
    await ds.query(`INSERT INTO tick VALUES ${rows.join()}`);
  });

  describe("findWithPage", () => {
    it("gives a page and its place among the others", async () => {
      const { data, ...place } = await depots.findWithPage({
        page: 2,
        pageSize: 3,
        order: { site: { city: "ASC" } },
      });
      expect(ids(data)).toEqual([6, 7, 3]);
      expect(place).toEqual({
        total: 7,
        page: 2,
        pageSize: 3,
        totalPages: 3,
        hasNextPage: true,
        hasPreviousPage: true,
      });
      expect(await depots.findWithPage({ page: 9 })).toMatchObject({
        data: [],
        total: 7,
        hasNextPage: false,
      });
      await expect(depots.findWithPage({ page: 0 })).rejects.toThrow(/"page" is a whole number, 1 or more/);
    });

    it("does not count when the last page tells the total", async () => {
      const sent = await logger.of(async () => {
        expect(await depots.findWithPage({ page: 3, pageSize: 3 })).toMatchObject({ total: 7 });
      });
      expect(sent).toHaveLength(1);
    });
  });

  describe("findWithCursor", () => {
    async function walk<T extends { id: number }>(
      target: new () => T,
      options: CursorOptions<T>,
    ): Promise<number[]> {
      const seen: number[] = [];
      let cursor: string | null = null;
      do {
        const page: CursorPage<T> = await ds.manager.findWithCursor<T>(target, {
          take: 2,
          ...options,
          cursor,
        });
        seen.push(...ids(page.data));
        cursor = page.nextCursor;
      } while (cursor);
      return seen;
    }

    const cases: [CursorOptions<Depot>, number[]][] = [
      [{}, upTo(7)],
      [{ direction: "DESC", where: { capacity: MoreThan(20) } }, [7, 6, 5, 4, 3]],
      [{ order: { site: { city: "DESC" } } }, [4, 3, 7, 6, 5, 2, 1]],
      [{ order: { site: { city: "ASC" }, name: "DESC" }, select: { id: true } }, [2, 1, 7, 6, 5, 4, 3]],
      [{ order: { site: { floor: "ASC" } } }, [1, 5, 6, 3, 2, 4, 7]],
      [{ order: { site: { floor: { nulls: "first" } } } }, [2, 4, 7, 1, 5, 6, 3]],
      [{ orderBy: "capacity", direction: "desc", relations: { crates: true } }, [7, 6, 5, 4, 3, 2, 1]],
    ];

    it.each(cases)("visits each entity once, through ties and NULLs: %j", async (options, expected) => {
      expect(await walk(Depot, options)).toEqual(expected);
    });

    it("tells apart times that a Date cannot", async () => {
      expect(await walk(Tick, { orderBy: "at" })).toEqual([6, 5, 4, 3, 2, 1]);
    });

    it("pages and relates entities whose key is a time", async () => {
      const [early, late] = [new Date(2031, 2, 1, 6), new Date(2031, 2, 1, 14)];
      await ds.manager.insert(Shift, [{ starts: early }, { starts: late, after: { starts: early } }]);
      const first = await ds.manager.findWithCursor(Shift, { take: 1, relations: { followers: true } });
      expect(first.data[0]!.followers).toEqual([{ starts: late, afterStart: early }]);
      const second = await ds.manager.findWithCursor(Shift, { cursor: first.nextCursor });
      expect(second.data).toEqual(first.data[0]!.followers);
    });

    it("follows an enum as the database sorts it", async () => {
      const sorted = await ds.manager.find(Tick, { order: { level: "ASC", id: "ASC" } });
      expect(await walk(Tick, { orderBy: "level", take: 1 })).toEqual(ids(sorted));
    });

    it("is not shifted by a delete between pages", () =>
      undone(ds, async (manager) => {
        const first = await manager.findWithCursor(Crate, { take: 3 });
        expect(first).toMatchObject({ count: 3, hasNextPage: true });
        await manager.delete(Crate, [1, 3]);
        expect(
          ids((await manager.findWithCursor(Crate, { take: 2, cursor: first.nextCursor })).data),
        ).toEqual([4, 5]);
      }));

    it("refuses a cursor of another order, a forged one, and an order that it cannot follow", async () => {
      const { nextCursor } = await depots.findWithCursor({ take: 1 });
      for (const cursor of [nextCursor, "nonsense", Buffer.from('["array",[1]]').toString("base64url")]) {
        await expect(depots.findWithCursor({ orderBy: "name", cursor })).rejects.toThrow(
          /is not the nextCursor/,
        );
      }
      await expect(depots.findWithCursor({ order: { region: { name: "ASC" } } })).rejects.toThrow(
        /Region\.name/,
      );
    });
  });

  describe("stream", () => {
    it("yields what find gives, relations included", async () => {
      const options = {
        relations: { region: true, crates: true, labels: true },
        order: { id: "DESC" },
      } as const;
      const streamed: Depot[] = [];
      for await (const depot of depots.stream(options)) streamed.push(depot);
      expect(streamed).toStrictEqual(await depots.find(options));
    });

    it("completes entities across many chunks, on a transaction's one connection", () =>
      undone(ds, async (manager) => {
        await manager.insert(
          Crate,
          upTo(12_000).map((n) => ({ id: 100 + n, weight: n, depotId: 1 + (n % 2) })),
        );
        let [count, labels] = [0, 0];
        for await (const crate of manager.stream(Crate, {
          where: { id: MoreThan(100) },
          relations: ["depot.labels"],
        })) {
          count++;
          labels += crate.depot!.labels.length;
        }
        expect([count, labels]).toEqual([12_000, 18_000]);
      }));

    it("lets more streams than connections load their relations", async () => {
      const crates = async (): Promise<number> => {
        let count = 0;
        for await (const depot of depots.stream({ relations: { crates: true } }))
          count += depot.crates.length;
        return count;
      };
      expect(await Promise.all(upTo(5).map(crates))).toEqual(Array(5).fill(24));
    });

    it("frees its connection, however the loop ends", async () => {
      const ends: string[] = [];
      for (const round of upTo(10)) {
        try {
          for await (const crate of ds.manager.stream(Crate, { relations: { depot: { labels: true } } })) {
            if (round % 3 === 1) break;
            if (round % 3 === 2) throw new Error(`crate ${crate.id}`);
          }
          ends.push("left");
        } catch {
          ends.push("thrown");
        }
      }
      expect(ends.filter((end) => end === "thrown")).toHaveLength(3);
      expect(await Promise.all([depots.count(), depots.count()])).toEqual([7, 7]);
    });
  });

  describe("lock", () => {
    const keepers = ds.getRepository(Keeper);
    const where = { id: 1 };

    it("checks a version, selected or not", async () => {
      const lock = { mode: "optimistic", version: 1 } as const;
      expect(await keepers.findOne({ where, lock, select: { name: true } })).toMatchObject({ name: "Wren" });
      const stale = keepers.findOne({ where, lock: { ...lock, version: 2 } });
      await expect(stale).rejects.toThrow(OptimisticLockVersionMismatchError);
      await expect(keepers.find({ lock })).rejects.toThrow(OptimisticLockCanNotBeUsedError);
      await expect(depots.findOne({ where, lock })).rejects.toThrow(NoVersionOrUpdateDateColumnError);
    });

    it("needs a transaction, which the find may open itself", async () => {
      const lock = LockMode.PESSIMISTIC_WRITE;
      await expect(keepers.findOne({ where, lock })).rejects.toThrow(PessimisticLockTransactionRequiredError);
      expect(await keepers.findOne({ where, lock, transaction: true })).toMatchObject(where);
      expect(await keepers.count({ lock, transaction: true })).toBe(2);
      await expect(keepers.findOne({ where, lock: { mode: "tight" as never } })).rejects.toThrow(
        /not a lock mode/,
      );
    });

    if (db.family === "sqlite") {
      it("refuses a lock on rows", async () => {
        const locked = keepers.findOne({ where, lock: { mode: "pessimistic_write" }, transaction: true });
        await expect(locked).rejects.toThrow(LockNotSupportedOnGivenDriverError);
      });
      return;
    }

    it("holds the rows and their collections against another transaction", () =>
      undone(ds, async (manager) => {
        const relations = { region: true, crates: true };
        await manager.findOne(Depot, { where, relations, lock: { mode: "pessimistic_write" } });
        const other = { transaction: true, order: { id: "ASC" }, take: 1 } as const;
        const skipping = { mode: "pessimistic_write", onLocked: "skip_locked" } as const;
        expect(ids(await depots.find({ ...other, lock: skipping }))).toEqual([2]);
        const impatient = ds.manager.find(Crate, {
          ...other,
          where,
          lock: LockMode.PESSIMISTIC_WRITE_NOWAIT,
        });
        await expect(impatient).rejects.toThrow(/lock/i);
      }));

    if (db.family === "postgres") {
      it("locks only the named tables", () =>
        undone(ds, async (manager) => {
          const lock = { mode: "for_no_key_update", tables: ["depot"] } as const;
          const options = { where, relations: { depot: true }, lock: { ...lock, tables: [...lock.tables] } };
          await manager.findOne(Keeper, options);
          const other = { transaction: true, lock: LockMode.PESSIMISTIC_WRITE_NOWAIT };
          expect(await keepers.find({ ...other, where })).toHaveLength(1);
          await expect(depots.find({ ...other, where: { id: 2 } })).rejects.toThrow(/lock/);
          await expect(manager.findOne(Keeper, { ...options, relations: {} })).rejects.toThrow(
            /"depot" is not part/,
          );
        }));
    }
  });
});
