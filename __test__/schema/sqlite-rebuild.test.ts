import { TableColumn } from "ironloom";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { type Shape, table, Workshop } from "./workshop";

const HAND_WRITTEN = [
  `CREATE TABLE depot ( -- the parent, (with a comment
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     [code] TEXT COLLATE NOCASE NOT NULL UNIQUE ON CONFLICT IGNORE,
     size INTEGER DEFAULT -1 CHECK (size <> 13),
     kind TEXT DEFAULT plain,
     parent INTEGER REFERENCES Depot ON DELETE CASCADE,
     shout TEXT GENERATED ALWAYS AS (upper(code)) VIRTUAL
   ) STRICT`,
  "CREATE TABLE crate (id INTEGER PRIMARY KEY, depot INTEGER REFERENCES depot (id) ON DELETE CASCADE)",
  "CREATE TABLE audit (id INTEGER PRIMARY KEY, entry TEXT)",
  "CREATE INDEX depot_by_length ON depot (length(code) DESC) WHERE size > 0",
  "CREATE TRIGGER depot_audit AFTER INSERT ON depot BEGIN INSERT INTO audit (entry) VALUES (NEW.kind); END",
  "CREATE VIEW depot_codes AS SELECT id, code FROM depot",
  "INSERT INTO depot (id, code, parent) VALUES (1, 'a', NULL), (2, 'b', 1), (9, 'z', NULL)",
  "DELETE FROM depot WHERE id = 9",
  "DELETE FROM audit",
  "INSERT INTO crate VALUES (1, 1), (2, 2)",
];

eachDatabase(["sqlite"], (db) => {
  const shop = new Workshop(db);
  const dataSource = db.dataSource({ synchronize: false });
  const category = new TableColumn({ name: "category", type: "text", default: "'cold'", isNullable: true });

  beforeEach(() => shop.start([], ...HAND_WRITTEN));

  it("keeps all that a hand-written table has", async () => {
    await using runner = dataSource.createQueryRunner();
    await runner.changeColumn("depot", "kind", category);

    await db.outside("INSERT INTO depot (code) VALUES ('c'), ('A')");
    expect(await db.outside("SELECT * FROM depot ORDER BY id")).toEqual([
      { id: 1, code: "a", size: -1, category: "plain", parent: null, shout: "A" },
      { id: 2, code: "b", size: -1, category: "plain", parent: 1, shout: "B" },
      { id: 10, code: "c", size: -1, category: "cold", parent: null, shout: "C" },
    ]);
    expect(await shop.values("crate", "depot")).toEqual([1, 2]);
    expect(await shop.values("audit", "entry")).toEqual(["cold"]);
    expect(await shop.values("depot_codes", "code")).toEqual(["a", "b", "c"]);
    await expect(db.outside("UPDATE depot SET size = 13")).rejects.toThrow(/CHECK/);
    await expect(db.outside("UPDATE depot SET size = 'big'")).rejects.toThrow(/cannot store TEXT/);
    expect(await db.outside("SELECT sql FROM sqlite_master WHERE name = 'depot_by_length'")).toEqual([
      { sql: `CREATE INDEX "depot_by_length" ON "depot" (length(code) DESC) WHERE size > 0` },
    ]);

    await dataSource.query("DELETE FROM depot WHERE id = 1");
    expect(await shop.values("crate", "id")).toEqual([]);
  });

  it("refuses a rebuild in a transaction that began with foreign keys on", async () => {
    await using runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    await expect(runner.changeColumn("depot", "kind", category)).rejects.toThrow(/beforeMigration/);
    await runner.commitTransaction();
    expect(await shop.values("crate", "depot")).toEqual([1, 2]);
  });

  it("rebuilds in a transaction after beforeMigration", async () => {
    await using runner = dataSource.createQueryRunner();
    await runner.beforeMigration();
    await runner.startTransaction();
    await runner.changeColumn("depot", "kind", category);
    await runner.commitTransaction();
    await runner.afterMigration();
    expect(await shop.values("crate", "depot")).toEqual([1, 2]);
  });

  it("does not drop a table from under its children", async () => {
    await using runner = dataSource.createQueryRunner();
    await expect(runner.dropTable("depot")).rejects.toThrow(`2 in "crate"`);
    expect(await shop.values("depot", "id")).toEqual([1, 2]);
  });

  it("checks a new foreign key before it commits", async () => {
    const shapes = (linked: boolean): Shape[] => [
      table("yard"),
      table(
        "bin",
        { yard: { type: Number } },
        {
          foreignKeys: linked
            ? [{ target: "yard", columnNames: ["yard"], referencedColumnNames: ["id"] }]
            : [],
        },
      ),
    ];
    await shop.start(shapes(false), "INSERT INTO bin VALUES (1, 404)");
    await expect(shop.sync(shapes(true))).rejects.toThrow(`1 in "bin"`);
    expect(await shop.pending(shapes(false))).toEqual([]);
  });

  it("keeps the rowids of a table whose key is not one", async () => {
    const shapes = (fallback: string): Shape[] => [
      table("tag", { id: { type: String, primary: true }, hue: { type: String, default: fallback } }),
    ];
    await shop.start(shapes("red"), "INSERT INTO tag (rowid, id) VALUES (40, 'a'), (7, 'b')");
    await shop.sync(shapes("blue"));
    expect(await shop.values("tag", "rowid")).toEqual([40, 7]);
  });

  it("drops virtual tables with the rest", async () => {
    await dataSource.query("CREATE VIRTUAL TABLE search USING fts5(body)");
    await dataSource.dropDatabase();
    expect(await db.outside("SELECT name FROM sqlite_master WHERE name <> 'sqlite_sequence'")).toEqual([]);
  });
});
