import {
  ChildEntity,
  Column,
  DataSource,
  Entity,
  EntitySchema,
  type EntitySchemaColumnOptions,
  type EntitySchemaOptions,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OrmError,
  PrimaryColumn,
  TableInheritance,
} from "ironloom";
import { expect, it, onTestFinished } from "vitest";

type Loose = Record<string, unknown>;

async function open(entities: unknown[], warnings: unknown[] = []): Promise<DataSource> {
  const quiet = (): void => {};
  const logger = {
    log: (_level: string, message: unknown) => void warnings.push(message),
    logQuery: quiet,
    logQueryError: quiet,
    logQuerySlow: quiet,
    logSchemaBuild: quiet,
    logMigration: quiet,
  };
  const dataSource = new DataSource({
    type: "sqlite",
    database: ":memory:",
    entities: entities as Function[],
    logger,
  });
  onTestFinished(() => (dataSource.isInitialized ? dataSource.destroy() : undefined));
  return dataSource.initialize();
}

async function expectRefusal(entities: unknown[], message: RegExp): Promise<void> {
  const error: unknown = await open(entities).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(OrmError);
  expect(error).toMatchObject({ code: "ORM_INVALID_ENTITY", message: expect.stringMatching(message) });
}

function schema(name: string, options: Partial<EntitySchemaOptions<Loose>> = {}): EntitySchema<Loose> {
  return new EntitySchema({
    name,
    ...options,
    columns: { id: { type: "int", primary: true }, ...options.columns },
  });
}

it.each<[Loose, RegExp]>([
  [{ type: "varchr" }, /"varchr" in "Kiln.label" is not supported by "sqlite".*Did you mean "varchar"/],
  [{ type: "tsvector" }, /"tsvector" in "Kiln.label" is not supported/],
  [
    { type: "text", nulable: true },
    /"nulable" is not an option of the column Kiln.label. Did you mean "nullable"/,
  ],
  [{ type: "int", length: 4 }, /label of Entity Kiln does not support length/],
  [{ type: "int", primary: true, primaryKeyConstraintName: "other" }, /different constraint names/],
  [{ type: "int", virtualProperty: true }, /Kiln.label needs a "query"/],
])("refuses the column %j", (label, message) =>
  expectRefusal(
    [schema("Kiln", { columns: { label: label as unknown as EntitySchemaColumnOptions } })],
    message,
  ),
);

it.each<[string, Partial<EntitySchemaOptions<Loose>>, RegExp]>([
  ["no key", { columns: { id: { type: "int" } } }, /"Kiln" does not have a primary column/],
  ["an index on nothing known", { indices: [{ columns: ["idd"] }] }, /index of Kiln refers to "idd"/],
  ["a SQLite file that it would have to attach", { database: process.execPath }, /files are not attached/],
  ["an index method", { indices: [{ columns: ["id"], type: "hash" }] }, /only PostgreSQL takes/],
  ["a unique constraint on nothing", { uniques: [{ columns: [] }] }, /names no columns/],
  [
    "a relation id of no relation",
    { relationIds: { ids: { relationName: "pots" } } },
    /Kiln.ids names no relation/,
  ],
  ["a tree with no parent", { trees: [{ type: "nested-set" }] }, /needs a @TreeParent/],
  [
    "a relation to an entity that is not listed",
    { relations: { shed: { type: "many-to-one", target: "Shed" } } },
    /Kiln#shed was not found. Check that Shed is an entity/,
  ],
  [
    "a join to no column",
    {
      relations: {
        twin: { type: "many-to-one", target: "Kiln", joinColumn: { referencedColumnName: "code" } },
      },
    },
    /Kiln.twin refers to "code", which is not a column of Kiln/,
  ],
  [
    "an unknown action",
    { relations: { twin: { type: "many-to-one", target: "Kiln", onDelete: "DROP" as "CASCADE" } } },
    /"DROP" of the relation Kiln.twin/,
  ],
  [
    "a foreign key of the wrong width",
    { foreignKeys: [{ target: "Kiln", columnNames: ["id"], referencedColumnNames: ["id", "id"] }] },
    /has 1 columns, but refers to 2/,
  ],
])("refuses %s", (_, options, message) => expectRefusal([schema("Kiln", options)], message));

it.each<[Loose, RegExp]>([
  [{ eager: true }, /Circular eager relations .*Kiln.pots and Pot.kiln/],
  [{ cascade: true }, /Both Kiln.pots and Pot.kiln cascade "remove"/],
])("refuses %j on both sides of a relation", (both, message) => {
  const pots = { type: "one-to-many", target: "Pot", inverseSide: "kiln", ...both } as const;
  const kiln = { type: "many-to-one", target: "Kiln", inverseSide: "pots", ...both } as const;
  return expectRefusal(
    [schema("Kiln", { relations: { pots } }), schema("Pot", { relations: { kiln } })],
    message,
  );
});

it("names the cycle of required relations, and allows one that is deferred", async () => {
  const needs = (name: string, target: string, deferrable?: "INITIALLY DEFERRED") =>
    schema(name, { relations: { next: { type: "many-to-one", target, nullable: false, deferrable } } });
  await expectRefusal(
    [needs("Shed", "Kiln"), needs("Kiln", "Pot"), needs("Pot", "Kiln")],
    /cycle Kiln -> Pot -> Kiln/,
  );
  const deferred = await open([needs("Kiln", "Pot"), needs("Pot", "Kiln", "INITIALLY DEFERRED")]);
  expect(deferred.entityMetadatas).toHaveLength(2);
});

it("says that a union's type was inferred", () => {
  @Entity()
  class Kiln {
    @PrimaryColumn() id!: number;
    @Column() label!: string | number;
  }
  return expectRefusal([Kiln], /"Object" in "Kiln.label".*inferred from the property/);
});

it("refuses a list that starts empty, since saving would detach its rows", () => {
  @Entity()
  class Kiln {
    @PrimaryColumn() id!: number;
    @ManyToOne(() => Kiln) shed!: Kiln;
    @OneToMany(() => Kiln, (kiln) => kiln.shed) kilns: Kiln[] = [];
  }
  return expectRefusal([Kiln], /Kiln.kilns starts as an empty array/);
});

it("refuses an embedded that contains itself", () => {
  class Shelf {
    @Column(() => Shelf) above!: Shelf;
  }
  @Entity()
  class Kiln {
    @PrimaryColumn() id!: number;
    @Column(() => Shelf) shelf!: Shelf;
  }
  return expectRefusal([Kiln], /Kiln.shelf.above contains itself/);
});

it("refuses children with no single table, or with one discriminator value", async () => {
  @Entity()
  @TableInheritance()
  class Kiln {
    @PrimaryColumn() id!: number;
  }
  @ChildEntity("fired")
  class GasKiln extends Kiln {}
  @ChildEntity("fired")
  class WoodKiln extends Kiln {}
  @ChildEntity()
  class Orphan {
    @PrimaryColumn() id!: number;
  }
  await expectRefusal([Kiln, GasKiln, WoodKiln], /GasKiln and WoodKiln have the same discriminator value/);
  await expectRefusal([Orphan], /Orphan is a @ChildEntity, so it must extend/);
});

it("starts with a relation that has no owning side, and explains it on use", async () => {
  @Entity()
  class Kiln {
    @PrimaryColumn() id!: number;
    @ManyToMany(() => Kiln) peers!: Kiln[];
  }
  const { manager } = await open([Kiln]);
  await expect(manager.find(Kiln, { relations: { peers: true } })).rejects.toThrow(
    /Kiln.peers has no owning side. Put @JoinTable/,
  );
});

it("warns of an option that it does not know", async () => {
  const warnings: unknown[] = [];
  const label = { type: "int", zerofill: true } as const;
  await open([schema("Kiln", { columns: { label } })], warnings);
  expect(warnings).toEqual(['"zerofill" is not an option of the column Kiln.label. It has no effect.']);
});

it("refuses a nullable @PrimaryColumn", () => {
  class Kiln {}
  const decorate = PrimaryColumn("int", { nullable: true as false });
  expect(() => decorate(Kiln.prototype, "id")).toThrow("Kiln.id cannot be nullable");
});

it("passes over what TypeORM does: strangers in the list, and an index that has only a name", async () => {
  const kiln = schema("Kiln", { indices: [{ name: "made_by_hand" }] });
  const { entityMetadatas } = await open([kiln, undefined, { Cone: 6 }, class Helper {}]);
  expect(entityMetadatas).toMatchObject([{ indices: [{ name: "made_by_hand", synchronize: false }] }]);
});
