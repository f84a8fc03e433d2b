import {
  EntityNotFoundError,
  EntityPropertyNotFoundError,
  InvalidQueryError,
  OptimisticLockError,
  QueryFailedError,
  sql,
} from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Badge, entities, Parcel, Reading, Shelf, Toll } from "./flat-entities";
import { statementsOf, times } from "./statements";

eachDatabase((db) => {
  const manager = db.manager({ entities });

  describe("insertMany", () => {
    it("gives only a count, and leaves its input as it is", async () => {
      const rows = [{ code: "a1" }, { code: "a2", state: "held" }];
      expect(await manager.insertMany(Parcel, rows)).toEqual({ affected: 2 });
      expect(rows[0]).toEqual({ code: "a1" });
      expect(await manager.findOneBy(Parcel, { code: "a1" })).toMatchObject({
        state: "new",
        version: 1,
        created: expect.any(Date),
      });
      expect(await manager.insertMany(Parcel, [])).toEqual({ affected: 0 });
    });

    it("changes nothing if a row has an unknown column or breaks a constraint", async () => {
      const insert = (last: object): Promise<unknown> => manager.insertMany(Parcel, [{ code: "b1" }, last]);
      await expect(insert({ code: "b2", stat: "x" })).rejects.toThrow(EntityPropertyNotFoundError);
      await expect(insert({ code: "b2", size: { depth: 1 } })).rejects.toThrow("size.depth");
      await expect(insert({ code: "b1" })).rejects.toThrow(QueryFailedError);
      expect(await manager.existsBy(Parcel, { code: "b1" })).toBe(false);
    });
  });

  describe("insertManyAndReturn", () => {
    it("gives whole entities in input order, except on MySQL", async () => {
      const insert = manager.insertManyAndReturn(Parcel, [{ code: "c2", fee: 1.5 }, { code: "c1" }]);
      if (db.name === "mysql") {
        await expect(insert).rejects.toMatchObject({ code: "ORM_UNSUPPORTED_DATABASE" });
        return;
      }
      const returned = await insert;
      expect(returned).toStrictEqual(
        await manager.find(Parcel, { where: { code: ["c1", "c2"] }, order: { code: "DESC" } }),
      );
      expect(returned[0]).toMatchObject({ code: "c2", fee: 1.5 });
    });
  });

  describe("saveMany", () => {
    it("inserts or updates by the key, with no read first", async () => {
      const [old] = await manager.saveMany(Parcel, [{ code: "d1", state: "held" }]);
      let saved: Parcel[] = [];
      const sent = await statementsOf(manager.dataSource, async () => {
        saved = await manager.saveMany(Parcel, [{ code: "d0" }, { id: old!.id, scans: 5 }, { code: "d2" }]);
      });
      expect(sent[1]).toMatch(/^UPDATE/);
      expect(saved).toStrictEqual(
        await manager.find(Parcel, { where: { code: { like: "d_" } }, order: { code: "ASC" } }),
      );
      expect(saved[1]).toMatchObject({ code: "d1", state: "held", scans: 5, version: 2 });
    });

    it("fills a gap in a mixed batch with null, or in a NOT NULL column with the default", async () => {
      const [, bare] = await manager.saveMany(Parcel, [
        { code: "e1", state: "held", note: "x" },
        { code: "e2" },
      ]);
      expect(bare).toMatchObject({ state: "new", note: null });
      expect(await manager.saveMany(Parcel, [{ code: "e3" }])).toMatchObject([{ note: "none" }]);
    });

    it("inserts a row whose own key is not there yet", async () => {
      await manager.saveMany(Shelf, [{ aisle: 1, bay: "a", load: 1 }]);
      const shelves = [
        { aisle: 1, bay: "b", load: 2 },
        { aisle: 1, bay: "a", load: 3 },
      ];
      expect(await manager.saveMany(Shelf, shelves)).toEqual(shelves);
      expect(await manager.saveMany(Shelf, shelves)).toEqual(shelves);
      expect(await manager.count(Shelf)).toBe(2);
    });

    it("changes nothing if a generated key has no row, or a version is stale", async () => {
      const [toll] = await manager.saveMany(Toll, [{ price: 1 }]);
      const good = { id: toll!.id, price: 2 };
      await expect(manager.saveMany(Toll, [good, { id: 404, price: 3 }])).rejects.toThrow(
        EntityNotFoundError,
      );
      await expect(manager.saveMany(Toll, [good, { ...good, version: 1 }])).rejects.toThrow(
        OptimisticLockError,
      );
      expect(await manager.find(Toll)).toEqual([toll]);
    });
  });

  it("a batch of several statements that fails inside a transaction leaves nothing of itself", async () => {
    const [kept] = await manager.saveMany(Badge, [{ id: "t1", slug: "t1" }]);
    await manager.transaction(async (inner) => {
      const clash = { id: "t2", slug: "t1" };
      await expect(inner.saveMany(Badge, [{ id: "t1", rank: 5 }, clash])).rejects.toThrow(QueryFailedError);
      const uneven = [
        { id: "t1", slug: "t1", rank: 6 },
        { id: "t3", slug: "t3", title: null },
      ];
      await expect(inner.batchUpsert(Badge, uneven)).rejects.toThrow(QueryFailedError);
    });
    expect(await manager.findBy(Badge, { id: ["t1", "t2", "t3"] })).toEqual([kept]);
  });

  describe("updateMany", () => {
    it("takes operators, SQL, an order and a limit", async () => {
      await manager.insertMany(
        Reading,
        times(5, (value) => ({ sensor: "f", value })),
      );
      const options = {
        where: { sensor: "f", value: { lt: 4 } },
        orderBy: { value: "DESC" },
        limit: 2,
      } as const;
      expect(await manager.updateMany(Reading, { value: sql`value + ${10}` }, options)).toEqual({
        affected: 2,
      });
      const stored = await manager.find(Reading, { where: { sensor: "f" }, order: { id: "ASC" } });
      expect(stored.map(({ value }) => value)).toEqual([0, 1, 12, 13, 4]);
    });

    it("passes over soft-deleted rows unless told otherwise", async () => {
      await manager.insertMany(Parcel, [
        { code: "g1", carrier: "g" },
        { code: "g2", carrier: "g", deleted: new Date() },
      ]);
      const where = { carrier: "g" };
      expect(await manager.updateMany(Parcel, { scans: 1 }, { where })).toEqual({ affected: 1 });
      expect(await manager.updateMany(Parcel, { scans: 2 }, { where, withDeleted: true })).toEqual({
        affected: 2,
      });
    });

    it("refuses a bad limit or direction", async () => {
      const update = (options: object): Promise<unknown> =>
        manager.updateMany(Reading, { value: 0 }, { where: { id: 1 }, ...options });
      await expect(update({ limit: -1 })).rejects.toThrow(InvalidQueryError);
      await expect(update({ orderBy: { id: "asc, 2" } })).rejects.toThrow(InvalidQueryError);
    });
  });

  describe("deleteMany", () => {
    it("takes more ids than a statement has placeholders", async () => {
      const [kept, gone] = await manager.saveMany(
        Reading,
        times(2, (value) => ({ sensor: "h", value })),
      );
      expect(
        await manager.deleteMany(
          Reading,
          times(70_000, (index) => gone!.id + index),
        ),
      ).toEqual({ affected: 1 });
      expect(await manager.findBy(Reading, { sensor: "h" })).toEqual([kept]);
      expect(await manager.deleteMany(Reading, [])).toEqual({ affected: 0 });
    });
  });

  describe("counts", () => {
    it("are the database's own for an upsert", async () => {
      const upsert = async (rank: number): Promise<number> =>
        (await manager.batchUpsert(Badge, [{ id: "k", slug: "k", rank }], ["slug"])).affected;
      const counts = [await upsert(1), await upsert(2), await upsert(2)];
      expect(counts).toEqual(db.family === "mysql" ? [1, 2, 0] : [1, 1, 1]);
      expect((await manager.upsert(Badge, { id: "k", slug: "k", rank: 3 })).affected).toBe(counts[1]);
      expect(await manager.batchUpsert(Badge, [])).toEqual({ affected: 0 });
    });

    it("cannot step by zero under register", async () => {
      await expect(manager.increment(Reading, { id: 1 }, "value", 0)).rejects.toThrow(InvalidQueryError);
    });
  });
});
