import * as typeorm from "typeorm";
import { describe, expect, it } from "vitest";
import { eachDatabase, type Family, type TestDatabase } from "../support";
import { type Columns, type Shape, table, Workshop } from "./workshop";

const everywhere: Columns = {
  id: { type: Number, primary: true, generated: true },
  token: { type: "uuid", generated: "uuid" },
  label: { type: String, length: 40, unique: true, default: "plain", comment: "Shown on the dial" },
  note: { type: "text", nullable: true },
  count: { type: Number, default: 3 },
  drift: { type: "int", default: -2 },
  spare: { type: "int", nullable: true },
  total: { type: "bigint", default: 0 },
  ratio: { type: "decimal", precision: 8, scale: 2, default: () => "1.25" },
  level: { type: "float", nullable: true },
  armed: { type: Boolean, default: true },
  unit: { type: "simple-enum", enum: ["bar", "psi"], default: "bar" },
  tags: { type: "simple-array", nullable: true },
  day: { type: "date", default: "2031-03-01" },
  seen: { type: Date, nullable: true },
  made: { type: Date, createDate: true },
  touched: { type: Date, updateDate: true },
  gone: { type: Date, deleteDate: true, nullable: true },
  version: { type: Number, version: true },
};

const computed: Columns = { twice: { type: Number, asExpression: "count * 2", generatedType: "STORED" } };

const particular: Record<Family, Columns> = {
  postgres: {
    extra: { type: "jsonb", default: { zone: "b", at: 1 } },
    marks: { type: "int", array: true, default: [] },
    words: { type: "text", array: true, default: ["a", "b"] },
    state: { type: "enum", enum: ["idle", "busy"], enumName: "gauge_state", default: "idle" },
    states: { type: "enum", enum: ["idle", "busy"], enumName: "gauge_state", array: true, default: ["busy"] },
    stamp: { type: "timestamptz", precision: 3, default: () => "CURRENT_TIMESTAMP(3)" },
    since: { type: "timestamp", default: () => "CURRENT_TIMESTAMP" },
    today: { type: "date", default: () => "CURRENT_DATE" },
    clock: { type: "time", default: () => "LOCALTIME" },
    zoned: { type: "timetz", default: () => "CURRENT_TIME" },
    local: { type: "timestamp", default: () => "LOCALTIMESTAMP" },
    code: { type: "char", length: 2, collation: "C" },
    nick: { type: "citext", nullable: true },
    bytes: { type: "bytea", nullable: true },
  },
  mysql: {
    state: { type: "enum", enum: ["idle", "busy"], default: "idle" },
    flags: { type: "set", enum: ["a", "b"], default: ["a", "b"] },
    small: { type: "tinyint", unsigned: true, default: 1 },
    code: { type: "char", length: 2, charset: "latin1", collation: "latin1_bin" },
    stamp: { type: "timestamp", precision: 3, default: () => "CURRENT_TIMESTAMP(3)" },
    bytes: { type: "varbinary", length: 16, nullable: true },
  },
  sqlite: {
    extra: { type: "jsonb", default: { zone: "b", at: 1 } },
    code: { type: String, collation: "NOCASE" },
    stamp: { type: "datetime", default: () => "CURRENT_TIMESTAMP" },
    bytes: { type: "blob", nullable: true },
  },
};

/** TypeORM cannot create a computed column on MariaDB while it takes that for MySQL. */
function plant({ name, family }: TestDatabase): Shape[] {
  return [
    table(
      "gauge",
      { ...everywhere, ...(name !== "mysql" && computed), ...particular[family] },
      {
        indices: [{ columns: ["count", "drift"] }, { name: "gauge_spare", columns: ["spare"], unique: true }],
        uniques: [{ columns: ["count", "day"] }],
        checks: [{ expression: "count >= 0" }],
      },
    ),
    table(
      "pipe",
      { id: { type: "uuid", primary: true, generated: "uuid" } },
      {
        relations: {
          main: { type: "one-to-one", target: "gauge", joinColumn: true },
          feed: { type: "many-to-one", target: "pipe", onDelete: "SET NULL" },
          others: { type: "many-to-many", target: "gauge", joinTable: true },
        },
      },
    ),
    {
      name: "armed_gauge",
      type: "view",
      expression: "SELECT id FROM gauge WHERE armed",
      columns: { id: { type: Number } },
    },
  ];
}

/** TypeORM reports these as changed for ever, or cannot create them. */
const awkward: Record<Family, Columns> = {
  postgres: {
    a: { type: "jsonb", default: { zone: "b", at: [1, { deep: true }] } },
    b: { type: "text", array: true, default: ["two words", "", 'a "quote"'] },
    c: { type: "int", array: true, default: () => "ARRAY[]::integer[]" },
    d: { type: "decimal", precision: 6, scale: 3, default: 1.5 },
    e: { type: "interval", default: "90 minutes" },
    f: { type: "timestamptz", default: () => "now() + interval '1 day'" },
    g: { type: "timestamptz", default: new Date("2031-03-01T10:00:00Z") },
    h: { type: "uuid", default: () => "gen_random_uuid()" },
    i: { type: "hstore", hstoreType: "object", default: { b: "1", a: "2" } },
    j: { type: String, default: () => "upper('x') || 'y'" },
    k: { type: "bytea", default: Buffer.from([1, 254]) },
    l: { type: "float", default: -0.5 },
    ["m".repeat(70)]: { type: "enum", enum: ["x"], default: "x" },
  },
  mysql: {
    a: { type: "json", default: { zone: "b", at: [1, { deep: true }] } },
    b: { type: "json", nullable: true },
    c: { type: "datetime", precision: 3, default: "2031-03-01" },
    d: { type: "decimal", precision: 6, scale: 3, default: "1.5" },
    e: { type: "timestamp", precision: 3, default: () => "now(3)", onUpdate: "CURRENT_TIMESTAMP(3)" },
    f: { type: "bit", default: () => "1" },
    g: { type: "int", default: () => "(1+2)" },
    h: { type: "varchar", length: 36, default: () => "(UUID())" },
    i: { type: "simple-array", default: ["a", "b"] },
    j: { type: String, default: "NULL" },
    k: { type: String, charset: "utf8", default: "line\nbreak" },
    l: { type: "float", default: -0.5 },
    m: { type: Boolean, default: () => "TRUE" },
    n: { type: "date", default: () => "(DATE_ADD(CURRENT_DATE, INTERVAL 1 DAY))" },
    o: { type: String, default: "🔥" },
  },
  sqlite: {
    a: { type: "simple-json", default: { zone: "b", at: [1, { deep: true }] } },
    b: { type: "simple-array", default: [] },
    c: { type: "int", default: () => "(1 + 2) * 3" },
    d: { type: "blob", default: Buffer.from([1, 254]) },
    e: { type: String, default: "a, b) c" },
    f: { type: "simple-enum", enum: ["it's", "a,b"], default: "it's" },
  },
};

eachDatabase((db) => {
  const shop = new Workshop(db);

  async function withTypeorm<T>(work: (dataSource: typeorm.DataSource) => Promise<T>): Promise<T> {
    const { versionOverride: _, ...options } = db.options() as { versionOverride?: string };
    const dataSource = new typeorm.DataSource({
      ...options,
      ...(db.family === "sqlite" && { type: "better-sqlite3" }),
      entities: plant(db).map((shape) => new typeorm.EntitySchema(shape as never)),
    } as typeorm.DataSourceOptions);
    await dataSource.initialize();
    return work(dataSource).finally(() => dataSource.destroy());
  }

  async function typeormsDiff(dataSource: typeorm.DataSource): Promise<string[]> {
    return (await dataSource.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);
  }

  describe("agreement with TypeORM", () => {
    it("finds nothing to change in TypeORM's schema, nor TypeORM in ours", async () => {
      await withTypeorm((dataSource) => dataSource.synchronize(true));
      expect(await shop.pending(plant(db))).toEqual([]);
      const inItsOwn = await withTypeorm(typeormsDiff);
      // With `type: "mysql"` on MariaDB, TypeORM never agrees with its own tables either.
      if (db.name !== "mysql") expect(inItsOwn).toEqual([]);

      await shop.start(plant(db));
      expect(await shop.pending(plant(db))).toEqual([]);
      expect(await withTypeorm(typeormsDiff)).toEqual(inItsOwn);
    });
  });

  describe("convergence", () => {
    it("holds for defaults that the database spells its own way", async () => {
      await shop.start([]);
      await shop.sync([table("gauge", awkward[db.family])]);
      await db.outside("INSERT INTO gauge (id) VALUES (1)");
      const found = await shop.use([table("gauge", { a: awkward[db.family].a })], ({ manager }) =>
        manager.find("gauge"),
      );
      expect(found).toEqual([{ id: 1, a: { zone: "b", at: [1, { deep: true }] } }]);
    });

    it("still notices a default that really changed", async () => {
      const shapes = (sql: string): Shape[] => [
        table("gauge", { count: { type: "int", default: () => sql } }),
      ];
      await shop.start(shapes("((1 + 2) * 3)"));
      await shop.sync(shapes("(1 + 2 * 3)"));
      await db.outside("INSERT INTO gauge (id) VALUES (1)");
      expect(await shop.values("gauge", "count")).toEqual([7]);
    });

    it("holds after the way back, too", async () => {
      await shop.start([]);
      const count = await shop.use(plant(db), async (dataSource) => {
        const { upQueries, downQueries } = await dataSource.driver.createSchemaBuilder().log();
        for (const { query, parameters } of [...upQueries, ...downQueries.toReversed()])
          await dataSource.query(query, parameters);
        return upQueries.length;
      });
      // Only the metadata table stays.
      expect(await shop.pending(plant(db))).toHaveLength(count - 1);
    });

    if (db.family === "sqlite") {
      it("holds for a default in binary JSON, which reads back as its value", async () => {
        const extra = { text: 'a "b"\n', long: "é".repeat(200), list: [-1, 2.5e-9, null, true, {}] };
        const shapes = [table("gauge", { extra: { type: "jsonb", default: extra } })];
        await shop.start(shapes, "INSERT INTO gauge (id) VALUES (1)");
        expect(await shop.pending(shapes)).toEqual([]);
        expect(await shop.use(shapes, ({ manager }) => manager.find("gauge"))).toEqual([{ id: 1, extra }]);
      });
    }

    if (db.family === "mysql") {
      it(`holds for a nullable column on MariaDB under type "mysql"`, async () => {
        const shapes = [table("gauge", { spare: { type: "int", nullable: true } })];
        const options = { type: "mysql", versionOverride: undefined };
        await shop.start([]);
        await shop.sync(shapes, options);
        expect(await shop.pending(shapes, options)).toEqual([]);
      });
    }
  });
});
