import { QueryFailedError } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { outcome } from "./outcome";

const PROPERTIES = {
  postgres:
    "code severity detail hint position where schema table column dataType constraint file line routine",
  mysql: "errno sqlState sqlMessage",
  sqlite: "code",
};

const FAILURES: [kind: string, mysqlCode: string, sql: string][] = [
  ["unique", "ER_DUP_ENTRY", "INSERT INTO kiln VALUES (1, 5)"],
  ["foreign_key", "ER_NO_REFERENCED_ROW_2", "INSERT INTO pot VALUES (9)"],
  ["foreign_key", "ER_ROW_IS_REFERENCED_2", "DELETE FROM kiln"],
  ["not_null", "ER_BAD_NULL_ERROR", "INSERT INTO kiln VALUES (2, NULL)"],
  ["check", "ER_CONSTRAINT_FAILED", "INSERT INTO kiln VALUES (2, -1)"],
  ["other", "ER_NO_SUCH_TABLE", "SELECT * FROM none_such"],
  ["other", "ER_BAD_FIELD_ERROR", "SELECT cones FROM kiln"],
  ["other", "ER_PARSE_ERROR", "SELECT FROM WHERE"],
  ["other", "ER_TABLE_EXISTS_ERROR", "CREATE TABLE kiln (id int)"],
];

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  beforeAll(async () => {
    await db.outside("CREATE TABLE kiln (id int PRIMARY KEY, cone int NOT NULL CHECK (cone > 0))");
    await db.outside("CREATE TABLE pot (kiln int, FOREIGN KEY (kiln) REFERENCES kiln (id))");
    await db.outside("INSERT INTO kiln VALUES (1, 6)");
    await db.outside("INSERT INTO pot VALUES (1)");
  });
  const sources = [db.dataSource({ poolSize: 1 })];
  if (db.family !== "sqlite") sources.push(db.dataSource({ poolSize: 1, prepare: false }));

  describe("a failed statement has the stock driver's properties and a portable kind", () => {
    it.each(FAILURES)("%s: %s", async (kind, mysqlCode, sql) => {
      const properties = PROPERTIES[db.family].split(" ");
      const expected = (await outcome(db.outside(sql), properties)) as object;
      for (const source of sources) {
        const error = await source.query(sql).catch((thrown: unknown) => thrown);
        expect(error).toBeInstanceOf(QueryFailedError);
        expect(await outcome(Promise.reject(error), [...properties, "kind"])).toEqual({ ...expected, kind });
        if (db.family === "mysql") expect(error).toMatchObject({ code: mysqlCode });
        expect(await source.query("SELECT cone FROM kiln")).toEqual([{ cone: 6 }]);
      }
    });
  });
});
