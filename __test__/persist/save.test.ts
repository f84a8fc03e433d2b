import {
  CannotDetermineEntityError,
  In,
  InvalidQueryError,
  MustBeEntityError,
  OptimisticLockError,
  PrimaryKeyNotFoundError,
  QueryFailedError,
} from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Badge, entities, Ledger, Parcel, Reading, Shelf, Token, Toll } from "./flat-entities";
import { statementsOf, takesBulk, times, writesOf } from "./statements";

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities });
  const { manager } = dataSource;
  const parcels = dataSource.getRepository(Parcel);
  const tolls = dataSource.getRepository(Toll);

  describe("save", () => {
    it("fills in the given object, so that it equals what is stored", async () => {
      const parcel = parcels.create({ code: "a1" });
      expect(await manager.save(parcel)).toBe(parcel);
      expect(parcel).toEqual(await parcels.findOneBy({ code: "a1" }));
      parcel.size.width = 3;
      await manager.save(parcel);
      expect(parcel).toEqual(await parcels.findOneBy({ code: "a1", version: 2 }));
    });

    it("writes only the columns that changed, in one statement", async () => {
      const parcel = await parcels.save({ code: "b1", carrier: "owl" });
      parcel.state = "held";
      const updates = (await statementsOf(dataSource, () => parcels.save(parcel))).filter(
        (sql) => !sql.startsWith("SELECT"),
      );
      expect(updates).toEqual([expect.stringMatching(/^UPDATE.*state/)]);
      expect(updates[0]).not.toMatch(/carrier|code|cents/);
    });

    it("writes nothing if only the spelling of the values differs", async () => {
      const { id } = await manager.save(Ledger, {
        total: "5",
        balance: "1.50",
        extra: { b: [1], a: null },
        day: "2031-03-01",
      });
      const respelt = {
        id: Number(id),
        total: 5,
        balance: 1.5,
        extra: { a: null, b: [1] },
        day: new Date(2031, 2, 1),
      };
      expect(await writesOf(dataSource, () => manager.save(Ledger, respelt as object))).toEqual([]);
    });

    it("sees a change inside a JSON value", async () => {
      const ledger = await manager.save(Ledger, { extra: { tags: ["a"] } });
      ledger.extra.tags.push("b");
      await manager.save(Ledger, ledger);
      expect((await manager.findOneByOrFail(Ledger, { id: ledger.id })).extra).toEqual({ tags: ["a", "b"] });
    });

    it("leaves what a partial entity omits, in the row and on the object", async () => {
      const { id } = await parcels.save({ code: "c1", carrier: "owl" });
      const partial = await parcels.save({ id, state: "held" });
      expect(partial.carrier).toBeUndefined();
      expect(await parcels.findOneBy({ id })).toMatchObject({ carrier: "owl", state: "held" });
    });

    it("reads back a value that was given as SQL", async () => {
      const parcel = await parcels.save({ code: "q1", scans: (() => "1 + 1") as never as number });
      expect(parcel.scans).toBe(2);
    });

    it("inserts or updates by a key of the application's own", async () => {
      await manager.save(Shelf, [
        { aisle: 1, bay: "a", load: 1 },
        { aisle: 1, bay: "b", load: 1 },
      ]);
      await manager.save(Shelf, [
        { aisle: 1, bay: "b", load: 2 },
        { aisle: 2, bay: "a", load: 3 },
        { aisle: 1, bay: "a", load: 4 },
      ]);
      expect(
        (await manager.find(Shelf, { order: { aisle: "ASC", bay: "ASC" } })).map(({ load }) => load),
      ).toEqual([4, 2, 3]);
    });

    if (db.family === "mysql") {
      it("finds a row whose key the collation takes for the same", async () => {
        await manager.save(Badge, [
          { id: "low", slug: "s1" },
          { id: "mid", slug: "s2" },
        ]);
        await manager.save(Badge, [
          { id: "LOW", rank: 1 },
          { id: "mid", rank: 2 },
          { id: "new", slug: "s3" },
        ]);
        expect((await manager.find(Badge, { order: { id: "ASC" } })).map(({ rank }) => rank)).toEqual([
          1, 2, 0,
        ]);
      });
    }

    it("reads back what a transformer made of nothing", async () => {
      const token = await manager.save(new Token());
      expect(token).toEqual({ id: token.id, uses: 3, scope: "ALL" });
      await manager.remove(token);
    });

    if (takesBulk(db)) {
      it("takes as few statements for thousands as for a few", async () => {
        const readings = times(4000, (value) => manager.create(Reading, { sensor: "many", value }));
        expect(await writesOf(dataSource, () => manager.save(readings))).toEqual(["INSERT"]);
        for (const reading of readings) reading.value = -reading.id;
        expect(await writesOf(dataSource, () => manager.save(readings))).toEqual(["UPDATE"]);
        const stored = await manager.findBy(Reading, { sensor: "many" });
        expect(stored.filter(({ id, value }) => value === -id)).toHaveLength(4000);
        expect(await writesOf(dataSource, () => manager.remove(readings))).toEqual(["DELETE"]);
      });
    }

    it("gives each entity of a batched update its own version", async () => {
      const [first, second] = await parcels.save([{ code: "v1" }, { code: "v2", version: 7 }]);
      await parcels.save([second!, first!].map((parcel) => Object.assign(parcel, { scans: 1 })));
      expect([first!.version, second!.version]).toEqual([2, 8]);
    });

    it("does not let an old copy turn the version back", async () => {
      const parcel = await parcels.save({ code: "o1" });
      const copy = { ...parcel, state: "held" };
      await parcels.update(parcel.id, { scans: 0 });
      expect((await parcels.save(copy)).version).toBe(3);
    });

    it("is all or nothing, and takes back the keys that were rolled back", async () => {
      const token = new Token();
      const twins = times(2, () => parcels.create({ code: "twin" }));
      await expect(manager.save([token, ...twins])).rejects.toThrow(QueryFailedError);
      expect([await manager.count(Token), token.id]).toEqual([0, undefined]);
    });

    it("refuses what is no entity", async () => {
      await expect(manager.save(undefined)).rejects.toThrow(MustBeEntityError);
      await expect(parcels.save([null as never])).rejects.toThrow(MustBeEntityError);
      await expect(manager.save({ code: "x" })).rejects.toThrow(CannotDetermineEntityError);
      expect(await parcels.save([])).toEqual([]);
    });
  });

  describe("@Version", () => {
    it("makes the second of two copies fail", async () => {
      const { id } = await tolls.save({ price: 1 });
      const [first, second] = [await tolls.findOneByOrFail({ id }), await tolls.findOneByOrFail({ id })];
      await tolls.save(Object.assign(first, { price: 2 }));
      await expect(tolls.save(Object.assign(second, { price: 3 }))).rejects.toThrow(OptimisticLockError);
      expect(await tolls.findOneBy({ id })).toEqual({ id, price: 2, version: 2 });
    });

    it("also if it asks for the same values, or the row is gone", async () => {
      const toll = await tolls.save({ price: 10 });
      await tolls.save({ ...toll, price: 9 });
      await expect(tolls.save({ ...toll, price: 9 })).rejects.toThrow(OptimisticLockError);
      await tolls.delete(toll.id);
      await expect(tolls.save(toll)).rejects.toThrow(OptimisticLockError);
    });

    it("lets one of several concurrent saves win", async () => {
      const toll = await tolls.save({ price: 0 });
      const results = await Promise.allSettled(
        times(5, (index) => tolls.save({ ...toll, price: index + 1 })),
      );
      const winners = results.filter((result) => result.status === "fulfilled");
      expect(winners.map(({ value }) => value)).toEqual(await tolls.findBy({ id: toll.id }));
    });

    it("fails a whole batch for one stale entity", async () => {
      const pair = await tolls.save([{ price: 1 }, { price: 1 }]);
      await tolls.increment({ id: pair[1]!.id }, "price");
      await expect(tolls.save(pair.map((toll) => ({ ...toll, price: 9 })))).rejects.toThrow(
        OptimisticLockError,
      );
      expect(await tolls.countBy({ price: 9 })).toBe(0);
    });
  });

  describe("options", () => {
    const rows = (codes: string[]): Partial<Parcel>[] => codes.map((code) => ({ code }));

    it("chunk: several statements in one transaction", async () => {
      const sent = await writesOf(dataSource, () => parcels.save(rows(["k1", "k2", "k3"]), { chunk: 2 }));
      expect(sent).toEqual(["BEGIN", "INSERT", "INSERT", "COMMIT"]);
      await expect(parcels.save(rows(["k4", "k1"]), { chunk: 1 })).rejects.toThrow(QueryFailedError);
      expect(await parcels.existsBy({ code: "k4" })).toBe(false);
    });

    it("transaction: false keeps what went in before a failure", async () => {
      const pair = rows(["t1", "t1"]);
      await expect(parcels.save(pair, { chunk: 1, transaction: false })).rejects.toThrow(QueryFailedError);
      expect(await parcels.findBy({ code: "t1" })).toMatchObject([{ id: pair[0]!.id }]);
    });

    it("reload: false reads nothing back", async () => {
      const saved = await parcels.save({ code: "r1" }, { reload: false });
      expect(saved).not.toHaveProperty("id");
      expect(await parcels.existsBy({ code: "r1" })).toBe(true);
    });

    it("refuses a misspelt or senseless one", async () => {
      await expect(parcels.save(rows(["z"]), { chunks: 1 } as object)).rejects.toThrow(
        'Did you mean "chunk"?',
      );
      await expect(parcels.save(rows(["z"]), { chunk: -1 })).rejects.toThrow(InvalidQueryError);
    });
  });

  describe("remove, softRemove and recover", () => {
    it("keep the entities in step with their rows", async () => {
      const pair = await parcels.save([parcels.create({ code: "x1" }), parcels.create({ code: "x2" })]);
      const stored = (): Promise<Parcel[]> =>
        parcels.find({ where: { code: In(["x1", "x2"]) }, withDeleted: true, order: { id: "ASC" } });
      await parcels.softRemove(pair);
      expect(pair[0]).toMatchObject({ deleted: expect.any(Date), version: 2 });
      expect(pair).toEqual(await stored());
      await parcels.recover(pair);
      expect(pair[1]).toMatchObject({ deleted: null, version: 3 });
      await parcels.remove(pair);
      expect([pair[0]!.id, await stored()]).toEqual([undefined, []]);
    });

    it("refuse an entity without its key", async () => {
      await expect(manager.remove(new Badge())).rejects.toThrow(PrimaryKeyNotFoundError);
      await expect(parcels.softRemove({ code: "a1" })).rejects.toThrow(PrimaryKeyNotFoundError);
    });
  });
});
