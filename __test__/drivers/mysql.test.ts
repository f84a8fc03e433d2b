import { createConnection } from "mysql2/promise";
import { describe, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support";

const LITERALS: Record<string, string[]> = {
  tinyint: ["-128", "127"],
  "tinyint(1)": ["0", "-5"],
  "tinyint(1) unsigned": ["200"],
  "smallint unsigned": ["65535"],
  mediumint: ["-8388608"],
  int: ["-2147483648"],
  "int unsigned": ["4294967295"],
  "int(5) zerofill": ["42"],
  bigint: ["-9223372036854775808", "7"],
  "bigint unsigned": ["18446744073709551615"],
  "decimal(30,4)": ["-0.5", "12345678901234567890.1234"],
  float: ["0.1", "-1.5e10"],
  "float(9,2)": ["12345.67"],
  double: ["0.1", "1e100"],
  "bit(10)": ["b'1000000001'"],
  year: ["2031", "0"],
  "char(4)": ["'ab'"],
  "varchar(20)": ["''", "'naïve 窯 🏺'"],
  "varchar(20) COLLATE utf8mb4_bin": ["'Kiln'"],
  "varchar(20) CHARACTER SET latin1": ["'café'"],
  longtext: ["'clay'"],
  "binary(3)": ["'a'"],
  "varbinary(4)": ["x''", "x'00ff'"],
  blob: ["x'fe00'"],
  "enum('ash','salt')": ["'salt'"],
  "set('ash','salt')": ["''", "'ash,salt'"],
  date: ["'2031-03-01'", "'1000-01-01'"],
  datetime: ["'2031-03-01 00:00:00'", "'9999-12-31 23:59:59'", "'0000-00-00 00:00:00'"],
  "datetime(3)": ["'2031-03-01 04:05:06.7'", "'2031-03-01'"],
  "datetime(6)": ["'1969-12-31 23:59:59.999999'"],
  "timestamp(2) NULL": ["'2031-03-01 04:05:06.78'"],
  time: ["'00:00:00'", "'-838:59:59'", "'25:00:01'"],
  "time(3)": ["'08:30:00'", "'-00:00:00.12'"],
  uuid: ["'0f1e2d3c-4b5a-4978-8796-a5b4c3d2e1f0'"],
  inet6: ["'2001:db8::1'"],
  geometry: [
    "POINT(1.5, -2)",
    "ST_GeomFromText('POLYGON((0 0, 4 0, 4 4, 0 0))')",
    "ST_GeomFromText('GEOMETRYCOLLECTION(MULTIPOINT(1 2, 3 4), LINESTRING(0 0, 1 1))')",
  ],
};

const MOMENT = new Date("2031-03-01T04:05:06.789Z");

const QUERIES: [sql: string, values?: unknown[]][] = [
  ["SELECT NULL AS a, 1 AS b, 1.50 AS c, 1e0 AS d, COUNT(*) AS e, SUM(2) AS f, 1 = 1 AS g, 1 / 3 AS h"],
  ["SELECT TIMEDIFF('10:00:00.5', '11:00:00') AS a, SEC_TO_TIME(61) AS b, DATE('2031-03-01 10:00') AS c"],
  ["SELECT ? AS a, ? AS b, ? AS c, ? AS d, ? AS e", [null, 3, "it's \\ 窯", true, 2 ** 40]],
  ["SELECT ? AS a, HEX(?) AS b, CAST(? AS CHAR) AS c", [MOMENT, Buffer.from([0, 255]), 2n ** 64n - 1n]],
  [
    "SELECT 2 IN (?) AS a, (1, 'x') IN (?) AS b, 5 AS ??",
    [
      [1, 2],
      [
        [1, "x"],
        [2, "y"],
      ],
      "odd name",
    ],
  ],
  ["SELECT 1 AS n UNION SELECT 2 UNION SELECT 3 LIMIT ? OFFSET ?", [1, 1]],
  ["SELECT GROUP_CONCAT(n SEPARATOR ?) AS a FROM (SELECT 1 AS n UNION SELECT 2) t", ["'\\"]],
  ["SELECT DATE '2031-03-01' + INTERVAL ? DAY AS a, CAST(1.256 AS DECIMAL(5, ?)) AS b", [2, 1]],
  ["SELECT 1 AS n FROM DUAL WHERE ?", [false]],
  ["SELECT ? = 'ALL' AS a, COLLATION(?) AS b", ["all", "x"]],
  ["SHOW TABLES LIKE ?", ["none such"]],
  ["SELECT @@sql_mode AS a, @@time_zone AS b, @@collation_connection AS c, 'a' || 'b' AS d"],
];

eachDatabase(["mariadb"], (db) => {
  const prepared = db.dataSource({ poolSize: 1 });
  const unprepared = db.dataSource({ poolSize: 1, prepare: false });
  const scripting = db.dataSource({ poolSize: 1, multipleStatements: true });

  async function underMysql2(options: object, sql: string, values?: unknown[]): Promise<unknown> {
    const connection = await createConnection({ uri: db.url, ...options });
    onTestFinished(() => connection.end());
    return (await connection.query(sql, values))[0];
  }

  describe("a raw result is what mysql2 gives", () => {
    it("for every type, in both protocols", async () => {
      const columns = Object.entries(LITERALS);
      const names = columns.map(([type]) => `\`${type}\``);
      const rows = [0, 1, 2, 3].map((row) => `(${columns.map(([, literals]) => literals[row] ?? "NULL")})`);
      await db.outside(`CREATE TABLE sample (${columns.map(([type], n) => `${names[n]} ${type}`)})`);
      await db.outside(`INSERT INTO sample VALUES ${rows}`);

      const expected = await db.outside("SELECT * FROM sample");
      expect(await prepared.query("SELECT * FROM sample")).toEqual(expected);
      expect(await scripting.query("SELECT * FROM sample; SELECT 1 AS n")).toEqual([expected, [{ n: 1 }]]);
    });

    it.each([
      { dateStrings: true },
      { dateStrings: ["DATE"] },
      { decimalNumbers: true },
      { timezone: "+09:30" },
    ])("with %j", async (extra) => {
      const sql = `SELECT DATE '2031-03-01' AS a, CAST('2031-03-01 04:05:06.7' AS DATETIME(3)) AS b,
                     CAST('2031-03-01' AS DATETIME) AS c, 1.50 AS d`;
      expect(await (await db.open({ extra })).query(sql)).toEqual(await underMysql2(extra, sql));
    });

    it.each(["utf8mb4", "UTF8_GENERAL_CI", "latin1_swedish_ci"])("with the charset %s", async (charset) => {
      const sql = "SELECT @@collation_connection AS collation, 'café' AS word, ? = 'É' AS same";
      expect(await (await db.open({ charset })).query(sql, ["é"])).toEqual(
        await underMysql2({ charset }, sql, ["é"]),
      );
    });

    it.each(QUERIES)("for %s", async (sql, values) => {
      const expected = await db.outside(sql, values);
      expect(await prepared.query(sql, values)).toEqual(expected);
      expect(await unprepared.query(sql, values)).toEqual(expected);
    });
  });

  it("tells the results of a procedure from its count, even empty ones", async () => {
    await prepared.query("CREATE PROCEDURE two(n int) BEGIN SELECT n; SELECT n FROM DUAL WHERE n < 0; END");
    expect(await prepared.query("CALL two(?)", [4])).toMatchObject([[{ n: 4 }], [], { affectedRows: 0 }]);
  });

  it("counts matched rows, or changed ones", async () => {
    await prepared.query("CREATE TABLE shelf (id int AUTO_INCREMENT PRIMARY KEY, pots int)");
    expect(await prepared.query("INSERT INTO shelf (pots) VALUES ?", [[[1], [2]]])).toMatchObject({
      affectedRows: 2,
      insertId: 1,
    });
    expect(await prepared.query("DELETE FROM shelf WHERE id = ? RETURNING id", [9])).toEqual([]);
    const update = "UPDATE shelf SET pots = 2";
    expect(await (await db.open({ flags: ["-FOUND_ROWS"] })).query(update)).toMatchObject({
      affectedRows: 1,
    });
    expect(await prepared.query(update)).toMatchObject({ affectedRows: 2 });
  });

  it("runs several statements only when allowed to", async () => {
    for (const source of [prepared, unprepared]) {
      await expect(source.query("SET @a = 1; SET @b = 2")).rejects.toMatchObject({ code: "ER_PARSE_ERROR" });
      await expect(source.query("SELECT ?; SET @a = 1", [1])).rejects.toMatchObject({
        code: "ER_PARSE_ERROR",
      });
      expect(await source.query("SELECT @a IS NULL AS untouched;")).toEqual([{ untouched: 1 }]);
    }
    expect(await scripting.query("DO ?; SHOW TABLES LIKE 'none such'; SELECT ? AS n", [1, 2])).toMatchObject([
      { affectedRows: 0 },
      [],
      [{ n: 2 }],
    ]);
  });

  it("follows USE, though a prepared statement keeps its database", async () => {
    const source = await db.open({ poolSize: 1 });
    await source.query("CREATE TABLE engines (n int)");
    const sql = "SELECT COUNT(*) > ? AS any_rows FROM engines";
    expect(await source.query(sql, [0])).toEqual([{ any_rows: 0 }]);
    await source.query("USE information_schema");
    expect(await source.query(sql, [0])).toEqual([{ any_rows: 1 }]);
  });

  it("refuses what MySQL cannot hold, and goes on", async () => {
    await expect(prepared.query("SELECT ?", [NaN])).rejects.toThrow(/NaN/);
    await expect(prepared.query("SELECT ?, ?", [1])).rejects.toThrow(/placeholders/);
    await expect(prepared.query("SELECT ?")).rejects.toThrow(/placeholders/);
    expect(await prepared.query("SELECT ? AS n", [1])).toEqual([{ n: 1 }]);
  });
});
