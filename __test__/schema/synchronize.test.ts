import { DestructiveChangeError, ViewEntity } from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { type Columns, type Shape, table, Workshop } from "./workshop";

type Column = NonNullable<Columns[string]>;

const kiln = (label: Column): Shape[] => [table("kiln", { label })];
const text = (length: number): Column => ({ type: String, length, nullable: true });
const choice = (...members: string[]): Column => ({ type: "simple-enum", enum: members, nullable: true });
const money = (precision: number, scale: number): Column => ({
  type: "decimal",
  precision,
  scale,
  nullable: true,
});
const of = (type: Column["type"]): Column => ({ type, nullable: true });

@ViewEntity({ name: "hot", expression: "SELECT id, heat, scaled FROM kiln" })
class Hot {}

@ViewEntity({ name: "hottest", expression: "SELECT id, scaled FROM hot", dependsOn: [Hot] })
class Hottest {}

eachDatabase((db) => {
  const shop = new Workshop(db);
  const fill = (column: Column, value: string): Promise<void> =>
    shop.start(kiln(column), `INSERT INTO kiln (id, label) VALUES (1, ${value}), (2, NULL)`);
  const labels = async (): Promise<unknown[]> =>
    (await shop.values("kiln", "label")).map((value) => value && String(value));

  describe("altering in place", () => {
    it.each([
      ["a longer varchar", text(40), text(80), "'raku'", "raku"],
      ["a shorter varchar that still fits", text(40), text(4), "'raku'", "raku"],
      ["varchar to text", text(40), of("text"), "'raku'", "raku"],
      ["int to bigint", of("int"), of("bigint"), "1260", "1260"],
      ["int to varchar", of("int"), text(10), "1260", "1260"],
      ["digits to int", text(10), of("int"), "'1260'", "1260"],
      ["an enum with more members", choice("gas", "wood"), choice("coal", "gas", "wood"), "'wood'", "wood"],
      ["an enum without an unused member", choice("gas", "wood"), choice("wood"), "'wood'", "wood"],
      ["varchar to an enum of its values", text(10), choice("gas", "wood"), "'wood'", "wood"],
      ["an enum to varchar", choice("gas", "wood"), text(10), "'wood'", "wood"],
    ])("keeps the values of %s", async (_, before, after, value, expected) => {
      await fill(before, value);
      await shop.sync(kiln(after));
      expect(await labels()).toEqual([expected, null]);
    });

    it("takes a column that only changes its name for a rename", async () => {
      await fill(text(40), "'raku'");
      await shop.sync([table("kiln", { title: text(40) }, { indices: [{ columns: ["title"] }] })]);
      expect(await shop.values("kiln", "title")).toEqual(["raku", null]);
    });

    it("keeps the children when their parent's default changes", async () => {
      const shapes = (region: string): Shape[] => [
        table("depot", { region: { type: String, default: region } }),
        table(
          "crate",
          {},
          {
            relations: {
              depot: {
                type: "many-to-one",
                target: "depot",
                onDelete: "CASCADE",
                joinColumn: { name: "depot" },
              },
            },
          },
        ),
      ];
      await shop.start(
        shapes("north"),
        "INSERT INTO depot (id) VALUES (1)",
        "INSERT INTO crate VALUES (1, 1), (2, 1)",
      );
      await shop.sync(shapes("south"));
      await db.outside("INSERT INTO depot (id) VALUES (2)");
      expect(await shop.values("crate", "depot")).toEqual([1, 1]);
      expect(await shop.values("depot", "region")).toEqual(["north", "south"]);
    });

    it("widens a key together with the foreign keys that point at it", async () => {
      const shapes = (type: "int" | "bigint"): Shape[] => [
        table("depot", { id: { type, primary: true } }),
        table(
          "crate",
          {},
          { relations: { depot: { type: "many-to-one", target: "depot", joinColumn: { name: "depot" } } } },
        ),
      ];
      await shop.start(shapes("int"), "INSERT INTO depot (id) VALUES (7)", "INSERT INTO crate VALUES (1, 7)");
      await shop.sync(shapes("bigint"));
      expect((await shop.values("crate", "depot")).map(Number)).toEqual([7]);
      await expect(db.outside("INSERT INTO crate VALUES (2, 8)")).rejects.toThrow(/foreign key/i);
    });

    it("starts a new counter after the keys that exist", async () => {
      await fill(text(10), "'raku'");
      await shop.sync([
        table("kiln", { id: { type: Number, primary: true, generated: true }, label: text(10) }),
      ]);
      await db.outside("INSERT INTO kiln (label) VALUES ('salt')");
      expect(await shop.values("kiln", "id")).toEqual([1, 2, 3]);
    });

    it("makes again the views and computed columns that stand in a change's way", async () => {
      const shapes = (type: "int" | "bigint", factor: number): Shape[] => [
        table("kiln", {
          heat: { type },
          scaled: { type, asExpression: `heat * ${factor}`, generatedType: "STORED" },
        }),
        Hottest,
        Hot,
      ];
      await shop.start(shapes("int", 2), "INSERT INTO kiln (id, heat) VALUES (1, 600)");
      await shop.sync(shapes("bigint", 3));
      expect((await shop.values("hottest", "scaled")).map(Number)).toEqual([1800]);
    });

    it("gives a table the columns of all the entities that share it", async () => {
      const shapes = [
        table("kiln", { label: text(10) }),
        table("oven", { heat: of("int") }, { tableName: "kiln" }),
      ];
      await shop.start(shapes, "INSERT INTO kiln (id, label, heat) VALUES (1, 'raku', 980)");
      expect(await shop.pending(shapes)).toEqual([]);
    });

    it("leaves alone other tables, and indexes that are not synchronized", async () => {
      const shapes = (length: number): Shape[] => [
        table("kiln", { label: text(length) }, { indices: [{ name: "by_hand", synchronize: false }] }),
      ];
      await shop.start(
        shapes(10),
        "CREATE TABLE stray (id int)",
        "CREATE UNIQUE INDEX by_hand ON kiln (label)",
      );
      await shop.sync(shapes(20));
      await expect(db.outside("INSERT INTO kiln VALUES (1, 'a'), (2, 'a')")).rejects.toThrow(
        /unique|duplicate/i,
      );
      expect(await shop.values("stray", "id")).toEqual([]);
    });
  });

  describe("destructive steps", () => {
    const enforcedTypes: [string, Column, Column, string, string | null][] = [
      ["a text that is too long", text(40), text(4), "'anagama'", "anag"],
      ["a number out of range", of("int"), of("smallint"), "70000", null],
      ["a fraction that is cut", money(8, 2), money(8, 1), "1.26", "1.3"],
      ["a word that is no number", text(10), of("int"), "'cone'", null],
    ];
    const cases: typeof enforcedTypes = [
      ["an enum member in use", choice("gas", "wood"), choice("gas"), "'wood'", null],
      ["leading zeros", text(10), of("int"), "'007'", "7"],
      ...(db.family === "sqlite" ? [] : enforcedTypes),
    ];

    it.each(cases)("refuses to lose %s, unless allowed to", async (_, before, after, value, remains) => {
      await fill(before, value);
      await expect(shop.sync(kiln(after))).rejects.toMatchObject({
        code: "ORM_DESTRUCTIVE_CHANGE",
        changes: [expect.stringContaining(`changes "kiln"."label"`)],
      });
      expect(await labels()).toEqual([value.replaceAll("'", ""), null]);
      await shop.sync(kiln(after), { allowDataLoss: true });
      expect(await labels()).toEqual([remains, null]);
    });

    it("lists every filled column that would be dropped, and changes nothing", async () => {
      const before = [table("kiln", { label: text(10), heat: of("int"), spare: of("int") })];
      await shop.start(before, "INSERT INTO kiln (id, label, heat) VALUES (1, 'raku', 980)");
      const error: unknown = await shop
        .sync([table("kiln"), table("glaze")])
        .catch((reason: unknown) => reason);
      expect(error).toBeInstanceOf(DestructiveChangeError);
      expect(error).toMatchObject({
        changes: [`drops column "kiln"."label"`, `drops column "kiln"."heat"`],
        message: expect.stringContaining("allowDataLoss"),
      });
      expect(await shop.pending(before)).toEqual([]);
      await expect(shop.values("glaze", "id")).rejects.toThrow(/glaze/);
    });

    it("drops a column that holds nothing without being asked twice", async () => {
      await fill(text(10), "NULL");
      await shop.sync([table("kiln")]);
      expect(await db.outside("SELECT * FROM kiln ORDER BY id")).toEqual([{ id: 1 }, { id: 2 }]);
    });

    it(`keeps such columns under "safe", and only logs under "dry-run"`, async () => {
      await fill(text(10), "'raku'");
      const after = [table("kiln", { heat: of("int") })];
      await shop.use(after, () => Promise.resolve(), { synchronize: "dry-run" });
      expect(await db.outside("SELECT * FROM kiln WHERE id = 1")).toEqual([{ id: 1, label: "raku" }]);
      await shop.use(after, () => Promise.resolve(), { synchronize: "safe" });
      expect(await db.outside("SELECT * FROM kiln WHERE id = 1")).toEqual([
        { id: 1, label: "raku", heat: null },
      ]);
    });
  });

  describe("failures", () => {
    it("rolls back, or says what was applied", async () => {
      const before = [table("glaze"), table("kiln", { label: text(10) })];
      await shop.start(before, "INSERT INTO kiln (id, label) VALUES (1, 'raku'), (2, 'raku')");
      const after = [
        table("glaze", { hue: text(10) }),
        table("kiln", { label: { ...text(10), unique: true } }),
      ];
      const message =
        db.family === "mysql" ? /already been applied:\n {2}- ALTER TABLE `glaze` ADD `hue`/ : /unique/i;
      await expect(shop.sync(after)).rejects.toThrow(message);
      expect(await shop.pending(before)).toHaveLength(db.family === "mysql" ? 1 : 0);
      expect(await labels()).toEqual(["raku", "raku"]);
    });

    it("lets data sources that start together create each table once", async () => {
      await shop.start([]);
      await Promise.all([1, 2, 3].map(() => shop.sync([table("kiln"), table("glaze")])));
      expect(await shop.values("glaze", "id")).toEqual([]);
    });
  });

  it("quotes names and literals that hold quotes and backslashes", async () => {
    const odd = "a\"b`c'd\\e";
    const column: Column = { type: String, name: odd, default: odd, comment: odd, unique: true };
    const shapes = (length: number): Shape[] => [
      table("odd", { odd: { ...column, length } }, { tableName: "o\"d`d'" }),
    ];
    await shop.start(shapes(20));
    await shop.sync(shapes(30));
    const rows = await shop.use(shapes(30), async ({ manager }) => {
      await manager.insert("odd", { id: 1 });
      return manager.find("odd");
    });
    expect(rows).toEqual([{ id: 1, odd }]);
  });
});
