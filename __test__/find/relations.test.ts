import { type FindManyInput, In, LessThan, MoreThan } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import {
  Crate,
  Depot,
  entities,
  ids,
  Keeper,
  Label,
  Region,
  Site,
  sortedIds,
  StatementLog,
  stock,
  undone,
  upTo,
} from "./depots";

const weights = (depot: Depot): number[] => depot.crates.map(({ weight }) => weight);

eachDatabase((db) => {
  const logger = new StatementLog();
  const ds = db.dataSource({ entities, logger, logging: true, poolSize: 2 });
  const depots = ds.getRepository(Depot);
  beforeAll(() => stock(ds));

  describe.each(["join", "query"] as const)("by %s", (relationLoadStrategy) => {
    const find = (options: FindManyInput<Depot>): Promise<Depot[]> =>
      depots.find({ order: { id: "ASC" }, ...options, relationLoadStrategy });

    it("loads every kind of relation", async () => {
      const relations = { region: true, keeper: true, crates: true, labels: true };
      const [birch, fir] = await find({ where: { id: In([2, 6]) }, relations });
      expect(birch).toMatchObject({
        region: { id: 1, name: "North" },
        keeper: { id: 1, name: "Wren" },
        labels: [{ id: 2, text: "dry" }],
      });
      expect(sortedIds(birch!.crates)).toEqual([5, 6, 7, 8]);
      expect(fir).toMatchObject({ region: null, keeper: null, labels: [] });
      const parts = [birch, birch!.site, birch!.region, birch!.keeper, birch!.crates[0], birch!.labels[0]];
      expect(parts.map((part) => part!.constructor)).toEqual([Depot, Site, Region, Keeper, Crate, Label]);
    });

    it("loads nested relations, named by object or by path", async () => {
      const [cedar] = await find({
        where: { id: 3 },
        relations: { keeper: { depot: { labels: { depots: true } } } },
      });
      const labels = cedar!.keeper!.depot.labels.toSorted((first, second) => first.id - second.id);
      expect(labels.map((label) => sortedIds(label.depots))).toEqual([
        [1, 3],
        [1, 2, 3],
        [3, 5],
      ]);
      expect(await find({ where: { id: 3 }, relations: ["keeper.depot.labels.depots"] })).toEqual([cedar]);
    });

    it("loads only what is selected, keys or no keys", async () => {
      const select = { name: true, site: { city: true }, region: { name: true }, crates: { weight: true } };
      const order = { crates: { weight: "ASC" } } as const;
      expect(
        await find({ where: { id: 1 }, select, order, relations: { region: true, crates: true } }),
      ).toEqual([
        {
          name: "Alder",
          site: { city: "Oslo" },
          region: { name: "North" },
          crates: [4, 8, 15, 22].map((weight) => ({ weight })),
        },
      ]);
    });

    it("thins a collection by the filter that looks into it", async () => {
      const found = await find({ where: { crates: { weight: MoreThan(22) } }, relations: { crates: true } });
      expect(found.map((depot) => [depot.id, weights(depot)])).toEqual([
        [2, [25]],
        [4, [24]],
        [6, [23]],
      ]);
    });

    it("keeps the whole collection of an owner that another alternative let in", async () => {
      const where = [{ name: "Alder" }, { crates: { weight: 25 } }];
      const found = await find({ where, relations: { crates: true } });
      expect(found.map((depot) => sortedIds(depot.crates))).toEqual([[1, 2, 3, 4], [7]]);
    });

    it("thins a collection behind a to-one relation", async () => {
      const keepers = await ds.manager.find(Keeper, {
        where: { depot: { crates: { weight: 3 } } },
        relations: { depot: { crates: true } },
        relationLoadStrategy,
      });
      expect(keepers.map(({ name, depot }) => [name, weights(depot)])).toEqual([["Tern", [3]]]);
    });

    it("leaves out soft-deleted children, unless asked", async () => {
      const options = { where: { id: 1 }, relations: { crates: true } };
      expect(sortedIds((await find(options))[0]!.crates)).toEqual([1, 2, 3, 4]);
      expect(sortedIds((await find({ withDeleted: true, ...options }))[0]!.crates)).toEqual([1, 2, 3, 4, 25]);
    });

    it("gives whole pages when ordering by a to-many column", async () => {
      const options = {
        relations: { crates: true },
        where: { id: LessThan(7) },
        take: 3,
        relationLoadStrategy,
      };
      const order = { crates: { weight: "DESC" } } as const;
      const [first, total] = await depots.findAndCount({ ...options, order });
      const [second, again] = await depots.findAndCount({ ...options, order, skip: 3 });
      expect([ids(first), ids(second), total, again]).toEqual([[2, 4, 6], [1, 3, 5], 6, 6]);
      expect(weights(first[0]!)).toEqual([25, 18, 11, 7]);
    });

    it("sees what its transaction has not committed", () =>
      undone(ds, async (manager) => {
        await manager.insert(Crate, { id: 30, weight: 30, depotId: 7 });
        const relations = { crates: { depot: true }, labels: true };
        const gum = await manager.findOneOrFail(Depot, { where: { id: 7 }, relations, relationLoadStrategy });
        expect(gum.crates).toMatchObject([{ id: 30, depot: { name: "Gum" } }]);
      }));

    it("finishes 20 finds at once on a pool of 2", async () => {
      const relations = { region: true, crates: { depot: true }, labels: { depots: true } };
      const all = await Promise.all(upTo(20).map(() => find({ relations })));
      expect(all.map((found) => found.flatMap((depot) => depot.crates).length)).toEqual(Array(20).fill(24));
    });
  });

  it("reads each collection once, whatever the number of owners", async () => {
    const relations = { region: true, keeper: true, crates: true, labels: true };
    const sent = await logger.of(() => depots.find({ relations, comment: "stocktaking" }));
    expect(sent).toEqual(Array(3).fill(expect.stringContaining("/* stocktaking */")));
    // Sibling collections in one statement would multiply each other's rows.
    expect(sent.filter((text) => text.includes("weight") && text.includes("label"))).toEqual([]);
    expect(await logger.of(() => depots.find({ relations, where: { id: 8 } }))).toHaveLength(1);
    expect(await logger.of(() => depots.find({ relations, relationLoadStrategy: "query" }))).toHaveLength(5);
  });

  it("gives copies of one owner arrays of their own", async () => {
    const [first, second] = await ds.manager.find(Crate, {
      where: { depotId: 1 },
      relations: ["depot.labels"],
    });
    first!.depot!.labels.pop();
    expect(second!.depot!.labels).toHaveLength(2);
  });

  it("does not let a save detach the children that a filter kept out", () =>
    undone(ds, async (manager) => {
      const where = { id: 3, crates: { weight: MoreThan(10) }, labels: { text: "dry" } };
      const cedar = await manager.findOneOrFail(Depot, { where, relations: { crates: true, labels: true } });
      cedar.name = "Cypress";
      cedar.crates = cedar.crates.filter(({ weight }) => weight !== 21);
      await manager.save(cedar);
      const saved = await manager.findOneOrFail(Depot, { where: { id: 3 }, relations: ["crates", "labels"] });
      expect([sortedIds(saved.crates), sortedIds(saved.labels)]).toEqual([
        [9, 11, 12],
        [1, 2, 3],
      ]);
    }));

  it("puts ids in place of relations", async () => {
    const cedar = await depots.findOne({ where: { id: 3 }, loadRelationIds: true });
    expect(cedar).toMatchObject({ region: 2, keeper: 2, crates: [9, 10, 11, 12], labels: [1, 2, 3] });
    const loadRelationIds = { relations: ["labels", "region"], disableMixedMap: true };
    const elm = await depots.findOneOrFail({ where: { id: 5 }, loadRelationIds });
    expect([elm.region, elm.labels, elm.crates]).toEqual([null, [{ id: 3 }], undefined]);
  });

  describe("select", () => {
    const keeper = (select?: FindManyInput<Keeper>["select"]): Promise<Keeper | null> =>
      ds.manager.findOne(Keeper, { where: { id: 1 }, select });

    it("reads a hidden column only when it is named", async () => {
      expect(await keeper()).toEqual({ id: 1, name: "Wren", version: 1 });
      expect(await keeper(["pin"])).toEqual({ pin: "1111" });
    });

    it("leaves out a column that is turned down", async () => {
      expect(await keeper({ name: false })).toEqual({ id: 1, version: 1 });
    });

    it("takes a whole embedded, and a virtual column", async () => {
      const found = await depots.findOne({ where: { id: 3 }, select: { site: true, twice: true } });
      expect(found).toEqual({ site: { city: "Turku", floor: 3 }, twice: 60 });
    });
  });

  describe("order", () => {
    const cases: [FindManyInput<Depot>, number[]][] = [
      [{ order: { site: { city: "desc" }, capacity: -1 } }, [4, 3, 7, 6, 5, 2, 1]],
      [{ order: { site: { floor: { direction: "ASC", nulls: "LAST" } }, id: 1 } }, [1, 5, 6, 3, 2, 4, 7]],
      [{ order: { site: { floor: { direction: "DESC", nulls: "first" } }, id: 1 } }, [2, 4, 7, 3, 5, 6, 1]],
      [
        { order: { region: { name: { direction: "ASC", nulls: "last" } }, id: "DESC" } },
        [7, 4, 3, 2, 1, 6, 5],
      ],
      [{ order: { crates: { weight: { direction: "ASC", nulls: "last" } } } }, [5, 3, 1, 6, 4, 2, 7]],
      [
        { order: { crates: { weight: "ASC" } }, where: { crates: { weight: MoreThan(20) } } },
        [3, 1, 6, 4, 2],
      ],
      [{ orderBy: { id: "DESC" }, skip: 5 }, [2, 1]],
      [{ order: { id: "ASC" }, limit: [2, 2] }, [3, 4]],
      [{ take: 0 }, []],
    ];

    it.each(cases)("follows %j", async (options, expected) => {
      expect(ids(await depots.find(options))).toEqual(expected);
    });

    it("sorts nested collections", async () => {
      const order = { id: "ASC", depots: { capacity: "DESC", crates: { weight: "ASC" } } } as const;
      const [cold] = await ds.manager.find(Label, {
        relations: { depots: { crates: true } },
        order,
        take: 1,
      });
      expect(cold!.depots.map(weights)).toEqual([
        [3, 10, 14, 21],
        [4, 8, 15, 22],
      ]);
    });
  });

  it("finds only the soft-deleted", async () => {
    expect(ids(await ds.manager.find(Crate, { onlyDeleted: true }))).toEqual([25]);
  });

  const cyclic: Record<string, unknown> = {};
  cyclic.keeper = { depot: cyclic };

  it.each([
    [{ order: { "(select 1)": "ASC" } }, /"\(select 1\)" was not found/],
    [{ order: { id: "asc, 2" } }, /Depot\.id is "ASC" or "DESC", not "asc, 2"/],
    [{ order: { id: { direction: "ASC", nulls: "first; --" } } }, /"nulls" in the order of Depot\.id/],
    [{ order: { region: { nmae: "ASC" } } }, /"nmae" was not found in "Region"/],
    [{ select: { crates: { mass: true } } }, /"mass" was not found in "Crate"/],
    [{ relations: { crate: true } }, /Did you mean "crates"/],
    [{ relations: ["name"] }, /Depot\.name is a column/],
    [{ relations: cyclic }, /"relations" is nested more than 32 levels/],
    [{ loadRelationIds: { relations: ["sheds"] } }, /"sheds" was not found/],
    [{ relationLoadStrategy: "lazy" }, /"join" or "query"/],
    [{ take: -1 }, /"take" is a whole number/],
    [{ skip: "1; --" }, /"skip" is a whole number/],
    [{ onlyDeleted: true }, /Depot has none/],
  ])("refuses bad options before any SQL: %#", async (options, message) => {
    expect(await logger.of(() => expect(depots.find(options as never)).rejects.toThrow(message))).toEqual([]);
  });

  it("reads a chain of to-one relations as deep as options may nest", async () => {
    const path = Array(15).fill("keeper.depot").join(".");
    let [depot] = await depots.find({ where: { id: 2 }, relations: [path] });
    for (let step = 0; step < 15; step++) depot = depot!.keeper!.depot;
    expect(depot).toMatchObject({ name: "Birch" });
  });
});
