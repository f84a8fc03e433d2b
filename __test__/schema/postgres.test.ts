import { Index, ViewColumn, ViewEntity } from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { type Columns, type Shape, table, Workshop } from "./workshop";

@ViewEntity({ name: "kiln_ids", materialized: true, expression: "SELECT id FROM kiln" })
class KilnIds {
  @Index("by_id", { unique: true })
  @ViewColumn()
  id!: number;
}

eachDatabase(["postgres"], (db) => {
  const shop = new Workshop(db);
  const phase = (members: string[], rest: object = {}): Columns => ({
    phase: { type: "enum", enumName: "phase", enum: members, ...rest },
  });

  it("adds a member to an enum without rewriting its tables", async () => {
    await shop.start([table("kiln", phase(["cold", "hot"]))]);
    expect(await shop.pending([table("kiln", phase(["cold", "warm", "hot"]))])).toEqual([
      `ALTER TYPE "public"."phase" ADD VALUE 'warm' BEFORE 'hot'`,
    ]);
  });

  it("can make a new member the default in the same run", async () => {
    await shop.start(
      [table("kiln", phase(["cold"], { default: "cold" }))],
      "INSERT INTO kiln (id) VALUES (1)",
    );
    await shop.sync([table("kiln", phase(["cold", "hot"], { default: "hot" }))]);
    await db.outside("INSERT INTO kiln (id) VALUES (2)");
    expect(await shop.values("kiln", "phase")).toEqual(["cold", "hot"]);
  });

  it("changes a shared enum for every table, also one without an entity", async () => {
    const shapes = (members: string[]): Shape[] => [
      table("kiln", phase(members), {
        checks: [{ expression: "phase <> 'cold' OR id > 0" }],
        indices: [{ columns: ["id"], where: "phase = 'hot'" }],
      }),
      table("oven", phase(members, { array: true })),
    ];
    await shop.start(
      shapes(["cold", "warm", "hot"]),
      "CREATE TABLE stray (id int, phase phase DEFAULT 'hot')",
      "INSERT INTO stray (id) VALUES (1)",
      "INSERT INTO oven VALUES (1, '{cold,warm}')",
    );
    await expect(shop.sync(shapes(["cold", "hot"]))).rejects.toThrow(
      `"oven"."phase" so that it cannot hold 'warm'`,
    );
    await shop.sync(shapes(["cold", "hot"]), { allowDataLoss: true });
    await db.outside("INSERT INTO stray (id) VALUES (2)");
    expect(await shop.values("oven", "phase::text")).toEqual(["{cold}"]);
    expect(await shop.values("stray", "phase")).toEqual(["hot", "hot"]);
    expect(await db.outside("SELECT typname FROM pg_type WHERE typtype = 'e'")).toEqual([
      { typname: "phase" },
    ]);
  });

  it("gives a foreign key the enum type of the key that it points at", async () => {
    const shapes = (members: string[]): Shape[] => [
      table("fuel", { id: { type: "enum", enum: members, primary: true } }),
      table(
        "kiln",
        {},
        { relations: { fuel: { type: "many-to-one", target: "fuel", joinColumn: { name: "fuel" } } } },
      ),
    ];
    await shop.start(
      shapes(["gas", "coal"]),
      "INSERT INTO fuel VALUES ('gas')",
      "INSERT INTO kiln VALUES (1, 'gas')",
    );
    await shop.sync(shapes(["wood", "gas"]));
    expect(await shop.values("kiln", "fuel")).toEqual(["gas"]);
    await expect(db.outside("INSERT INTO kiln VALUES (2, 'wood')")).rejects.toThrow(/foreign key/);
  });

  it("notices a changed expression under an unchanged name", async () => {
    const shapes = (limit: number): Shape[] => [
      table(
        "kiln",
        { heat: { type: Number }, fuel: { type: String, default: "gas" } },
        {
          checks: [{ name: "sane", expression: `heat BETWEEN 0 AND ${limit} AND fuel IN ('gas', 'wood')` }],
          indices: [
            { name: "hot", columns: ["heat"], unique: true, where: `heat > ${limit / 2} AND fuel LIKE 'g%'` },
          ],
          exclusions: [{ expression: "USING gist (id WITH =)", deferrable: "INITIALLY DEFERRED" }],
        },
      ),
    ];
    await shop.start(shapes(1000));
    await shop.sync(shapes(2000));
    await db.outside("INSERT INTO kiln (id, heat) VALUES (1, 1500), (2, 600), (3, 600)");
    await expect(db.outside("INSERT INTO kiln (id, heat) VALUES (4, 2001)")).rejects.toThrow(/sane/);
  });

  it("creates the schemas of its entities, and drops only what is in those", async () => {
    const shapes = [
      table("kiln", phase(["cold"]), { schema: "works" }),
      table("order", {}, { relations: { kiln: { type: "many-to-one", target: "kiln" } } }),
    ];
    await shop.start([], "CREATE SCHEMA other", "CREATE TABLE other.kiln (id int)");
    await shop.sync(shapes, { schema: "office" });
    const tables =
      "SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname IN ('works', 'office', 'other') ORDER BY 1";
    expect(await db.outside(tables)).toEqual([
      { name: "office.order" },
      { name: "other.kiln" },
      { name: "works.kiln" },
    ]);
    await shop.use(shapes, (dataSource) => dataSource.dropDatabase(), { schema: "office" });
    expect(await db.outside(tables)).toEqual([{ name: "other.kiln" }]);
  });

  it("widens a serial key with its sequence, and turns it into an identity", async () => {
    const keyed = (id: object): Shape[] => [
      table("kiln", { id: { type: "bigint", primary: true, generated: true, ...id } }),
    ];
    await shop.start(keyed({ type: "int" }), "SELECT setval('kiln_id_seq', 2147483647)");
    await shop.sync(keyed({}));
    await db.outside("INSERT INTO kiln DEFAULT VALUES");
    await shop.sync(keyed({ generatedIdentity: "ALWAYS" }));
    await db.outside("INSERT INTO kiln DEFAULT VALUES");
    expect(await shop.values("kiln", "id")).toEqual(["2147483648", "2147483649"]);
  });

  it("builds a concurrent index outside the transaction, and indexes a materialized view", async () => {
    const shapes = [
      table(
        "kiln",
        { tags: { type: "text", array: true } },
        { indices: [{ name: "by_tag", columns: ["tags"], type: "gin", concurrent: true }] },
      ),
      KilnIds,
    ];
    await shop.start([]);
    await shop.sync(shapes);
    expect(
      await db.outside("SELECT indexdef FROM pg_indexes WHERE indexname LIKE 'by%' ORDER BY indexname"),
    ).toEqual([
      { indexdef: "CREATE UNIQUE INDEX by_id ON public.kiln_ids USING btree (id)" },
      { indexdef: "CREATE INDEX by_tag ON public.kiln USING gin (tags)" },
    ]);
  });

  it("keeps the names, domains and expression indexes of a hand-written table", async () => {
    await shop.start(
      [],
      "CREATE DOMAIN cone AS int CHECK (VALUE < 15)",
      "CREATE TABLE kiln (id serial PRIMARY KEY, label varchar(20) NOT NULL, cone cone)",
      "CREATE INDEX ON kiln (lower(label))",
    );
    const shapes = [
      table("kiln", {
        id: { type: Number, primary: true, generated: true },
        label: { type: String, length: 30 },
        cone: { type: Number, nullable: true },
      }),
    ];
    expect(await shop.pending(shapes)).toEqual([
      `ALTER TABLE "kiln" ALTER COLUMN "label" TYPE character varying(30)`,
    ]);
  });
});
