import { In, InvalidValueError, Like, MustBeEntityError, QueryFailedError, sql } from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Badge, entities, Ledger, Parcel, Reading, Shelf, Token } from "./flat-entities";
import { takesBulk, times, writesOf } from "./statements";

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities });
  const { manager } = dataSource;
  const parcels = dataSource.getRepository(Parcel);
  const badges = dataSource.getRepository(Badge);

  describe("insert", () => {
    it("puts on each object the values that its own row got", async () => {
      const rows: Partial<Parcel>[] = [
        { code: "i1" },
        { code: "i2", state: "lost", fee: 1.2 },
        { code: "i3" },
      ];
      const result = await parcels.insert(rows);
      const stored = await parcels.find({ where: { code: Like("i_") }, order: { code: "ASC" } });
      for (const [index, row] of rows.entries()) expect(stored[index]).toMatchObject(row);
      expect(rows[0]).toMatchObject({
        state: "new",
        fee: 2.5,
        size: { height: 7 },
        version: 1,
        deleted: null,
      });
      expect(result.identifiers).toEqual(stored.map(({ id }) => ({ id })));
      expect(result.generatedMaps[1]).toMatchObject({
        id: stored[1]!.id,
        fee: 1.2,
        created: stored[1]!.created,
      });
      expect(result.affected).toBe(3);
    });

    it("gives a row that omits a column its default, and one that says null its null", async () => {
      await parcels.insert([{ code: "m1", state: "held", note: null }, { code: "m2" }]);
      expect(await parcels.findOneBy({ code: "m1" })).toMatchObject({ state: "held", note: null });
      expect(await parcels.findOneBy({ code: "m2" })).toMatchObject({ state: "new", note: "none" });
    });

    it("inserts rows that have nothing but defaults", async () => {
      const one = await manager.insert(Token, {});
      const several = await manager.insert(Token, [{}, {}, {}]);
      const ids = [...one.identifiers, ...several.identifiers].map(({ id }) => id as string);
      expect(await manager.countBy(Token, { id: In(ids), uses: 3 })).toBe(4);
    });

    it("keeps keys apart in a batch where only some rows bring one", async () => {
      const rows: Partial<Reading>[] = times(4, (value) => ({ sensor: "keys", value }));
      rows[1]!.id = 500;
      await manager.insert(Reading, rows);
      for (const row of rows) expect(await manager.findOneBy(Reading, { id: row.id! })).toEqual(row);
    });

    if (db.family === "mysql") {
      it("follows the server's step between keys", async () => {
        const rows: Partial<Reading>[] = times(3, (value) => ({ sensor: "step", value }));
        await manager.transaction(async (inner) => {
          await inner.query("SET auto_increment_increment = 5");
          await inner.insert(Reading, rows);
          await inner.query("SET auto_increment_increment = DEFAULT");
        });
        expect(await manager.find(Reading, { where: { sensor: "step" }, order: { id: "ASC" } })).toEqual(
          rows,
        );
      });
    }

    it("gives a 64-bit key as a read gives it", async () => {
      const { identifiers } = await manager.insert(Ledger, [{}, {}]);
      expect(identifiers).toEqual(await manager.find(Ledger, { select: { id: true }, order: { id: "ASC" } }));
    });

    it("takes SQL for a value, row by row", async () => {
      await parcels.insert([
        { code: "s1", scans: () => "2 + 3" },
        { code: "s2", scans: sql`4 * ${2}` },
        { code: "s3" },
      ]);
      const stored = await parcels.find({ where: { code: Like("s_") }, order: { code: "ASC" } });
      expect(stored.map(({ scans }) => scans)).toEqual([5, 8, 0]);
    });

    it("is one statement, with no transaction around it", async () => {
      const rows = times(20, (value) => ({ sensor: "alone", value }));
      expect(await writesOf(dataSource, () => manager.insert(Reading, rows))).toEqual(["INSERT"]);
    });

    if (takesBulk(db)) {
      it("splits what is too big for one statement, all or nothing", async () => {
        const rows: Partial<Reading>[] = times(30_000, (value) => ({ sensor: "bulk", value, valid: true }));
        const spoiled = [...rows, { sensor: "bulk", value: null }];
        await expect(manager.insert(Reading, spoiled)).rejects.toThrow(QueryFailedError);
        expect(await manager.countBy(Reading, { sensor: "bulk" })).toBe(0);
        expect(rows[0]!.id).toBeUndefined();
        await manager.insert(Reading, rows);
        const stored = await manager.findBy(Reading, { sensor: "bulk" });
        expect(stored).toHaveLength(30_000);
        expect(stored.filter(({ id, value }) => rows[value]!.id !== id)).toEqual([]);
      });
    }

    it("refuses a bad row before it sends any", async () => {
      const insert = (bad: unknown): Promise<unknown> => parcels.insert([{ code: "b1" }, bad as Parcel]);
      await expect(insert(undefined)).rejects.toThrow(MustBeEntityError);
      await expect(insert({ code: { code: "x", scans: 9 } })).rejects.toThrow(InvalidValueError);
      await expect(insert({ code: "b2", scans: "many" })).rejects.toThrow("Parcel.scans");
      expect(await parcels.existsBy({ code: "b1" })).toBe(false);
    });

    it("does nothing with no rows", async () => {
      expect(await parcels.insert([])).toMatchObject({ identifiers: [], affected: 0 });
    });

    it("never lets a key slide onto another object when a conflict skips a row", async () => {
      const { identifiers } = await parcels.insert({ code: "kb" });
      const [a, b, c] = ["ka", "kb", "kc"].map((code): Partial<Parcel> => ({ code }));
      await parcels.createQueryBuilder().insert().values([a!, b!, c!]).orIgnore().execute();
      expect(a!.id).toBe((await parcels.findOneByOrFail({ code: "ka" })).id);
      expect(c!.id).toBe((await parcels.findOneByOrFail({ code: "kc" })).id);
      expect([undefined, identifiers[0]!.id]).toContain(b!.id);
    });
  });

  describe("upsert", () => {
    it("inserts or updates, counts the version up, and gives each object its row's values", async () => {
      await parcels.insert({ code: "u1", state: "held", updated: new Date(2020, 0, 1) });
      const rows: Partial<Parcel>[] = [
        { code: "u0", scans: 1 },
        { code: "u1", scans: 2 },
      ];
      await parcels.upsert(rows, ["code"]);
      for (const row of rows) expect(await parcels.findOneBy({ code: row.code! })).toMatchObject(row);
      expect(rows.map(({ version, state }) => [version, state])).toEqual([
        [1, "new"],
        [2, "held"],
      ]);
      expect(rows[1]!.updated!.getFullYear()).toBeGreaterThan(2020);
    });

    it("leaves alone what a row of a mixed batch omits", async () => {
      await parcels.insert([
        { code: "x1", state: "held" },
        { code: "x2", state: "held" },
      ]);
      await parcels.upsert(
        [
          { code: "x1", state: "lost" },
          { code: "x2", scans: 4 },
        ],
        { conflictPaths: { code: true } },
      );
      expect(await parcels.findOneBy({ code: "x1" })).toMatchObject({ state: "lost", scans: 0 });
      expect(await parcels.findOneBy({ code: "x2" })).toMatchObject({ state: "held", scans: 4 });
    });

    it("does not overwrite with what a transformer made of nothing", async () => {
      const ids = (await manager.insert(Token, [{ scope: "READ" }, { scope: "READ" }])).identifiers.map(
        ({ id }) => id as string,
      );
      await manager.upsert(Token, [
        { id: ids[0], uses: 1 },
        { id: ids[1], uses: 2, scope: "WRITE" },
      ]);
      const stored = await manager.find(Token, { where: { id: In(ids) }, order: { uses: "ASC" } });
      expect(stored.map(({ scope }) => scope)).toEqual(["READ", "WRITE"]);
    });

    it("keeps the stored primary key, and overwrites only the chosen columns", async () => {
      await badges.insert({ id: "first", slug: "gold", title: "Gold", rank: 1 });
      const again = { id: "second", slug: "gold", title: "Golden", rank: 2 };
      const { identifiers } = await badges.upsert(again, { conflictPaths: ["slug"], overwrite: ["rank"] });
      expect(identifiers).toEqual([{ id: "first" }]);
      await badges.upsert({ id: "third", slug: "gold", rank: 3 }, ["slug"]);
      expect(await badges.findBy({ slug: "gold" })).toEqual([
        { id: "first", slug: "gold", title: "Gold", rank: 3 },
      ]);
    });

    it("conflicts on the primary key by default, generated or composite", async () => {
      await manager.upsert(Reading, { id: 900_000, sensor: "up", value: 1 });
      await manager.upsert(Reading, { id: 900_000, sensor: "up", value: 2 });
      expect(await manager.findBy(Reading, { sensor: "up" })).toMatchObject([{ id: 900_000, value: 2 }]);
      for (const load of [5, 6]) await manager.upsert(Shelf, { aisle: 1, bay: "a", load });
      expect(await manager.find(Shelf)).toEqual([{ aisle: 1, bay: "a", load: 6 }]);
    });

    it("finds the row when there is nothing to overwrite", async () => {
      const { identifiers } = await parcels.insert({ code: "n1" });
      expect((await parcels.upsert({ code: "n1" }, ["code"])).identifiers).toEqual(identifiers);
      expect(await parcels.findOneBy({ code: "n1" })).toMatchObject({ version: 1 });
    });

    it("skips unchanged rows without mixing up the others' keys", async () => {
      await parcels.insert([
        { code: "vb", scans: 1 },
        { code: "vd", scans: 1 },
      ]);
      const rows = ["va", "vb", "vc", "vd"].map((code, index): Partial<Parcel> => ({ code, scans: index }));
      await parcels.upsert(rows, { conflictPaths: ["code"], skipUpdateIfNoValuesChanged: true });
      const stored = await parcels.find({ where: { code: Like("v_") }, order: { code: "ASC" } });
      expect(stored.map(({ version }) => version)).toEqual([1, 1, 1, 2]);
      for (const at of [0, 2, 3]) expect(rows[at]!.id).toBe(stored[at]!.id);
      expect([undefined, stored[1]!.id]).toContain(rows[1]!.id);
    });

    it("updates only the rows that meet overwriteCondition", async () => {
      await badges.insert([
        { id: "c1", slug: "c1", rank: 1 },
        { id: "c2", slug: "c2", rank: 2 },
      ]);
      const rows = ["c1", "c2"].map((id) => ({ id, slug: id, title: "won" }));
      await badges.upsert(rows, { conflictPaths: ["id"], overwriteCondition: { where: { rank: 2 } } });
      expect(await badges.findBy({ title: "won" })).toMatchObject([{ id: "c2" }]);
    });

    it("returns the listed columns, where the database can", async () => {
      const upsert = parcels.upsert(
        { code: "r1", fee: 4 },
        { conflictPaths: ["code"], returning: ["code", "fee"] },
      );
      if (db.name === "mysql") await expect(upsert).rejects.toThrow("RETURNING");
      else
        expect(await upsert).toMatchObject({
          raw: [{ code: "r1", cents: 400 }],
          generatedMaps: [{ fee: 4 }],
        });
    });

    if (db.family === "mysql") {
      it("writes the conflict path too, since another unique key may have found the row", async () => {
        await badges.insert({ id: "same", slug: "before" });
        await badges.upsert({ id: "same", slug: "after", rank: 1 }, ["slug"]);
        expect(await badges.findOneBy({ id: "same" })).toMatchObject({ slug: "after", rank: 1 });
      });
    } else {
      it("conflicts on a partial index", async () => {
        await dataSource.query("CREATE UNIQUE INDEX top_title ON badge (title) WHERE rank > 90");
        const options = { conflictPaths: ["title"], indexPredicate: "rank > 90" };
        await badges.upsert({ id: "p1", slug: "p1", title: "top", rank: 91 }, options);
        await badges.upsert({ id: "p2", slug: "p2", title: "top", rank: 92 }, options);
        expect(await badges.findBy({ title: "top" })).toEqual([
          { id: "p1", slug: "p2", title: "top", rank: 92 },
        ]);
      });
    }

    it("names an unknown conflict path or option", async () => {
      await expect(parcels.upsert({ code: "z" }, ["cod"])).rejects.toThrow('Did you mean "code"?');
      const misspelt = { conflictPaths: ["code"], skipUpdate: true };
      await expect(parcels.upsert({ code: "z" }, misspelt)).rejects.toThrow('"skipUpdate" is not an option');
    });
  });
});
