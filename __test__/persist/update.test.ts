import {
  DeleteWithoutConditionsError,
  EntityPropertyNotFoundError,
  In,
  InvalidQueryError,
  InvalidValueError,
  MissingDeleteDateColumnError,
  MoreThan,
  OrmError,
  sql,
  UpdateValuesMissingError,
} from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { entities, Ledger, Parcel, Reading, Shelf, Token } from "./flat-entities";
import { statementsOf, times } from "./statements";

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities });
  const { manager } = dataSource;
  const parcels = dataSource.getRepository(Parcel);
  let made = 0;
  const seed = async (count: number, values: Partial<Parcel> = {}): Promise<number[]> => {
    const { identifiers } = await parcels.insert(times(count, () => ({ code: `p${made++}`, ...values })));
    return identifiers.map(({ id }) => id as number);
  };
  const read = (id: number | undefined): Promise<Parcel> =>
    parcels.findOneOrFail({ where: { id: id! }, withDeleted: true });

  describe("update", () => {
    it("picks rows by an id, a list of ids or a filter", async () => {
      const ids = await seed(4);
      expect((await parcels.update(ids[0]!, { scans: 1 })).affected).toBe(1);
      expect((await parcels.update(ids.slice(1, 3), { scans: 2 })).affected).toBe(2);
      expect((await parcels.update({ id: In(ids), scans: MoreThan(0) }, { state: "seen" })).affected).toBe(3);
      expect(await read(ids[3])).toMatchObject({ scans: 0, state: "new", version: 1 });
    });

    it("passes over undefined, writes null, and keeps the version and the date up", async () => {
      const [id] = await seed(1, { state: "held", updated: new Date(2020, 0, 1) });
      await parcels.update(id!, { state: undefined, note: null, fee: 0.3, size: { width: 4 } });
      const stored = await read(id);
      expect(stored).toMatchObject({
        state: "held",
        note: null,
        fee: 0.3,
        size: { width: 4, height: 7 },
        version: 2,
      });
      expect(stored.updated.getFullYear()).toBeGreaterThan(2020);
    });

    it("takes SQL for a value", async () => {
      const [id] = await seed(1, { scans: 3 });
      await parcels.update(id!, { scans: () => "scans * 2" });
      await parcels.update(id!, { scans: sql`scans + ${10}` });
      expect((await read(id)).scans).toBe(16);
    });

    it("leaves a column with update: false alone", async () => {
      const { id } = await manager.save(Ledger, { author: "first" });
      await manager.update(Ledger, id, { author: "second", day: "2031-03-01" });
      expect(await manager.findOneBy(Ledger, { id })).toMatchObject({ author: "first", day: "2031-03-01" });
    });

    it("returns rows by column and by property, where the database can", async () => {
      const [id] = await seed(1);
      const update = parcels.update(id!, { fee: 9 }, { returning: ["id", "fee"] });
      if (db.family === "mysql") {
        await expect(update).rejects.toThrow("RETURNING");
        expect((await read(id)).fee).toBe(2.5);
        return;
      }
      expect(await update).toEqual({
        affected: 1,
        raw: [{ id, cents: 900 }],
        generatedMaps: [{ id, fee: 9 }],
      });
      expect((await parcels.update(id!, { scans: 1 }, { returning: "*" })).generatedMaps).toEqual([
        await read(id),
      ]);
      expect((await parcels.update(id!, { scans: 2 }, { returning: "scans + 1 AS n" })).raw).toEqual([
        { n: 3 },
      ]);
    });

    it("refuses an unknown property, no values, and an object for a scalar", async () => {
      const [id] = await seed(1);
      await expect(parcels.update(id!, { stat: "x" } as object)).rejects.toThrow(EntityPropertyNotFoundError);
      await expect(parcels.update(id!, {})).rejects.toThrow(UpdateValuesMissingError);
      const smuggled = { note: { note: "x", scans: 9 } } as object;
      await expect(parcels.update(id!, smuggled)).rejects.toThrow(InvalidValueError);
      await expect(parcels.update(smuggled, { scans: 9 })).rejects.toThrow(InvalidValueError);
      expect(await read(id)).toMatchObject({ scans: 0, version: 1 });
    });
  });

  describe("criteria that would pick every row", () => {
    const writes = (criteria: never): (() => Promise<unknown>)[] => [
      () => parcels.delete(criteria),
      () => parcels.update(criteria, { scans: 99 }),
      () => parcels.updateMany({ scans: 99 }, { where: criteria }),
      () => parcels.softDelete(criteria),
      () => parcels.restore(criteria),
      () => parcels.increment(criteria, "scans"),
    ];

    it.each([[undefined], [null], [""], [{}], [[]], [[{}]], [[{ id: 1 }, {}]], [{ size: {} }]])(
      "refuses %j",
      async (criteria) => {
        const sent = await statementsOf(dataSource, async () => {
          for (const write of writes(criteria as never))
            await expect(write()).rejects.toThrow(DeleteWithoutConditionsError);
        });
        expect(sent).toEqual([]);
      },
    );

    it("refuses an unset variable before any SQL", async () => {
      const unset = [
        { state: undefined },
        { state: { in: undefined } },
        { id: In(undefined as never) },
        [1, undefined],
      ];
      const sent = await statementsOf(dataSource, async () => {
        for (const write of unset.flatMap((criteria) => writes(criteria as never)))
          await expect(write()).rejects.toThrow(OrmError);
      });
      expect(sent).toEqual([]);
    });
  });

  describe("delete and its kin", () => {
    it("deletes by ids and by composite keys", async () => {
      const ids = await seed(3);
      expect(await parcels.delete(ids.slice(0, 2))).toEqual({ affected: 2, raw: [] });
      expect(await parcels.countBy({ id: In(ids) })).toBe(1);
      await manager.insert(
        Shelf,
        times(3, (aisle) => ({ aisle, bay: "d" })),
      );
      await manager.delete(Shelf, [
        { aisle: 0, bay: "d" },
        { aisle: 2, bay: "d" },
      ]);
      expect(await manager.find(Shelf)).toMatchObject([{ aisle: 1 }]);
    });

    it("soft-deletes only live rows, and restores only deleted ones", async () => {
      const ids = await seed(2);
      expect((await parcels.softDelete(ids[0]!)).affected).toBe(1);
      expect(await read(ids[0])).toMatchObject({ deleted: expect.any(Date), version: 2 });
      expect((await parcels.softDelete(ids[0]!)).affected).toBe(0);
      expect((await parcels.restore(ids)).affected).toBe(1);
      expect(await read(ids[0])).toMatchObject({ deleted: null, version: 3 });
      await expect(manager.softDelete(Reading, 1)).rejects.toThrow(MissingDeleteDateColumnError);
    });

    it("writes every row only when asked by name", async () => {
      await manager.insert(Token, [{}, {}]);
      expect((await manager.updateAll(Token, { uses: 0 })).affected).toBe(2);
      expect((await manager.deleteAll(Token)).affected).toBe(2);
      await manager.insert(Token, {});
      await manager.clear(Token);
      expect(await manager.count(Token)).toBe(0);
    });
  });

  describe("increment and decrement", () => {
    it("loses none of many concurrent steps", async () => {
      const [id] = await seed(1);
      await Promise.all(times(12, () => parcels.increment({ id: id! }, "scans")));
      await parcels.decrement({ id: id! }, "scans", 2);
      await parcels.increment({ id: id! }, "size.height", "3");
      expect(await read(id)).toMatchObject({ scans: 10, size: { height: 10 }, version: 15 });
    });

    it("is exact for 64-bit integers and decimals", async () => {
      const { id } = await manager.save(Ledger, { total: "1" });
      await manager.increment(Ledger, { id }, "total", "9007199254740994");
      await manager.decrement(Ledger, { id }, "balance", -0.25);
      const { total, balance } = await manager.findOneByOrFail(Ledger, { id });
      expect([String(total), Number(balance)]).toEqual(["9007199254740995", 0.25]);
    });

    it("refuses what is no number, and an unknown column", async () => {
      for (const by of [Number.NaN, Infinity, "1; --", ""]) {
        await expect(parcels.increment({ id: 1 }, "scans", by)).rejects.toThrow(InvalidQueryError);
      }
      await expect(parcels.increment({ id: 1 }, "scan", 1)).rejects.toThrow(EntityPropertyNotFoundError);
    });
  });
});
