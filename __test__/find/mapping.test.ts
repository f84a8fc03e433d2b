import {
  AfterLoad,
  ArrayContainedBy,
  ArrayContains,
  ArrayOverlap,
  BaseEntity,
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  In,
  IsNull,
  JoinColumn,
  JoinTable,
  JsonContains,
  ManyToMany,
  ManyToOne,
  Not,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  RelationId,
  TableInheritance,
} from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase, runScript } from "../support";
import { ids, sortedIds, StatementLog, undone } from "./depots";

const cents = { to: (euros: number) => euros * 100, from: (stored: number) => stored / 100 };

@Entity({ orderBy: { code: "DESC" } })
class Port {
  @PrimaryColumn({ length: 8 }) code!: string;
  @DeleteDateColumn() closed!: Date | null;
  @OneToMany(() => Pier, (pier) => pier.port) piers!: Promise<Pier[]>;
}

@Entity()
class Pier {
  @PrimaryColumn({ length: 8 }) portCode!: string;
  @PrimaryColumn() number!: number;
  @Column({ transformer: cents }) fee!: number;
  @ManyToOne(() => Port, (port) => port.piers) @JoinColumn({ name: "portCode" }) port!: Promise<Port | null>;
  @OneToMany(() => Vessel, (vessel) => vessel.pier) vessels!: Vessel[];
  @RelationId((pier: Pier) => pier.vessels) vesselIds!: number[];
  @RelationId((pier: Pier) => pier.vessels, "v", (query) => query.andWhere("v.name <> 'Auk'"))
  otherIds!: number[];
}

class Papers {
  @Column({ default: "none" }) flag!: string;
  @ManyToOne(() => Port) home!: Port | null;
}

@Entity()
@TableInheritance({ column: { type: "varchar", name: "kind" } })
class Vessel {
  @PrimaryColumn() id!: number;
  @Column() name!: string;
  @Column(() => Papers) papers!: Papers;
  @ManyToOne(() => Pier, (pier) => pier.vessels) pier!: Pier | null;
  @RelationId((vessel: Vessel) => vessel.pier) pierKey!: { portCode: string; number: number } | null;
  @ManyToOne(() => Skipper, { createForeignKeyConstraints: false })
  @JoinColumn({ name: "ownerName", referencedColumnName: "name" })
  owner!: Relation<Skipper> | null;
  greeting?: string;

  @AfterLoad() greet(): void {
    this.greeting = `${this.name} at ${this.pier?.number}`;
  }
}

@ChildEntity()
class Ferry extends Vessel {
  @Column() seats!: number;
  @ManyToMany(() => Pier) @JoinTable() stops!: Pier[];
}

@ChildEntity()
class Tug extends Vessel {
  @ManyToOne(() => Skipper, { eager: true }) skipper!: Relation<Skipper> | null;
}

@Entity()
class Skipper extends BaseEntity {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
}

eachDatabase((db) => {
  const logger = new StatementLog();
  const ds = db.dataSource({ entities: [Port, Pier, Vessel, Ferry, Tug, Skipper], logger, logging: true });
  const { manager } = ds;
  const [west1, west2, east1] = [
    ["west", 1],
    ["west", 2],
    ["east", 1],
  ].map(([portCode, number]) => ({
    portCode: portCode as string,
    number: number as number,
  }));

  beforeAll(async () => {
    await manager.insert(Port, [
      { code: "east" },
      { code: "west" },
      { code: "old", closed: new Date(2031, 0, 1) },
    ]);
    await manager.insert(
      Pier,
      [west1, west2, east1].map((key, index) => ({ ...key, fee: index + 1 })),
    );
    const skipper = await Skipper.save({ name: "Dunlin" });
    await manager.save([
      manager.create(Ferry, { id: 1, name: "Auk", seats: 90, pier: west1, stops: [west2!, east1!] }),
      manager.create(Tug, { id: 2, name: "Brant", pier: west1, skipper, papers: { home: { code: "east" } } }),
      manager.create(Vessel, { id: 3, name: "Coot", papers: { home: { code: "old" } } }),
    ]);
  });

  describe("composite and text keys", () => {
    it.each(["join", "query"] as const)("link in both directions, by %s", async (relationLoadStrategy) => {
      const piers = await manager.find(Pier, {
        relations: { vessels: true },
        order: { fee: "ASC" },
        relationLoadStrategy,
      });
      expect(piers.map((pier) => sortedIds(pier.vessels))).toEqual([[1, 2], [], []]);
      const ferry = await manager.findOneOrFail(Ferry, {
        where: { id: 1 },
        relations: { pier: true, stops: true },
        order: { stops: { fee: "DESC" } },
        relationLoadStrategy,
      });
      expect(ferry).toMatchObject({ pier: west1, stops: [east1, west2] });
    });

    it("filter a relation", async () => {
      expect(sortedIds(await manager.findBy(Vessel, { pier: In([west1, east1]) }))).toEqual([1, 2]);
      expect(ids(await manager.findBy(Vessel, { pier: IsNull() }))).toEqual([3]);
    });

    if (db.family === "mysql") {
      it("match as the database's collation does", () =>
        undone(ds, async (inner) => {
          await inner.insert(Pier, { portCode: "EAST", number: 2, fee: 1 });
          const east = await inner.findOneOrFail(Port, {
            where: { code: "east" },
            relations: { piers: true },
          });
          expect(await east.piers).toHaveLength(2);
        }));
    }
  });

  it("transforms operands, and leaves the operator fit for another call", async () => {
    const fee = Not(In([1, 2]));
    expect(await manager.findBy(Pier, { fee })).toMatchObject([{ fee: 3 }]);
    expect(await manager.findBy(Pier, { fee })).toMatchObject([{ fee: 3 }]);
  });

  it("sorts by the entity's own order when none is given", async () => {
    expect((await manager.find(Port)).map(({ code }) => code)).toEqual(["west", "east"]);
  });

  it("gives each row of a shared table its class, and only that class's members", async () => {
    const vessels = await manager.find(Vessel, { order: { id: "ASC" }, relations: ["stops"] });
    expect(vessels.map((vessel) => vessel.constructor)).toEqual([Ferry, Tug, Vessel]);
    const special = (vessel: Vessel): string[] =>
      ["seats", "stops", "skipper"].filter((name) => name in vessel);
    expect(vessels.map(special)).toEqual([["seats", "stops"], ["skipper"], []]);
    expect(ids(await manager.find(Tug))).toEqual([2]);
  });

  it("loads eager relations at any depth, unless told not to", async () => {
    const options = { where: { ...west1, vessels: { id: 2 } }, relations: { vessels: true } };
    expect(await manager.findOne(Pier, options)).toMatchObject({
      vessels: [{ skipper: { name: "Dunlin" } }],
    });
    const lean = await manager.findOneOrFail(Pier, { ...options, loadEagerRelations: false });
    expect(lean.vessels[0]).not.toHaveProperty("skipper");
  });

  it("loads, filters and sorts by a relation inside an embedded", async () => {
    const found = await manager.find(Vessel, {
      where: { papers: { home: { code: "east" } } },
      relations: { papers: { home: true } },
      order: { papers: { home: { code: "ASC" } } },
    });
    expect(found).toMatchObject([{ id: 2, papers: { flag: "none", home: { code: "east" } } }]);
  });

  it("hides a soft-deleted to-one, and a save keeps it attached", () =>
    undone(ds, async (inner) => {
      const options = { where: { id: 3 }, relations: ["papers.home"] };
      const coot = await inner.findOneOrFail(Vessel, options);
      expect(coot.papers.home).toBeNull();
      expect(await inner.countBy(Vessel, { papers: { home: { code: "old" } } })).toBe(0);
      await inner.save(Object.assign(coot, { name: "Crake" }));
      expect(await inner.findOne(Vessel, { ...options, withDeleted: true })).toMatchObject({
        name: "Crake",
        papers: { home: { code: "old" } },
      });
    }));

  it("gives each entity once when a to-one relation names a column that is not unique", () =>
    undone(ds, async (inner) => {
      await inner.insert(Skipper, { name: "Dunlin" });
      const owner = { name: "Dunlin" };
      await inner.update(Vessel, 3, { owner });
      const options = {
        where: { owner },
        relations: { owner: true },
        order: { owner: { id: "ASC" } },
      } as const;
      expect(await inner.findAndCount(Vessel, { ...options, take: 1 })).toMatchObject([
        [{ id: 3, owner }],
        1,
      ]);
      expect(await inner.find(Vessel, options)).toHaveLength(1);
    }));

  it("fills @RelationId at every level", async () => {
    const vessels = await manager.find(Vessel, { relations: { pier: true }, order: { id: "DESC" } });
    expect(vessels.map(({ pierKey }) => pierKey)).toEqual([null, west1, west1]);
    expect(vessels[1]!.pier).toMatchObject({ vesselIds: [1, 2], otherIds: [2] });
  });

  it("runs @AfterLoad once the relations are there, in a stream too", async () => {
    const options = { where: { id: 1 }, relations: { pier: true }, relationLoadStrategy: "query" } as const;
    const greetings = (await manager.find(Vessel, options)).map(({ greeting }) => greeting);
    for await (const { greeting } of manager.stream(Vessel, options)) greetings.push(greeting);
    expect(greetings).toEqual(["Auk at 1", "Auk at 1"]);
  });

  describe("a lazy relation", () => {
    it("loads once, on first use", async () => {
      const pier = await manager.findOneByOrFail(Pier, east1!);
      const sent = await logger.of(async () => {
        const [first, second] = await Promise.all([pier.port, pier.port]);
        expect(first).toMatchObject({ code: "east" });
        expect([second === first, (await pier.port) === first]).toEqual([true, true]);
      });
      expect(sent).toHaveLength(1);
    });

    it("is there already when the find asked for it", async () => {
      const west = await manager.findOneOrFail(Port, { where: { code: "west" }, relations: { piers: true } });
      expect(await logger.of(async () => expect(await west.piers).toHaveLength(2))).toEqual([]);
    });

    it("loads inside the transaction that found its owner, and from the pool afterwards", async () => {
      let later!: Port;
      await undone(ds, async (inner) => {
        await inner.insert(Pier, { portCode: "east", number: 7, fee: 1 });
        expect(await (await inner.findOneByOrFail(Port, { code: "east" })).piers).toHaveLength(2);
        later = await inner.findOneByOrFail(Port, { code: "east" });
      });
      expect(await later.piers).toHaveLength(1);
    });

    it("is empty on a new entity, and holds what is assigned", async () => {
      const pier = new Pier();
      expect(await pier.port).toBeNull();
      const port = new Port();
      pier.port = Promise.resolve(port);
      expect(await pier.port).toBe(port);
    });
  });

  it("gives a BaseEntity its repository's methods", async () => {
    const skipper = await Skipper.create({ name: "Knot" }).save();
    await Skipper.update(skipper.id, { name: "Ruff" });
    await skipper.reload();
    expect([skipper.name, skipper.hasId(), await Skipper.countBy({ name: "Ruff" })]).toEqual([
      "Ruff",
      true,
      1,
    ]);
    await skipper.remove();
    expect(await Skipper.find()).toEqual([{ id: 1, name: "Dunlin" }]);
    await expect(new Skipper().reload()).rejects.toThrow(/no primary key/);
  });

  // Last, since a BaseEntity belongs to the data source that was opened latest.
  it("names each entity's class under the typename option", async () => {
    const named = await db.open({
      entities: ds.options.entities,
      synchronize: false,
      typename: "__typename",
    });
    const tug = await named.manager.findOneBy(Vessel, { id: 2 });
    expect(tug).toMatchObject({ __typename: "Tug", skipper: { __typename: "Skipper" } });
  });
});

@Entity()
class Manifest {
  @PrimaryColumn() id!: number;
  @Column("text", { array: true }) goods!: string[];
  @Column("jsonb") extra!: Record<string, unknown>;
}

eachDatabase(["postgres"], (db) => {
  const manager = db.manager({ entities: [Manifest] });

  it("compares arrays and JSON, and never takes their values for operators", async () => {
    await manager.insert(Manifest, [
      { id: 1, goods: ["tea", "salt"], extra: { gt: 1, seal: { intact: true } } },
      { id: 2, goods: ["tea"], extra: { gt: 1 } },
    ]);
    const found = async (where: object): Promise<number[]> =>
      sortedIds(await manager.findBy(Manifest, where));
    expect(await found({ goods: ArrayContains(["salt"]) })).toEqual([1]);
    expect(await found({ goods: ArrayContainedBy(["tea", "rope"]) })).toEqual([2]);
    expect(await found({ goods: ArrayOverlap(["tea", "rope"]) })).toEqual([1, 2]);
    expect(await found({ goods: ["tea"] })).toEqual([2]);
    expect(await found({ extra: JsonContains({ seal: { intact: true } }) })).toEqual([1]);
    expect(await found({ extra: { gt: 1 } })).toEqual([2]);
  });
});

it("builds the same entities where code generation is forbidden", async () => {
  const script = `
    const { DataSource, EntitySchema } = require("ironloom");
    const id = { type: Number, primary: true };
    const Size = new EntitySchema({ name: "Size", columns: { tags: { type: "simple-array" } } });
    const entities = [
      new EntitySchema({ name: "Shelf", columns: { id }, embeddeds: { size: { schema: Size } },
        relations: { jars: { type: "one-to-many", target: "Jar", inverseSide: "shelf" } } }),
      new EntitySchema({ name: "Jar", columns: { id }, relations: { shelf: { type: "many-to-one", target: "Shelf" } } }),
    ];
    new DataSource({ type: "sqlite", database: ":memory:", entities, synchronize: true, typename: "kind" }).initialize().then(async (ds) => {
      await ds.manager.insert("Shelf", { id: 1, size: { tags: ["a", "b"] } });
      await ds.manager.insert("Jar", [{ id: 1, shelf: { id: 1 } }, { id: 2 }]);
      console.log(JSON.stringify(await ds.manager.find("Jar", { relations: ["shelf.jars"], order: { id: 1 } })));
      await ds.destroy();
    });`;
  const { stdout, stderr } = await runScript(script, { flags: ["--disallow-code-generation-from-strings"] });
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual([
    {
      kind: "Jar",
      id: 1,
      shelf: { kind: "Shelf", id: 1, size: { tags: ["a", "b"] }, jars: [{ kind: "Jar", id: 1 }] },
    },
    { kind: "Jar", id: 2, shelf: null },
  ]);
});
