import { type EntityManager, MoreThan, sql } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { briefly, Crate, Depot, entities, fillYard, idsOf, Notice, Permit, Route } from "./yard";

eachDatabase((db) => {
  const ds = db.dataSource({ entities });
  const undone = (work: (manager: EntityManager) => Promise<void>) => (): Promise<void> => briefly(ds, work);
  const viewsOf = async (manager: EntityManager): Promise<Record<string, number>> =>
    Object.fromEntries((await manager.find(Notice)).map(({ text, views }) => [text, views]));
  beforeAll(() => fillYard(ds));

  describe("insert", () => {
    it(
      "fills in generated values, and takes SQL with parameters",
      undone(async (manager) => {
        const rows = [{ text: "hail" }, { text: () => "LOWER(:loud)", views: 4 }];
        const { identifiers } = await manager
          .createQueryBuilder()
          .insert()
          .into(Notice)
          .values(rows)
          .setParameter("loud", "SLEET")
          .execute();
        expect(rows[0]).toMatchObject({ ...identifiers[0], views: 0 });
        expect(await manager.findOneByOrFail(Notice, identifiers[1]!)).toMatchObject({
          text: "sleet",
          views: 4,
        });
      }),
    );

    it(
      "skips or overwrites on a conflict",
      undone(async (manager) => {
        const insert = manager.createQueryBuilder().insert().into(Notice);
        await insert
          .clone()
          .values([
            { text: "ice", views: 1 },
            { text: "rain", views: 1 },
          ])
          .orIgnore()
          .execute();
        await insert.clone().values({ text: "fog", views: 2 }).orUpdate(["views"], ["text"]).execute();
        expect(await viewsOf(manager)).toEqual({ ice: 0, rain: 1, fog: 2, wind: 0 });
      }),
    );

    it(
      "overwrites only rows that meet a condition",
      undone(async (manager) => {
        const overwriteCondition = { where: { text: MoreThan("j") } };
        const rows = [
          { text: "ice", views: 5 },
          { text: "wind", views: 5 },
        ];
        await manager
          .createQueryBuilder()
          .insert()
          .into(Notice)
          .values(rows)
          .orUpdate(["views"], ["text"], { overwriteCondition })
          .execute();
        expect(await viewsOf(manager)).toEqual({ ice: 0, fog: 0, wind: 5 });
      }),
    );

    it(
      "copies from a select",
      undone(async (manager) => {
        const source = manager
          .createQueryBuilder(Depot, "d")
          .select(["d.name", "d.pin"])
          .where({ id: MoreThan(6) });
        await manager
          .createQueryBuilder()
          .insert()
          .into(Notice, ["text", "views"])
          .valuesFromSelect(source)
          .execute();
        expect(await viewsOf(manager)).toMatchObject({ "depot 7": 777 });
      }),
    );

    it("needs values", async () => {
      await expect(ds.createQueryBuilder().insert().into(Notice).execute()).rejects.toMatchObject({
        name: "InsertValuesMissingError",
      });
    });
  });

  describe("update and delete", () => {
    it(
      "resolves properties with and without the alias",
      undone(async (manager) => {
        const { affected } = await manager
          .createQueryBuilder(Depot, "d")
          .update({ pin: () => "pin + :step", site: { gate: sql`${4} + 1` } })
          .where("name = :name", { name: "depot 1", step: 2 })
          .orWhere("d.name = :name", { name: "depot 2" })
          .execute();
        expect(affected).toBe(2);
        const changed = await manager.find(Depot, {
          select: { pin: true },
          where: { site: { gate: 5 } },
          order: { id: "ASC" },
        });
        expect(changed.map(({ pin }) => pin)).toEqual([113, 224]);
      }),
    );

    it(
      "limits an update in an order, or says that the database cannot",
      undone(async (manager) => {
        const updated = manager
          .createQueryBuilder()
          .update(Crate)
          .set({ note: "light" })
          .orderBy("weight")
          .limit(2)
          .execute();
        if (db.family !== "mysql")
          return expect(updated).rejects.toMatchObject({ name: "LimitOnUpdateNotSupportedError" });
        await updated;
        expect(idsOf(await manager.find(Crate, { where: { note: "light" }, order: { id: "ASC" } }))).toEqual([
          51, 61,
        ]);
      }),
    );

    it(
      "brings the entities of whereEntity up to date",
      undone(async (manager) => {
        const crate = await manager.findOneByOrFail(Crate, { id: 11 });
        await manager.createQueryBuilder().update(Crate, { weight: 1 }).whereEntity(crate).execute();
        expect(crate.version).toBe(2);
        expect(() => manager.createQueryBuilder().update(Crate).whereEntity(new Crate())).toThrow(
          /does not have ids/,
        );
      }),
    );

    it(
      "soft-deletes, restores and deletes",
      undone(async (manager) => {
        const ofFirst = manager.createQueryBuilder(Crate, "c").where({ depot: 1 });
        expect((await ofFirst.softDelete().execute()).affected).toBe(3);
        expect((await ofFirst.restore().execute()).affected).toBe(4);
        expect((await ofFirst.delete().andWhere("weight < 10").execute()).affected).toBe(1);
      }),
    );

    it(
      "returns rows where the database can, and otherwise says so",
      undone(async (manager) => {
        const deleted = manager
          .createQueryBuilder()
          .delete()
          .from(Crate)
          .whereInIds(11)
          .returning(["weight"])
          .execute();
        if (db.name === "mysql")
          await expect(deleted).rejects.toMatchObject({ name: "ReturningStatementNotSupportedError" });
        else expect((await deleted).raw).toEqual([{ weight: 9 }]);
      }),
    );

    it(
      "deletes nothing for a missing value or an empty list of ids",
      undone(async (manager) => {
        const remove = manager.createQueryBuilder().delete().from(Crate);
        expect((await remove.where({ depot: undefined }).execute()).affected).toBe(0);
        expect((await remove.whereInIds([]).execute()).affected).toBe(0);
      }),
    );

    it("refuses what would narrow a select, and that a write cannot honour", async () => {
      const crates = ds.createQueryBuilder(Crate, "c");
      await expect(crates.clone().innerJoin("c.depot", "d").delete().execute()).rejects.toThrow(
        /takes no joins/,
      );
      await expect(crates.clone().take(1).delete().execute()).rejects.toThrow(/takes no limit/);
      await expect(crates.clone().skip(1).update({ weight: 1 }).execute()).rejects.toThrow(/no offset/);
    });

    it("writes to a table that has no entity", async () => {
      await ds.query("CREATE TABLE tally (mark int, label varchar(10))");
      const builder = ds.createQueryBuilder();
      await builder
        .insert()
        .into("tally")
        .values([{ mark: 1 }, { mark: 2 }, { mark: 3 }])
        .execute();
      await builder
        .update("tally")
        .set({ label: "big" })
        .where({ mark: MoreThan(1) })
        .execute();
      await builder.delete().from("tally").where("mark < :n", { n: 3 }).execute();
      expect(await builder.from("tally", "t").getRawMany()).toEqual([{ mark: 3, label: "big" }]);
    });
  });

  describe("relations", () => {
    const sorted = async (rows: Promise<{ id: number }[]>): Promise<number[]> =>
      idsOf(await rows).toSorted((a, b) => a - b);

    it(
      "sets and unsets a to-one relation from the owning side",
      undone(async (manager) => {
        const depot = manager
          .createQueryBuilder()
          .relation(Crate, "depot")
          .of([11, { id: 12 }]);
        await depot.set(7);
        expect(await manager.countBy(Crate, { depot: { id: 7 } })).toBe(2);
        await depot.of(11).set(null);
        expect(await depot.loadOne()).toBeUndefined();
      }),
    );

    it(
      "moves a one-to-one relation from the other side",
      undone(async (manager) => {
        const holder = manager.createQueryBuilder().relation(Permit, "depot").of("P1");
        await holder.set(3);
        expect(await holder.loadMany()).toMatchObject([{ id: 3 }]);
      }),
    );

    it(
      "adds to and removes from a one-to-many relation, but never from another owner's",
      undone(async (manager) => {
        const crates = manager.createQueryBuilder().relation(Depot, "crates");
        await crates.of(1).addAndRemove([21], [11, 31]);
        expect(await sorted(crates.loadMany())).toEqual([12, 13, 21]);
        expect(await sorted(crates.of(3).loadMany())).toEqual([31, 32, 33, 34]);
      }),
    );

    it(
      "links and unlinks a many-to-many relation from either side",
      undone(async (manager) => {
        const depots = manager.createQueryBuilder().relation(Route, "depots").of(2);
        await depots.add([4, { id: 5 }]);
        await manager.createQueryBuilder().relation(Depot, "routes").of([1, 5]).remove(2);
        expect(await sorted(depots.loadMany())).toEqual([4]);
      }),
    );

    it("removes nothing if the adding fails", async () => {
      const routes = ds.createQueryBuilder().relation(Depot, "routes").of(1);
      await expect(routes.addAndRemove([99], [1])).rejects.toMatchObject({ name: "QueryFailedError" });
      expect(await sorted(routes.loadMany())).toEqual([1, 2]);
    });

    it("names a call that does not fit", async () => {
      const builder = ds.createQueryBuilder();
      await expect(builder.relation(Depot, "crates").of(1).set(11)).rejects.toThrow("Use add() and remove()");
      await expect(builder.relation(Crate, "depot").set(1)).rejects.toThrow("name its owner with of()");
      await expect(builder.relation(Crate, "depot").of(11).set(undefined)).rejects.toThrow("not undefined");
      await expect(builder.relation(Depot, "routes").of(1).add({})).rejects.toThrow("Route.id");
    });
  });
});
