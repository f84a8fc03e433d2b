import {
  type QueryRunner,
  Table,
  TableCheck,
  TableColumn,
  TableForeignKey,
  TableIndex,
  TableUnique,
  View,
} from "ironloom";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { eachDatabase } from "../support";

const key = {
  name: "id",
  type: "integer",
  isPrimary: true,
  isGenerated: true,
  generationStrategy: "increment",
} as const;

eachDatabase((db) => {
  const dataSource = db.dataSource({ synchronize: false });
  let runner: QueryRunner;

  beforeEach(async () => {
    runner = dataSource.createQueryRunner();
    await runner.clearDatabase();
    await runner.createTable(
      new Table({
        name: "pier",
        columns: [key, { name: "code", type: "varchar", length: "8", isUnique: true, default: "'p'" }],
      }),
    );
    await runner.createTable(
      new Table({
        name: "berth",
        columns: [
          key,
          { name: "pier", type: "integer" },
          { name: "depth", type: "decimal", precision: 5, scale: 1, isNullable: true },
        ],
        indices: [{ columnNames: ["depth"] }],
        foreignKeys: [
          {
            columnNames: ["pier"],
            referencedTableName: "pier",
            referencedColumnNames: ["id"],
            onDelete: "CASCADE",
          },
        ],
      }),
    );
    await runner.query("INSERT INTO pier (code) VALUES ('north')");
    await runner.query("INSERT INTO berth (pier) VALUES (1)");
    runner.clearSqlMemory();
  });

  afterEach(() => runner.release());

  it("describes a table as it was created", async () => {
    expect(await runner.getTable("berth")).toMatchObject({
      name: "berth",
      columns: [
        { name: "id", isPrimary: true, isGenerated: true, generationStrategy: "increment" },
        { name: "pier", isNullable: false, isUnique: false },
        { name: "depth", precision: 5, scale: 1, isNullable: true },
      ],
      indices: [{ name: dataSource.namingStrategy.indexName("berth", ["depth"]), columnNames: ["depth"] }],
      foreignKeys: [{ referencedTableName: "pier", referencedColumnNames: ["id"], onDelete: "CASCADE" }],
    });
    expect((await runner.getTable("pier"))?.findColumnByName("code")).toMatchObject({
      length: "8",
      isUnique: true,
      default: "'p'",
    });
    expect((await runner.getTables()).map(({ name }) => name).toSorted()).toEqual(["berth", "pier"]);
    expect([await runner.hasTable("quay"), await runner.getTable("quay")]).toEqual([false, undefined]);
    expect([await runner.hasColumn("pier", "code"), await runner.hasColumn("pier", "depth")]).toEqual([
      true,
      false,
    ]);
  });

  it("undoes a series of changes from its memory, and keeps the rows throughout", async () => {
    const before = await runner.getTables(["pier", "berth"]);
    const berth = (await runner.getTable("berth"))!;
    await runner.addColumn(
      berth,
      new TableColumn({ name: "slot", type: "integer", default: 4, isUnique: true }),
    );
    await runner.createCheckConstraint(berth, new TableCheck({ name: "positive", expression: "slot > 0" }));
    await runner.createIndex(berth, new TableIndex({ name: "by_slot", columnNames: ["slot", "depth"] }));
    await runner.dropForeignKey(berth, berth.foreignKeys[0]!);
    await runner.renameColumn(berth, "pier", "quay");
    await runner.renameTable("pier", "quay");
    await runner.createForeignKey(
      berth,
      new TableForeignKey({
        columnNames: ["quay"],
        referencedTableName: "quay",
        referencedColumnNames: ["id"],
      }),
    );
    await runner.changeColumn(
      "quay",
      "code",
      new TableColumn({ name: "title", type: "varchar", length: "30" }),
    );
    await runner.createUniqueConstraint("quay", new TableUnique({ columnNames: ["id", "title"] }));
    await runner.dropColumn(berth, "depth");
    await runner.createView(
      new View({ name: "slots", expression: "SELECT slot, title FROM berth, quay" }),
      true,
    );

    expect(await runner.query("SELECT * FROM slots")).toEqual([{ slot: 4, title: "north" }]);
    expect(await runner.getView("slots")).toMatchObject({
      expression: "SELECT slot, title FROM berth, quay",
    });
    expect(berth.columns.map(({ name }) => name)).toEqual(["id", "quay", "slot"]);
    await expect(runner.query("UPDATE berth SET slot = 0")).rejects.toMatchObject({ kind: "check" });

    await runner.executeMemoryDownSql();
    expect(await runner.getTables(["pier", "berth"])).toEqual(before);
    expect(await runner.query("SELECT code FROM pier, berth")).toEqual([{ code: "north" }]);
  });

  it("renames default names along with a table, so that its entity would fit", async () => {
    await runner.renameTable("berth", "mooring");
    const { namingStrategy } = dataSource;
    expect(await runner.getTable("mooring")).toMatchObject({
      indices: [{ name: namingStrategy.indexName("mooring", ["depth"]) }],
      foreignKeys: [{ name: namingStrategy.foreignKeyName("mooring", ["pier"]) }],
    });
  });

  it("takes a type's arguments from its text, or from its length", async () => {
    const columns = [
      { name: "fee", type: "decimal", length: "10,2" },
      { name: "toll", type: "DECIMAL(6, 3)" },
    ];
    await runner.createTable(new Table({ name: "rate", columns }));
    expect((await runner.getTable("rate"))?.columns).toMatchObject([
      { precision: 10, scale: 2 },
      { precision: 6, scale: 3 },
    ]);
  });

  it("changes a primary key", async () => {
    await runner.createTable(
      new Table({
        name: "tide",
        columns: [
          { name: "day", type: "integer" },
          { name: "hour", type: "integer" },
        ],
      }),
    );
    const keyOf = async (): Promise<string[]> =>
      (await runner.getTable("tide"))!.primaryColumns.map(({ name }) => name);
    await runner.createPrimaryKey("tide", ["day"]);
    expect(await keyOf()).toEqual(["day"]);
    await runner.updatePrimaryKeys("tide", (await runner.getTable("tide"))!.columns);
    expect(await keyOf()).toEqual(["day", "hour"]);
    await runner.dropPrimaryKey("tide");
    expect(await keyOf()).toEqual([]);
  });

  it("only records while its memory is enabled, each step building on the last", async () => {
    runner.enableSqlMemory();
    await runner.createTable(new Table({ name: "buoy", columns: [key] }));
    await runner.addColumn(
      "buoy",
      new TableColumn({ name: "hue", type: "enum", enum: ["red"], isNullable: true }),
    );
    await runner.dropTable("berth");
    expect([await runner.hasTable("buoy"), await runner.hasTable("berth")]).toEqual([false, true]);
    await runner.executeMemoryUpSql();
    runner.disableSqlMemory();
    expect([await runner.hasColumn("buoy", "hue"), await runner.hasTable("berth")]).toEqual([true, false]);
  });

  it("names what is missing or wrong", async () => {
    const failures: [() => Promise<void>, string][] = [
      [() => runner.dropTable("quay"), `Table "quay" does not exist.`],
      [
        () => runner.dropColumn("berth", "dept"),
        `Column "dept" was not found in table "berth". Did you mean "depth"?`,
      ],
      [() => runner.dropIndex("berth", "by_size"), `The index "by_size" was not found in table "berth".`],
      [() => runner.renameColumn("berth", "depth", "pier"), `Column "pier" already exists`],
      [
        () => runner.createIndex("berth", new TableIndex({ columnNames: ["size"] })),
        `"size", which is no column of "berth"`,
      ],
      [
        () => runner.addColumn("berth", new TableColumn({ name: "size" } as never)),
        "needs a name and a type",
      ],
    ];
    for (const [call, message] of failures) {
      await expect(call()).rejects.toMatchObject({
        code: "ORM_SCHEMA_ERROR",
        message: expect.stringContaining(message),
      });
    }
    await runner.dropTable("quay", true);
    await runner.dropColumn("berth", "dept", true);
    await runner.dropIndex("berth", "by_size", true);
    expect(runner.getMemorySql().upQueries).toEqual([]);
  });

  if (db.family === "mysql") {
    it("leaves the names that later migrations expect of TypeORM", async () => {
      const [link] = (await runner.getTable("berth"))!.foreignKeys;
      await runner.dropForeignKey("berth", link!);
      await runner.addColumn("berth", new TableColumn({ name: "slot", type: "integer", isUnique: true }));
      const names = (await runner.getTable("berth"))!.indices.map(({ name }) => name);
      expect(names).toEqual(
        expect.arrayContaining([link!.name, dataSource.namingStrategy.indexName("berth", ["slot"])]),
      );
    });
  }

  if (db.name === "mysql") {
    // No MySQL server is at hand, so its catalog is imitated where it differs from MariaDB's.
    it("reads defaults as MySQL 8 reports them", async () => {
      const reported = [
        ["varchar(8)", "it's", ""],
        ["varchar(8)", "NULL", ""],
        ["int", null, ""],
        ["decimal(5,1)", "2.5", ""],
        ["datetime(6)", "CURRENT_TIMESTAMP(6)", "DEFAULT_GENERATED on update CURRENT_TIMESTAMP(6)"],
        ["json", String.raw`_utf8mb4\'{}\'`, "DEFAULT_GENERATED"],
      ];
      const query = runner.query.bind(runner);
      vi.spyOn(runner, "query").mockImplementation((async (sql: string) => {
        if (sql.includes("VERSION()")) return [{ version: "8.0.36", current: db.database, folding: 0 }];
        if (!sql.includes(".COLUMNS")) return query(sql);
        return reported.map(([COLUMN_TYPE, COLUMN_DEFAULT, EXTRA], position) => {
          return {
            TABLE_NAME: "pier",
            COLUMN_NAME: `c${position}`,
            ORDINAL_POSITION: position,
            COLUMN_TYPE,
            COLUMN_DEFAULT,
            EXTRA,
          };
        });
      }) as never);
      const { columns } = (await runner.getTable("pier"))!;
      expect(columns.map((column) => column.default)).toEqual([
        "'it''s'",
        "'NULL'",
        undefined,
        "2.5",
        "CURRENT_TIMESTAMP(6)",
        "(_utf8mb4'{}')",
      ]);
      expect(columns.slice(4)).toMatchObject([{ onUpdate: "CURRENT_TIMESTAMP(6)" }, { type: "json" }]);
    });
  }
});
