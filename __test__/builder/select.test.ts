import {
  Brackets,
  EntityNotFoundError,
  In,
  MoreThan,
  NotBrackets,
  type SelectQueryBuilder,
  sql,
} from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Berth, briefly, Crate, Depot, entities, fillYard, idsOf, Notice, Route } from "./yard";

eachDatabase((db) => {
  const ds = db.dataSource({ entities });
  const depots = (): SelectQueryBuilder<Depot> => ds.createQueryBuilder(Depot, "d").orderBy("d.id");
  const crates = (): SelectQueryBuilder<Crate> => ds.createQueryBuilder(Crate, "c").orderBy("c.id");
  const found = async (builder: SelectQueryBuilder<Depot> | SelectQueryBuilder<Crate>): Promise<number[]> =>
    idsOf(await builder.getMany());
  beforeAll(() => fillYard(ds));

  describe("selecting", () => {
    it("gives entities, with embeddeds and without hidden columns", async () => {
      const depot = await depots().where("d.name = :name", { name: "depot 2" }).getOneOrFail();
      expect(depot).toBeInstanceOf(Depot);
      expect(depot).toEqual({ id: 2, name: "depot 2", open: false, site: { town: "Oslo", gate: 1 } });
      expect(depot.loads).toBe(1);
    });

    it("gives null or an error for no entity, and undefined for no row", async () => {
      const none = depots().where("d.id = 0");
      expect(await none.getOne()).toBeNull();
      expect(await none.getRawOne()).toBeUndefined();
      expect(await none.getExists()).toBe(false);
      await expect(none.getOneOrFail()).rejects.toBeInstanceOf(EntityNotFoundError);
    });

    it("selects some properties, a hidden one among them, and leaves out the key", async () => {
      expect(await depots().select(["d.pin", "d.site.town"]).getOne()).toEqual({
        pin: 111,
        site: { town: "Oslo" },
      });
    });

    it("keys raw rows by alias and column", async () => {
      const row = await depots().select(["d.id", "d.name"]).addSelect("d.pin + 1", "next").getRawOne();
      expect(Object.keys(row)).toEqual(["d_id", "d_depot_name", "next"]);
      expect(Number(row.next)).toBe(112);
    });

    it("fills a property from an expression under its raw key", async () => {
      const depot = await depots().addSelect("d.site.gate", "d_pin").where({ id: 3 }).getOneOrFail();
      expect(depot.pin).toBe(1);
    });

    it("gives raw rows and entities of one statement", async () => {
      const { raw, entities: both } = await depots()
        .select(["d.id", "d.open"])
        .addSelect("d.name", "label")
        .limit(1)
        .getRawAndEntities();
      expect(raw).toEqual([
        { d_id: 1, d_open: db.pick<unknown>({ postgres: true, mysql: 1, sqlite: 1 }), label: "depot 1" },
      ]);
      expect(both).toEqual([{ id: 1, open: true }]);
    });

    it("builds entities beside text that stands for several columns", async () => {
      const builder = depots()
        .select("d.id")
        .addSelect("d.pin AS a, d.name AS b")
        .orderBy("a", "DESC")
        .limit(2);
      expect(await builder.getMany()).toEqual([{ id: 7 }, { id: 6 }]);
    });

    it("gives plain objects, without listeners, from getPartialMany", async () => {
      const [row] = await depots().select(["id", "open"]).getPartialMany();
      expect(row).toStrictEqual({ id: 1, open: true });
    });

    it("follows the entity's own order unless told otherwise", async () => {
      const notices = ds.createQueryBuilder(Notice, "n");
      expect(idsOf(await notices.getMany())).toEqual([2, 1, 3]);
      expect(Number((await notices.clone().select("COUNT(*)", "n").getRawOne()).n)).toBe(3);
      expect(idsOf(await notices.orderBy("n.id").getMany())).toEqual([1, 2, 3]);
    });

    it("groups, and orders by the name of an output", async () => {
      const rows = await crates()
        .select("c.depot", "depot")
        .addSelect("MAX(c.weight)", "top")
        .groupBy("c.depot")
        .having("MAX(c.weight) < :most", { most: 36 })
        .orderBy("top", "DESC")
        .getRawMany();
      expect(rows).toEqual([
        { depot: 5, top: 35 },
        { depot: 6, top: 34 },
        { depot: 1, top: 29 },
      ]);
    });

    it("leaves the original alone when a clone changes", async () => {
      const original = depots().where("d.id < :top", { top: 3 });
      expect(await found(original.clone().setParameter("top", 5).andWhere({ open: true }))).toEqual([1, 3]);
      expect(await found(original)).toEqual([1, 2]);
    });
  });

  describe("conditions", () => {
    it("lets AND bind tighter than OR, and brackets overrule that", async () => {
      expect(await found(depots().where("d.id = 2").orWhere("d.id = 3").andWhere({ open: true }))).toEqual([
        2, 3,
      ]);
      const either = new Brackets((inner) => inner.where("d.id = 2").orWhere({ id: 3 }));
      expect(await found(depots().where(either).andWhere({ open: true }))).toEqual([3]);
      expect(
        await found(depots().where(new NotBrackets((inner) => inner.where({ id: MoreThan(2) })))),
      ).toEqual([1, 2]);
    });

    it("keeps soft-deleted rows out of an OR", async () => {
      expect(await found(crates().where("c.id = 14").orWhere("c.id = 13"))).toEqual([13]);
    });

    it("takes lists, ids and fragments", async () => {
      expect(await found(depots().where("d.id IN (:...ids)", { ids: [4, 2] }))).toEqual([2, 4]);
      expect(await found(depots().where("d.id IN (:...ids)", { ids: [] }))).toEqual([]);
      expect(
        await found(
          depots()
            .whereInIds([1, { id: 5 }])
            .orWhere([{ id: 6 }, { id: In([7]) }]),
        ),
      ).toEqual([1, 5, 6, 7]);
      expect(
        await found(
          depots()
            .where(sql`d.id = ${1} OR d.id = ${2}`)
            .andWhere({ open: false }),
        ),
      ).toEqual([2]);
      const berths = ds.createQueryBuilder(Berth, "b").whereInIds([{ quay: "A", slot: 2 }]);
      expect(await berths.getMany()).toEqual([{ quay: "A", slot: 2, depotNumber: 1 }]);
    });

    it("passes over a missing id, and takes a part of a composite one", async () => {
      expect(await found(depots().whereInIds([undefined, 2, null]))).toEqual([2]);
      const berths = ds.createQueryBuilder(Berth, "b").whereInIds([{ quay: "A" }, {}]);
      expect(await berths.getCount()).toBe(2);
      await expect(berths.delete().execute()).rejects.toThrow(/Berth.slot/);
    });

    it("has helpers for single tests", async () => {
      const builder = crates()
        .whereBetween("weight", 25, 29)
        .whereNotIn("c.id", [33])
        .whereNull("note")
        .whereIn("c.depot", [1, 3, 4]);
      expect(await found(builder)).toEqual([13, 43]);
    });

    it("matches no row with a missing value, and never every row", async () => {
      expect(await found(depots().where({ name: undefined }))).toEqual([]);
      expect(await found(depots().where({ pin: null }))).toEqual([]);
    });

    it("keeps what a filter object held when it was given", async () => {
      const filter = { id: 1 };
      const builder = depots().where(filter);
      filter.id = 2;
      expect(await found(builder.orWhere(filter))).toEqual([1, 2]);
    });

    it("filters through a relation, joined or not", async () => {
      expect(await found(depots().where({ crates: { weight: 8 } }))).toEqual([2]);
      const [depot] = await depots()
        .leftJoinAndSelect("d.crates", "c")
        .where({ crates: { weight: 8 } })
        .getMany();
      expect(idsOf(depot!.crates)).toEqual([21]);
    });
  });

  describe("joins", () => {
    it("builds each entity once from several to-many joins", async () => {
      const [first, last] = await depots()
        .leftJoinAndSelect("d.crates", "c")
        .leftJoinAndSelect("d.routes", "r")
        .leftJoinAndSelect("d.permit", "p")
        .whereInIds([1, 7])
        .addOrderBy("c.id", "DESC")
        .addOrderBy("r.id")
        .getMany();
      expect([idsOf(first!.crates), idsOf(first!.routes), first!.permit]).toEqual([
        [13, 12, 11],
        [1, 2],
        { code: "P1" },
      ]);
      expect(last).toMatchObject({ crates: [], routes: [], permit: null });
    });

    it("nests to-one and to-many relations, and calls each listener once", async () => {
      const crate = await crates()
        .innerJoinAndSelect("c.depot", "d")
        .leftJoinAndSelect("d.routes", "r")
        .addOrderBy("r.id")
        .getOneOrFail();
      expect(crate.depot!.routes.map(({ name }) => name)).toEqual(["coast", "fjord"]);
      expect(crate.depot!.loads).toBe(1);
    });

    it("takes a condition as text or as an object", async () => {
      for (const builder of [
        depots().innerJoinAndSelect("d.crates", "c", "c.weight > :least", { least: 37 }),
        depots().innerJoinAndSelect("d.crates", "c", { weight: MoreThan(37) }),
      ]) {
        expect((await builder.getMany()).map((depot) => idsOf(depot.crates))).toEqual([[24]]);
      }
    });

    it("maps joins to properties that are no relations", async () => {
      const [first, second] = await depots()
        .leftJoinAndMapOne("d.heaviest", "d.crates", "c", "c.weight > 30")
        .leftJoinAndMapMany("d.berths", Berth, "b", "b.depotNumber = d.id")
        .addOrderBy("b.slot")
        .getMany();
      expect(first!.heaviest).toBeNull();
      expect(first!.berths!.map(({ slot }) => slot)).toEqual([1, 2]);
      expect(second).toMatchObject({ heaviest: { id: 24 }, berths: [{ quay: "B" }] });
    });

    it("maps a subquery as an entity", async () => {
      const top = ds
        .createQueryBuilder()
        .select("*")
        .from(Crate, "x")
        .where("x.weight = :weight", { weight: 38 });
      const on = `${ds.driver.escape("top")}.${ds.driver.escape("depotId")} = d.id`;
      const depot = await depots()
        .innerJoinAndMapOne("d.heaviest", top, "top", on, undefined, Crate)
        .getOneOrFail();
      expect(depot.heaviest).toBeInstanceOf(Crate);
      expect(depot.heaviest).toMatchObject({ id: 24, weight: 38 });
    });

    it("loads the ids of a relation", async () => {
      const narrowed = depots().loadRelationIdAndMap("d.crateIds", "d.crates", "c", (ids) =>
        ids.andWhere("c.weight > 10").orderBy("c.id"),
      );
      expect((await narrowed.getOneOrFail()).crateIds).toEqual([12, 13]);
      expect(await crates().select("c.weight").loadAllRelationIds().getOne()).toEqual({
        weight: 9,
        depot: 1,
      });
    });

    it("shows soft-deleted children whether withDeleted comes before the join or after it", async () => {
      const count = async (builder: SelectQueryBuilder<Depot>): Promise<number> =>
        (await builder.getOneOrFail()).crates.length;
      expect(await count(depots().leftJoinAndSelect("d.crates", "c"))).toBe(3);
      expect(await count(depots().withDeleted().leftJoinAndSelect("d.crates", "c"))).toBe(4);
      expect(await count(depots().leftJoinAndSelect("d.crates", "c").withDeleted())).toBe(4);
    });

    it.each([
      [
        "a join's condition",
        (builder: SelectQueryBuilder<Depot>) =>
          builder.leftJoinAndSelect("d.crates", "c", "c.id = 21").where({ id: 2 }),
      ],
      [
        "a where",
        (builder: SelectQueryBuilder<Depot>) =>
          builder.leftJoinAndSelect("d.crates", "c").where("weight = 8"),
      ],
      [
        "a limit",
        (builder: SelectQueryBuilder<Depot>) =>
          builder.innerJoinAndSelect("d.crates", "c").orderBy("c.id").offset(3).limit(1),
      ],
    ])("does not let save detach children that %s left out", (_, narrow) =>
      briefly(ds, async (manager) => {
        const depot = await narrow(manager.createQueryBuilder(Depot, "d")).getOneOrFail();
        expect(idsOf(depot.crates)).toEqual([21]);
        await manager.save(Object.assign(depot, { name: "renamed" }));
        expect(await manager.countBy(Crate, { depot: { id: 2 } })).toBe(4);
      }),
    );
  });

  describe("pages", () => {
    const loaded = (): SelectQueryBuilder<Depot> => depots().innerJoinAndSelect("d.crates", "c");

    it("counts entities with take, and rows with limit", async () => {
      const page = await loaded().skip(1).take(2).getMany();
      expect(page.map((depot) => [depot.id, depot.crates.length])).toEqual([
        [2, 4],
        [3, 4],
      ]);
      expect((await loaded().limit(4).getMany()).map((depot) => depot.crates.length)).toEqual([3, 1]);
      expect(await found(depots().leftJoinAndSelect("d.crates", "c").skip(5))).toEqual([6, 7]);
      expect(await found(loaded().take(0))).toEqual([]);
    });

    it("gives full pages, and each entity once, in an order by a to-many column", async () => {
      const byWeight = loaded().orderBy("c.weight").take(3);
      const [first, total] = await byWeight.getManyAndCount();
      expect([idsOf(first), total]).toEqual([[6, 5, 4], 6]);
      expect(await found(byWeight.skip(3))).toEqual([3, 2, 1]);
    });

    it("pages in an order by an expression, or by the name of one", async () => {
      expect(await found(loaded().orderBy("ABS(d.id - 4)").take(3))).toEqual([4, 3, 5]);
      expect(
        await found(
          loaded().addSelect("ABS(d.id - :near)", "gap").setParameter("near", 6).orderBy("gap").take(2),
        ),
      ).toEqual([6, 5]);
      expect(await found(loaded().addSelect("ABS(d.id - 1) AS gap").orderBy("gap").take(2))).toEqual([1, 2]);
    });

    it("pages and counts groups", async () => {
      const busy = depots()
        .leftJoin("d.crates", "c")
        .addSelect("COUNT(c.id)", "n")
        .groupBy("d.id")
        .having("COUNT(c.id) > 0");
      const [page, total] = await busy.orderBy("n").take(2).getManyAndCount();
      expect([idsOf(page), total]).toEqual([[1, 2], 6]);
    });

    it("pages and counts entities with a composite key", async () => {
      const berths = ds
        .createQueryBuilder(Berth, "b")
        .innerJoin(Crate, "c", "c.depot = b.depotNumber")
        .orderBy("b.slot", "DESC");
      expect(await berths.take(2).getManyAndCount()).toMatchObject([
        [
          { quay: "A", slot: 2 },
          { quay: "A", slot: 1 },
        ],
        3,
      ]);
    });

    it("counts past the last page, and whatever the limits", async () => {
      expect(await loaded().skip(10).take(2).getManyAndCount()).toEqual([[], 6]);
      expect(await loaded().limit(1).getCount()).toBe(6);
      expect(await ds.createQueryBuilder(Route, "r").getCount()).toBe(2);
    });
  });

  describe("setFindOptions", () => {
    it("adds relations, a selection, a filter, an order and a page", async () => {
      const options = {
        select: { id: true, crates: { weight: true } },
        relations: { crates: true },
        where: { open: false },
        order: { id: "DESC", crates: { weight: "ASC" } },
        take: 2,
      } as const;
      const page = await ds
        .createQueryBuilder(Depot, "d")
        .setFindOptions(options)
        .andWhere("d.id < 6")
        .getMany();
      expect(idsOf(page)).toEqual([4, 2]);
      expect(page[0]).toEqual({ id: 4, crates: [6, 16, 26, 36].map((weight) => ({ weight })) });
    });

    it("is as strict as find", async () => {
      await expect(
        depots()
          .setFindOptions({ where: { name: undefined } })
          .getMany(),
      ).rejects.toThrow(/Undefined value/);
      expect(() => depots().setFindOptions({ order: { "(select 1)": "ASC" } as never })).toThrow(
        /was not found/,
      );
      expect(() => depots().setFindOptions({ tak: 1 } as never)).toThrow(/Did you mean "take"/);
    });
  });
});
