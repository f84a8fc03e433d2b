import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";

const SET_UP = `
  CREATE EXTENSION hstore; CREATE EXTENSION ltree; CREATE EXTENSION citext;
  CREATE EXTENSION cube; CREATE EXTENSION seg;
  CREATE TYPE glaze AS ENUM ('ash', 'salt glaze', '{odd}');
  CREATE TYPE firing AS (cone int, note text);
  CREATE DOMAIN percent AS int CHECK (VALUE BETWEEN 0 AND 100);
  CREATE TYPE span AS RANGE (subtype = float8)`;

/** Each literal is read alone, and all of them together as an array. */
const LITERALS: Record<string, string[]> = {
  bool: ["t", "f"],
  int2: ["-32768", "0", "32767"],
  int4: ["-2147483648", "2147483647"],
  int8: ["-9223372036854775808", "7", "9007199254740993"],
  oid: ["0", "4294967295"],
  float4: ["0.1", "-1.5e-30", "16777216", "3.4028235e38", "NaN", "-Infinity"],
  float8: ["0.1", "5e-324", "1.7976931348623157e308", "-0", "NaN", "Infinity"],
  numeric: ["0", "0.000", "-0.00001", "10000", "1e40", "123456789.000012300", "NaN", "-Infinity"],
  money: ["1234.5", "-0.01"],
  text: ["", "NULL", 'a "b", {c} \\', "naïve 窯 🏺"],
  varchar: [" x "],
  "char(4)": ["ab"],
  '"char"': ["r", ""],
  name: ["pg_class"],
  citext: ["MiXed", "{x}"],
  bytea: ["\\x", "\\x00ff5c"],
  uuid: ["0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0"],
  json: ['{"a": [1, null]}', '"7.25"', "null"],
  jsonb: ['{"窯": true}', "[]", "12.5"],
  jsonpath: ["$.a[*] ? (@ > 1)"],
  xml: ["<kiln>é</kiln>"],
  date: ["2031-03-01", "0044-03-15 BC", "0099-12-31", "12345-06-07", "infinity", "-infinity"],
  time: ["00:00", "24:00", "23:59:59.999999", "08:30:00.12"],
  timetz: ["08:30:00.12+05:45"],
  timestamp: ["2031-03-01 04:05:06.789", "1969-12-31 23:59:59.9995", "0001-01-01 00:00 BC", "infinity"],
  timestamptz: ["2031-03-01 04:05:06.789999+09", "1883-11-18 12:00-04:56:02", "-infinity"],
  interval: ["0", "1 year 2 mons -3 days 04:05:06.007", "-1 mon +1 day", "-100:00:00.000001", "1 day"],
  point: ["(1.5,-2e30)"],
  circle: ["<(1,2),0.5>"],
  box: ["(0,0),(1,1)"],
  line: ["{1,-1,0}"],
  path: ["[(0,0),(1,1)]"],
  polygon: ["((0,0),(1,1),(1,0))"],
  inet: ["10.1.2.3", "10.1.2.3/8", "2001:db8::1", "::ffff:1.2.3.4", "::1.2.3.4", "::1", "1:0:0:2:0:0:0:3/64"],
  cidr: ["10.0.0.0/8", "10.1.2.3/32", "::/0"],
  macaddr: ["08:00:2b:01:02:03"],
  "bit(3)": ["101"],
  varbit: ["", "110000001"],
  int4range: ["[1,5)", "empty"],
  numrange: ["(,2.50]"],
  tsrange: ["[2031-03-01,2031-03-02)"],
  int4multirange: ["{[1,3),[7,9)}"],
  span: ["[0.5,1]"],
  tsvector: ["fired:2 clay:1A"],
  tsquery: ["clay & !glaze"],
  regclass: ["pg_class"],
  int2vector: ["1 2 3"],
  pg_lsn: ["16/B374D848"],
  tid: ["(3,4)"],
  aclitem: ["=r/pg_monitor"],
  glaze: ["ash", "salt glaze", "{odd}"],
  firing: ['(6,"slow, then fast")', "(,)"],
  percent: ["42"],
  hstore: ['a=>1, "b c"=>NULL'],
  ltree: ["kiln.shelf.top"],
  cube: ["(1,2),(3,4)"],
  // It has no binary form at all.
  seg: ["1.5 .. 2"],
};

const EXPRESSIONS = [
  "NULL",
  "ROW(1, 'a b', NULL)",
  "ARRAY[ROW(1, 2)]",
  "ARRAY[[1, 2], [3, NULL]]",
  "ARRAY[[['a']], [['b']]]",
  "'[0:1]={5,6}'::int[]",
  "'{}'::text[]",
  "pg_sleep(0)",
  "count(*)",
  "avg(2)",
];

eachDatabase(["postgres"], (db) => {
  beforeAll(() => db.outside(SET_UP));
  const prepared = db.dataSource({ poolSize: 1 });
  const unprepared = db.dataSource({ poolSize: 1, prepare: false });

  async function expectAsUnderPg(columns: string[]): Promise<void> {
    const select = `SELECT ${columns.map((column, index) => `${column} AS c${index}`).join(", ")}`;
    const expected = await db.outside(select);
    expect(await prepared.query(select), "text").toEqual(expected);
    // A value makes the statement a prepared one, whose results are binary.
    expect(await prepared.query(`${select} WHERE $1`, [true]), "binary").toEqual(expected);
    expect(await unprepared.query(`${select} WHERE $1`, [true]), "unprepared").toEqual(expected);
  }

  describe("a raw result is what pg gives", () => {
    it.each(Object.entries(LITERALS))("for %s", async (type, literals) => {
      const values = [...literals.map((literal) => `'${literal}'::${type}`), `NULL::${type}`];
      await expectAsUnderPg(values);
      await expectAsUnderPg([`ARRAY[${values.join(", ")}]`]);
    });

    it.each(EXPRESSIONS)("for %s", (expression) => expectAsUnderPg([expression]));

    it("for many rows that the server has to print", async () => {
      const sql = `SELECT n, int4range(n, n + 1) AS span, CASE WHEN n % 3 > 0 THEN n::money END AS price
                   FROM generate_series(1, $1::int) n`;
      expect(await prepared.query(sql, [2100])).toEqual(await db.outside(sql, [2100]));
    });

    it("for the catalog", async () => {
      const sql = "SELECT * FROM pg_proc WHERE proname LIKE $1 ORDER BY oid";
      expect(await prepared.query(sql, ["pg_ls%"])).toEqual(await db.outside(sql, ["pg_ls%"]));
    });

    it("for bytes in the escape format", async () => {
      const escaping = await db.open({ extra: { options: "-c bytea_output=escape" } });
      expect(await escaping.query("SELECT '\\x005c41ff'::bytea AS b")).toEqual([
        { b: Buffer.from([0, 0x5c, 0x41, 0xff]) },
      ]);
    });
  });

  it("gives no rows as an empty array, and a write as TypeORM does", async () => {
    await prepared.query("CREATE TABLE shelf (id int)");
    for (const source of [prepared, unprepared]) {
      expect(await source.query("SELECT * FROM shelf WHERE id = $1", [1])).toEqual([]);
      expect(await source.query("INSERT INTO shelf VALUES ($1), (2) RETURNING id", [1])).toEqual([
        { id: 1 },
        { id: 2 },
      ]);
      expect(await source.query("UPDATE shelf SET id = $1 WHERE id = 1", [3])).toEqual([[], 1]);
      expect(await source.query("DELETE FROM shelf RETURNING 0 AS n")).toEqual([[{ n: 0 }, { n: 0 }], 2]);
    }
  });
});
