import {
  AfterLoad,
  ChildEntity,
  Column,
  CreateTimestamp,
  DeletedAt,
  Entity,
  EntitySchema,
  getMetadataArgsStorage,
  JoinColumn,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  RelationColumn,
  RelationId,
  TableInheritance,
  UniqueIndex,
  UpdateTimestamp,
  Version,
  ViewColumn,
  ViewEntity,
  VirtualColumn,
} from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";

class Range {
  @Column() low!: number;
  @Column() high!: number;
  span?: number;

  @AfterLoad() measure(): void {
    this.span = this.high - this.low;
  }
}

class Firing {
  @Column() hours!: number;
  @Column(() => Range, { prefix: "heat" }) celsius!: Range;
}

@Entity()
@UniqueIndex(["label"])
class Studio {
  @PrimaryGeneratedColumn() id!: number;
  @Column() label!: string;
  @CreateTimestamp() openedAt!: Date;
  @UpdateTimestamp() changedAt!: Date;
  @DeletedAt() closedAt!: Date | null;
  @Version() version!: number;
  @OneToMany(() => Ware, { mappedBy: "studio" }) wares!: Ware[];
  @ManyToMany(() => Studio, { joinTable: { name: "rivalry", joinColumn: "one", inverseJoinColumn: "other" } })
  rivals!: Studio[];
  @RelationId((studio: Studio) => studio.rivals) rivalIds!: number[];
  @VirtualColumn({ query: (alias) => `SELECT COUNT(*) FROM ware WHERE studio_no = ${alias}.id` })
  wareCount!: number;
}

@Entity()
@TableInheritance({ column: "kind" })
class Ware {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Studio, (studio) => studio.wares) @RelationColumn({ name: "studio_no" }) studio!: Studio;
  studioId!: number | null;
}

@ChildEntity("bowl")
class Bowl extends Ware {
  @Column(() => Firing) firing!: Firing;
}

@ChildEntity()
class Tile extends Ware {
  @Column() side!: number;
}

@ChildEntity()
class Jug extends Ware {
  @Column(() => Firing, { prefix: "jug" }) firing!: Firing;
}

@ViewEntity({ expression: "SELECT kind, COUNT(*) AS total FROM ware GROUP BY kind" })
class Stock {
  @ViewColumn() kind!: string;
  @ViewColumn({ name: "total", type: Number }) count!: number;
}

@Entity()
class Shelf {
  @PrimaryColumn() room!: number;
  @PrimaryColumn() place!: number;
}

/** Both relations use `room`. */
@Entity()
class Move {
  @PrimaryGeneratedColumn("uuid-v7") id!: string;
  @Column() room!: number;
  @ManyToOne(() => Shelf)
  @JoinColumn([
    { name: "room", referencedColumnName: "room" },
    { name: "source", referencedColumnName: "place" },
  ])
  from!: Shelf | null;
  @ManyToOne(() => Shelf)
  @JoinColumn([
    { name: "room", referencedColumnName: "room" },
    { name: "goal", referencedColumnName: "place" },
  ])
  to!: Shelf;
}

interface Glaze {
  name: string;
  melt: { low: number };
  maker?: Studio;
}

const Glaze = new EntitySchema<Glaze>({
  name: "Glaze",
  columns: { name: { type: String, primary: true } },
  embeddeds: { melt: { schema: new EntitySchema({ name: "Melt", columns: { low: { type: Number } } }) } },
  relations: { maker: { type: "many-to-one", target: () => Studio, eager: true } },
});

it("shows libraries what decorators declared", () => {
  const storage = getMetadataArgsStorage();
  expect(storage.filterTables(Tile)).toMatchObject([{ type: "entity-child" }]);
  expect(storage.filterColumns([Ware, Tile]).map((column) => column.propertyName)).toEqual(["id", "side"]);
  expect(storage.findGenerated(Move, "id")?.strategy).toBe("uuid-v7");
});

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities: [Studio, Ware, Bowl, Tile, Jug, Stock, Shelf, Move, Glaze] });
  const { manager } = dataSource;

  it("keeps the classes of one table apart, with their embeddeds", async () => {
    const { id: studioId } = await manager.save(Studio, { label: "east" });
    const firing = { hours: 9, celsius: { low: 900, high: 1240 } };
    await manager.save([manager.create(Bowl, { studioId, firing }), manager.create(Tile, { side: 15 })]);

    const [bowl, tile] = await manager.find(Ware, { order: { id: "ASC" } });
    expect(bowl).toBeInstanceOf(Bowl);
    expect(bowl).toEqual({
      id: 1,
      studioId,
      firing: { hours: 9, celsius: { low: 900, high: 1240, span: 340 } },
    });
    expect(tile).toStrictEqual(Object.assign(new Tile(), { id: 2, studioId: null, side: 15 }));
    expect(await manager.count(Tile)).toBe(1);
    expect(await manager.find(Stock, { where: { kind: "bowl" } })).toEqual([{ kind: "bowl", count: 1 }]);
    expect(await manager.findOneBy(Studio, { id: studioId })).toMatchObject({ wareCount: 1 });
  });

  it("lets classes of one table embed under one property, each with its prefix", async () => {
    const { id } = await manager.save(
      manager.create(Jug, { firing: { hours: 2, celsius: { low: 1, high: 3 } } }),
    );
    const expected = { id, studioId: null, firing: { hours: 2, celsius: { low: 1, high: 3, span: 2 } } };
    expect([await manager.findOneBy(Jug, { id }), await manager.findOneBy(Ware, { id })]).toEqual([
      expected,
      expected,
    ]);
  });

  it("takes the second spellings of columns and relations", async () => {
    const rival = await manager.save(Studio, { label: "west" });
    const { id } = await manager.save(Studio, { label: "south", rivals: [rival] });
    expect(await db.outside("SELECT one, other FROM rivalry")).toEqual([{ one: id, other: rival.id }]);
    expect(await manager.findOneBy(Studio, { id })).toMatchObject({
      version: 1,
      openedAt: expect.any(Date),
      changedAt: expect.any(Date),
      closedAt: null,
      rivalIds: [rival.id],
    });
    await expect(manager.insert(Studio, { label: "west" })).rejects.toMatchObject({ kind: "unique" });
  });

  it("fills a column that two relations share from either", async () => {
    const to = await manager.save(Shelf, { room: 4, place: 2 });
    await manager.insert(Move, { from: null, to });
    const [move] = await manager.find(Move, { relations: { from: true, to: true } });
    expect(move).toMatchObject({ room: 4, from: null, to: { room: 4, place: 2 } });
  });

  it("makes version 7 UUIDs in the order of their rows", async () => {
    const moves = await manager.save(
      Move,
      Array.from({ length: 50 }, () => ({ room: 1 }) as Move),
    );
    const ids = moves.map((move) => move.id);
    expect(ids[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
    expect(Number.parseInt(ids[0]!.replace("-", "").slice(0, 12), 16) / Date.now()).toBeCloseTo(1, 6);
    expect([...new Set(ids)].toSorted()).toEqual(ids);
  });

  it("relates a schema to a class, and finds it by any of its names", async () => {
    const maker = await manager.save(Studio, { label: "north" });
    await manager.save(Glaze, { name: "celadon", melt: { low: 1180 }, maker });
    expect(await manager.find("Glaze")).toMatchObject([{ melt: { low: 1180 }, maker: { label: "north" } }]);
    expect(dataSource.getMetadata("glaze")).toBe(dataSource.getMetadata(Glaze));
  });

  it("follows a virtual column's query when it is replaced", async () => {
    const { id } = await manager.save(Studio, { label: "virtual" });
    const column = dataSource.getMetadata(Studio).findColumnWithPropertyName("wareCount")!;
    const { query } = column;
    expect(await manager.findOneBy(Studio, { id })).toMatchObject({ wareCount: 0 });
    column.query = () => "SELECT 42";
    expect(await manager.findOneBy(Studio, { id })).toMatchObject({ wareCount: 42 });
    column.query = query;
  });

  it("knows which members are only a subclass's", () => {
    const ware = dataSource.getMetadata(Ware);
    const own = ware.columns.filter((column) => ware.isOwnMember(column));
    expect(own.map((column) => column.propertyPath).toSorted()).toEqual(["id", "kind", "studioId"]);
  });

  it("answers questions about ids", () => {
    const shelf = dataSource.getMetadata(Shelf);
    expect(shelf.getEntityIdMap({ room: 1, place: 0, other: 3 })).toEqual({ room: 1, place: 0 });
    expect(shelf.hasId({ room: 1 })).toBe(false);
    expect(shelf.compareEntities({ room: 1, place: 2 }, { room: "1", place: 2 })).toBe(true);
    expect(() => shelf.ensureEntityIdMap(1)).toThrow("its id is an object: { room, place }");
    expect(dataSource.getMetadata(Bowl).propertiesMap.firing.celsius.low).toBe("firing.celsius.low");
  });
});
