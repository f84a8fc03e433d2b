import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { outcome } from "./outcome";

const QUERIES: [sql: string, values?: unknown[]][] = [
  ["SELECT NULL AS a, -7 AS b, 0.1 AS c, 1e999 AS d, '' AS e, 'naïve 窯 🏺' AS f, x'' AS g, x'00ff' AS h"],
  ["SELECT 9007199254740991 AS a, 7 / 2 AS b, count(*) AS c, date('2031-03-01') AS d, json_array(1) AS e"],
  ["SELECT 'a' || char(0) || 'b' AS a, CAST(x'c328' AS TEXT) AS b"],
  ["SELECT ? AS a, ? AS b, ? AS c, ? AS d, ? AS e", [null, 3, 3.5, "it's 窯", Buffer.from([0, 255])]],
  [
    "SELECT typeof(?) AS a, typeof(?) AS b, length(?) AS c, CAST(? AS TEXT) AS d",
    ["", Buffer.of(), "é", 2n ** 62n],
  ],
  ["SELECT 1 AS n, 2 AS n"],
  ["SELECT 1 AS n WHERE ?", [0]],
  ["SELECT pow(2, 10) AS a, floor(2.5) AS b"],
  ['SELECT "none such"'],
  ["SELECT * FROM none_such"],
  ["PRAGMA foreign_keys"],
];

eachDatabase(["sqlite"], (db) => {
  const source = db.dataSource();

  describe("a raw result is what better-sqlite3 gives", () => {
    it.each(QUERIES)("for %s", async (sql, values) => {
      const expected = await outcome(db.outside(sql, values), ["code"]);
      expect(await outcome(source.query(sql, values), ["code"])).toEqual(expected);
    });
  });
});
