import {
  And,
  Any,
  Between,
  type DataSource,
  EntityNotFoundError,
  EntityPropertyNotFoundError,
  Equal,
  type FindManyInput,
  ILike,
  In,
  IsNull,
  LessThan,
  LessThanOrEqual,
  Like,
  MoreThan,
  MoreThanOrEqual,
  Not,
  Or,
  Raw,
  sql,
} from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Crate, Depot, entities, Keeper, Label, sortedIds, StatementLog, stock, upTo } from "./depots";

type Where = FindManyInput<Depot>["where"];
type Case = [name: string, where: Where, ids: number[]];

const OPERATORS: Case[] = [
  ["two properties", { name: "Cedar", capacity: 30 }, [3]],
  ["alternatives", [{ name: "Elm" }, { capacity: 10, name: "Alder" }], [1, 5]],
  ["many alike alternatives", [1, 3, 5, 9].map((id) => ({ id, capacity: 10 * Math.min(id, 3) })), [1, 3]],
  ["alternatives that a condition switched off", [false, undefined, { name: "Elm" }] as never, [5]],
  ["Equal", { name: Equal("Fir") }, [6]],
  ["Not of a value, which passes over NULL", { motto: Not("axb") }, [1, 3, 6]],
  ["Not of an operator", { capacity: Not(MoreThan(20)) }, [1, 2]],
  ["LessThan", { capacity: LessThan(20) }, [1]],
  ["LessThanOrEqual", { capacity: LessThanOrEqual(20) }, [1, 2]],
  ["MoreThanOrEqual", { capacity: MoreThanOrEqual(60) }, [6, 7]],
  ["Between", { capacity: Between(20, 40) }, [2, 3, 4]],
  ["Like", { motto: Like("a_b") }, [3, 4]],
  ["ILike", { name: ILike("%DA%") }, [3]],
  ["In", { name: In(["Gum", "Oak", "Elm"]) }, [5, 7]],
  ["an empty In", { id: In([]) }, []],
  ["Not of an empty In", { id: Not(In([])) }, upTo(7)],
  ["Any", { id: Any([2, 4]) }, [2, 4]],
  ["IsNull", { motto: IsNull() }, [2, 5, 7]],
  ["And", { capacity: And(MoreThan(10), LessThan(50), Not(Equal(30))) }, [2, 4]],
  ["Or beside another property", { capacity: Or(Equal(10), MoreThan(50)), motto: Not(IsNull()) }, [1, 6]],
  ["Raw text", { capacity: Raw("id + 27") }, [3]],
  ["Raw as an operand", { capacity: MoreThan(Raw("id + 50") as never) }, [6, 7]],
  ["Raw with OR inside", { id: Raw((id) => `${id} = 1 OR ${id} = 2`), name: "Birch" }, [2]],
  ["Raw with a list", { name: Raw((name) => `${name} IN (:...names)`, { names: ["Elm", "Fir"] }) }, [5, 6]],
  [
    "two Raw that name one parameter",
    { id: Raw((id) => `${id} > :v`, { v: 2 }), capacity: Raw((held) => `${held} < :v`, { v: 50 }) },
    [3, 4],
  ],
  ["a fragment", { id: sql`capacity > ${60}` }, [7]],
  ["an embedded", { site: { city: "Riga", floor: Not(IsNull()) } }, [5, 6]],
  ["alternatives in an embedded", { site: [{ city: "Oslo" }, { floor: 3 }] }, [1, 2, 3]],
  ["a virtual column", { twice: 80 }, [4]],
];

const RELATIONS: Case[] = [
  ["a to-one property", { region: { name: "East" } }, [3, 4, 7]],
  ["a to-one key", { region: { id: 1 } }, [1, 2]],
  ["a bare id for a to-one", { region: 1 as never }, [1, 2]],
  ["operators on a to-one", { region: Or(IsNull(), In([{ id: 1 }])) }, [1, 2, 5, 6]],
  ["an OR across a to-one", [{ region: { name: "North" } }, { name: "Fir" }], [1, 2, 6]],
  [
    "Raw through a relation",
    { region: { name: Raw((name) => `LOWER(${name}) = :n`, { n: "north" }) } },
    [1, 2],
  ],
  ["the inverse of a one-to-one", { keeper: { name: "Tern" } }, [3]],
  ["a missing inverse one-to-one", { keeper: IsNull(), capacity: LessThan(50) }, [1, 4]],
  ["a to-many property, each owner once", { crates: { weight: MoreThan(20) } }, [1, 2, 3, 4, 6]],
  ["two conditions on one child", { crates: { weight: 8, id: 2 } }, []],
  ["no soft-deleted child", { crates: { weight: 99 } }, []],
  ["a many-to-many", { labels: { text: "bonded" } }, [3, 5]],
  ["a way through three relations", { labels: { depots: { keeper: { name: "Wren" } } } }, [1, 2, 3]],
  ["a NULL child, as under a left join", { crates: { id: IsNull() } }, [7]],
  ["the same in Raw", { labels: { id: Raw((id) => `${id} IS NULL`) } }, [4, 6, 7]],
  ["the size of a collection", { labels: MoreThan(1) }, [1, 3]],
  ["having any", { labels: true }, [1, 2, 3, 5]],
  ["having none", { crates: false }, [7]],
];

const OBJECTS: Case[] = [
  ["comparisons", { capacity: { gt: 10, lte: 40, ne: 30 } }, [2, 4]],
  ["between, gte and lt", { capacity: { between: [20, 50] }, id: { gte: 3, lt: 5 } }, [3, 4]],
  ["an array", { name: ["Elm", "Gum"] }, [5, 7]],
  ["in and notIn", { id: { in: [1, 2, 3], notIn: [2] } }, [1, 3]],
  ["null", { motto: null }, [2, 5, 7]],
  ["eq and ne with null", { motto: { ne: null }, site: { floor: { eq: null } } }, [4]],
  ["isNull", { motto: { isNull: false } }, [1, 3, 4, 6]],
  ["not around operators", { capacity: { not: { gt: 20 } } }, [1, 2]],
  ["like and notLike", { motto: { like: "%full", notLike: "500%" } }, [1]],
  ["ilike", { name: { ilike: "e%" } }, [5]],
  ["contains, with a wildcard as text", { motto: { contains: "_" } }, [3]],
  ["startsWith", { motto: { startsWith: "50%" } }, [1]],
  ["endsWith", { name: { endsWith: "r" } }, [1, 3, 6]],
  ["OR, AND and NOT", { OR: [{ id: 1 }, { AND: [{ id: { gt: 4 } }, { NOT: { name: "Fir" } }] }] }, [1, 5, 7]],
  ["an empty array for a relation", { region: [] }, []],
  ["an empty OR", { OR: [] }, []],
  ["operators on a relation's key", { region: { in: [2] } as never }, [3, 4, 7]],
];

const cyclic: Record<string, unknown> = {};
cyclic.crates = { depot: cyclic };

const REFUSED: [name: string, where: unknown, message: RegExp][] = [
  ["undefined", { name: undefined }, /Undefined value .* 'Depot\.name'/],
  ["null", { motto: null }, /Null value .* 'Depot\.motto'/],
  ["undefined for a relation", { region: undefined }, /'Depot\.region'/],
  ["undefined inside a relation", { region: { id: undefined } }, /'Region\.id'/],
  ["undefined in an operator", { id: Not(undefined) }, /'Depot\.id'/],
  ["undefined in a list", { id: In([1, undefined]) }, /'Depot\.id'/],
  ["a list that is none", { id: In(3 as never) }, /Depot\.id takes an array/],
  ["an unknown property", { nmae: "Elm" }, /"nmae" was not found in "Depot"/],
  ["an unknown property of an embedded", { site: { town: "Oslo" } }, /"site\.town"/],
  ["an object for a scalar", { name: { name: "x", capacity: 9 } }, /Depot\.name takes .* an object/],
  ["an operator object, while they are off", { capacity: { gt: 0 } }, /Depot\.capacity takes/],
  ["an array, while operator objects are off", { id: [1, 2] }, /Depot\.id takes/],
  ["OR, while operator objects are off", { OR: [{ id: 1 }] }, /"OR" was not found/],
  ["an operator that went through JSON", JSON.parse(JSON.stringify({ id: MoreThan(0) })), /Depot\.id takes/],
  ["a promise that was not awaited", { region: Promise.resolve({ id: 1 }) }, /Region .* not a Promise/],
  ["a Map", new Map([["id", 1]]), /not a Map/],
  ["a bare id", 3, /A filter on Depot is an object/],
  ["a filter that contains itself", cyclic, /contains itself/],
];

eachDatabase((db) => {
  const logger = new StatementLog();
  const ds = db.dataSource({ entities, logger, logging: true });
  const lenient = db.manager({ entities, synchronize: false });
  beforeAll(() => stock(ds));

  const found = async (where: unknown, { manager }: Pick<DataSource, "manager"> = ds): Promise<number[]> =>
    sortedIds(await manager.findBy(Depot, where as never));

  it.each([...OPERATORS, ...RELATIONS])("filters by %s", async (_, where, expected) => {
    expect(await found(where)).toEqual(expected);
    expect(await ds.manager.count(Depot, { where })).toBe(expected.length);
  });

  it.each(OBJECTS)("with operator objects, filters by %s", async (_, where, expected) => {
    expect(await found(where, { manager: lenient })).toEqual(expected);
  });

  it.each(REFUSED)("refuses %s before any SQL", async (_, where, message) => {
    const sent = await logger.of(() =>
      expect(ds.manager.findOneBy(Depot, where as never)).rejects.toThrow(message),
    );
    expect(sent).toEqual([]);
  });

  it("names a misspelt operator", async () => {
    const where = { id: { gt: 1, ltee: 5 } };
    await expect(found(where, { manager: lenient })).rejects.toThrow(/"ltee" .* Did you mean "lte"/);
    await expect(found({ id: { in: undefined } }, { manager: lenient })).rejects.toThrow(/'Depot\.id\.in'/);
  });

  it("drops null and undefined only when told to, and never an operator", async () => {
    const invalidWhereValuesBehavior = { null: "ignore", undefined: "ignore" };
    const loose = await db.open({ entities, synchronize: false, invalidWhereValuesBehavior });
    expect(await found({ motto: null, name: undefined, id: LessThan(3) }, loose)).toEqual([1, 2]);
    expect(await found({ id: MoreThan(undefined) }, loose)).toEqual([]);
  });

  it("takes a list of any length, with one plan", async () => {
    const sent = await logger.of(async () => {
      expect(await found({ id: In(upTo(70_000)) })).toEqual(upTo(7));
      expect(await found(upTo(5000).map((id) => ({ id: id + 5, capacity: 60 })))).toEqual([6]);
    });
    expect(sent).toHaveLength(2);
  });

  it("keeps apart filters that differ only in where a value goes", async () => {
    expect(await found({ id: 2, capacity: 20 })).toEqual([2]);
    expect(await found({ capacity: 2, id: 20 })).toEqual([]);
    expect(await found([{ id: 2 }, { capacity: 30 }])).toEqual([2, 3]);
  });

  it("lets a loaded entity stand for its row, even once it is stale", async () => {
    const depot = await ds.manager.findOneByOrFail(Depot, { id: 2 });
    depot.name = "Renamed";
    expect(sortedIds(await ds.manager.findBy(Crate, { depot }))).toEqual([5, 6, 7, 8]);
  });

  it("knows an operator by its mark, not by its class", async () => {
    expect(await found({ id: { ...MoreThan(6) } })).toEqual([7]);
  });

  describe("methods", () => {
    const depots = ds.getRepository(Depot);

    it("finds one, or null", async () => {
      expect(await depots.findOneBy({ id: 5 })).toEqual({
        id: 5,
        name: "Elm",
        capacity: 50,
        motto: null,
        site: { city: "Riga", floor: 2 },
      });
      expect(await depots.findOne({ where: { id: 8 } })).toBeNull();
    });

    it("fails by rejecting", async () => {
      await expect(depots.findOneByOrFail({ id: 8 })).rejects.toThrow(EntityNotFoundError);
      await expect(depots.findOneOrFail({ where: { id: 8 } })).rejects.toThrow(/"Depot" matching/);
      await expect(depots.findOne({})).rejects.toThrow(/selection conditions/);
      await expect(depots.findOneBy(undefined as never)).rejects.toThrow(/selection conditions/);
      await expect(depots.find({ id: 1 } as never)).rejects.toThrow(/"id" is not an option/);
      await expect(ds.manager.find("Shed")).rejects.toThrow(/No metadata for "Shed"/);
    });

    it("lets by the other members of a request object, but no misspelt option", async () => {
      const request = { page: 1, search: "E", name: "Elm", skip: "", take: "2" };
      expect(await depots.find({ ...request, where: { name: request.name } } as never)).toHaveLength(1);
      await expect(depots.find({ wehre: { id: 1 } } as never)).rejects.toThrow(/Did you mean "where"/);
      await expect(depots.find({ join: {} } as never)).rejects.toThrow(/"join" is not an option/);
    });

    it("counts", async () => {
      expect(await ds.manager.count(Crate)).toBe(25);
      expect(await ds.manager.count(Crate, { withDeleted: true, take: 2 })).toBe(26);
      expect(await depots.countBy({ site: { city: "Riga" } })).toBe(3);
      expect(await depots.count({ select: { site: { city: true } } })).toBe(3);
      expect(await depots.findAndCountBy({ id: 9 })).toEqual([[], 0]);
    });

    it("tells whether any exists", async () => {
      expect(await ds.manager.existsBy(Label, { depots: { name: "Elm" } })).toBe(true);
      expect(await ds.manager.exists(Keeper, { where: { name: "Rook" } })).toBe(false);
    });

    it("aggregates each entity once, however many children match", async () => {
      expect(await depots.sum("capacity", { labels: { id: In([1, 2]) } })).toBe(60);
      expect(await depots.average("capacity", { id: In([1, 2, 3, 5]) })).toBe(27.5);
      expect([await depots.minimum("capacity"), await depots.maximum("capacity")]).toEqual([10, 70]);
      expect(await depots.sum("capacity", { id: 8 })).toBeNull();
      await expect(depots.sum("1); --" as never)).rejects.toThrow(EntityPropertyNotFoundError);
    });
  });
});
