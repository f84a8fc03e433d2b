import {
  Check,
  Column,
  DataSource,
  Entity,
  ForeignKey,
  OrmError,
  PrimaryColumn,
  QueryFailedError,
  TypeORMError,
} from "ironloom";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support";

@Entity()
@Check("heat < 1400")
class Kiln {
  @PrimaryColumn("int") id!: number;
  @Column("int") heat!: number;
  @Column("int", { nullable: true }) @ForeignKey(() => Kiln) twin!: number | null;
}

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Kiln], poolSize: 1 });
  beforeAll(async () => void (await ds.manager.insert(Kiln, { id: 1, heat: 900 })));

  it.each([
    ["unique", "(1, 1, NULL)", "23505", "ER_DUP_ENTRY", "SQLITE_CONSTRAINT_PRIMARYKEY"],
    ["not_null", "(2, NULL, NULL)", "23502", "ER_BAD_NULL_ERROR", "SQLITE_CONSTRAINT_NOTNULL"],
    ["foreign_key", "(2, 1, 77)", "23503", "ER_NO_REFERENCED_ROW_2", "SQLITE_CONSTRAINT_FOREIGNKEY"],
    ["other", "oops", "42601", "ER_PARSE_ERROR", "SQLITE_ERROR"],
  ])("gives the portable kind %s beside the driver's code", async (kind, row, postgres, mysql, sqlite) => {
    const query = `INSERT INTO kiln (id, heat, twin) VALUES ${row}`;
    const error = await ds.query(query).catch((thrown) => thrown);
    const code = db.pick({ postgres, mysql, sqlite });
    expect(error).toBeInstanceOf(QueryFailedError);
    expect(error).toBeInstanceOf(TypeORMError);
    expect(error).toMatchObject({ name: "QueryFailedError", kind, code, query, driverError: { code } });
    expect(await ds.manager.count(Kiln)).toBe(1);
  });

  it("knows a failed check", async () => {
    await ds.query("CREATE TABLE glaze (coats int CHECK (coats > 0))");
    await expect(ds.query("INSERT INTO glaze VALUES (0)")).rejects.toMatchObject({ kind: "check" });
  });

  it("has the caller in the stack, and the statement with its parameters", async () => {
    async function fireTwice() {
      await ds.getRepository(Kiln).insert({ id: 1, heat: 1234 });
    }
    for (let run = 0; run < 3; run++) {
      const error = await fireTwice().catch((thrown) => thrown);
      expect(error.stack).toContain("fireTwice");
      expect(error.query).toMatch(/^INSERT INTO .kiln./);
      expect(error.parameters.flat()).toContain(1234);
    }
  });

  it("refuses too few and too many parameters", async () => {
    const query = `SELECT ${ds.driver.createParameter("", 0)}, ${ds.driver.createParameter("", 1)}`;
    await expect(ds.query(query, [1])).rejects.toThrow(OrmError);
    // mysql2 passes over the surplus.
    if (db.family !== "mysql") await expect(ds.query(query, [1, 2, 3])).rejects.toThrow(OrmError);
    await expect(ds.query(query, { a: 1 })).rejects.toThrow(/must be an array, not an object/);
    expect(await ds.query(query, ["a", "b"])).toHaveLength(1);
  });

  it("says so when the data source is not open", async () => {
    const closed = new DataSource(db.options({ entities: [Kiln] }));
    const notConnected = { code: "ORM_NOT_CONNECTED" };
    await expect(closed.query("SELECT 1")).rejects.toMatchObject(notConnected);
    await expect(closed.destroy()).rejects.toMatchObject(notConnected);
    await closed.initialize();
    await expect(closed.initialize()).rejects.toMatchObject({ code: "ORM_ALREADY_CONNECTED" });
    const kilns = closed.getRepository(Kiln);
    await closed.destroy();
    await expect(kilns.count()).rejects.toMatchObject(notConnected);
    await expect(closed.transaction(() => {})).rejects.toMatchObject(notConnected);
    await closed.initialize();
    expect(await kilns.count()).toBe(1);
    await closed.destroy();
  });
});
