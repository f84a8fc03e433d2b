import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { outcome } from "./outcome";

const SET_UP = `
  CREATE EXTENSION hstore;
  CREATE TYPE glaze AS ENUM ('ash', 'salt');
  CREATE TYPE firing AS (cone int, note text);
  CREATE DOMAIN percent AS int CHECK (VALUE BETWEEN 0 AND 100);
  CREATE DOMAIN initials AS varchar(3)`;

const MOMENT = new Date("2031-03-01T04:05:06.789Z");

/** Each is offered to every type, so that refusals are compared too. */
const ANYWHERE: unknown[] = [null, true, 3, 3.5, "3", "", "kiln", 2n ** 60n, MOMENT, { a: 1 }, [], [1, null]];

const PARTICULAR: Record<string, unknown[]> = {
  bool: [false, 0, "yes", " OFF ", "TRUE"],
  int2: [32_767, 32_768, " 7 ", "+7", "1e3"],
  int4: [-(2 ** 31), 2 ** 31, "1234", "0x10", 1e21],
  int8: [Number.MAX_SAFE_INTEGER, "-9223372036854775808", 2n ** 63n, 2 ** 60],
  oid: [-1, 4_294_967_295],
  float4: [0.1, 1e39, 1e-50, "1e-50", 16_777_217, NaN],
  float8: [5e-324, "1e999", "1e-999", "0", "infinity", -Infinity, NaN, "1_0"],
  numeric: [1e21, 1e-7, "-0.00", "00012.3400", ".5", "5.", "-", NaN, "9".repeat(1200), 10n ** 30n],
  text: [
    "it's \\ $1 窯",
    "a\0b",
    Buffer.from("clay"),
    [
      ["a", 'b"'],
      [MOMENT, "\\"],
    ],
    1e21,
  ],
  "varchar(3)": ["abcdef"],
  '"char"': ["r"],
  bytea: [Buffer.from([0, 255]), new Uint8Array([1, 2]), "\\x00ff", "é\\\\"],
  uuid: ["0F1E2D3C-4B5A-6978-8796-A5B4C3D2E1F0", "{0f1e2d3c4b5a69788796a5b4c3d2e1f0}", `${"g".repeat(36)}`],
  json: ['{"a":  1}', '"text"'],
  jsonb: ["[1, 2]", { nested: { 窯: [null] } }],
  date: ["2031-03-01", "Mar 1 2031", "2031-02-30", "2031-03-01T23:00:00Z", "infinity", "0044-03-15 BC"],
  time: ["08:30", "08:30:15.123456", "08:30:15.1234567", "24:00", "8:30 pm", "25:00"],
  timestamp: ["2031-03-01", "2031-03-01 04:05:06.7+09", "2031-03-01T04:05", "epoch", new Date(-1e14)],
  timestamptz: [
    "2031-03-01 04:05:06",
    "2031-03-01T04:05:06-03:30",
    "2031-03-01 04:05 Asia/Seoul",
    new Date(-8e15),
  ],
  interval: ["1 day 02:00", "P1Y2M"],
  point: ["(1,2)"],
  inet: ["10.1.2.3", "10.1.2.3/8", "::ffff:1.2.3.4", "010.1.2.3"],
  cidr: ["10.1.2.3", "10.1.2.3/8", "10/8"],
  varbit: ["0110"],
  money: ["$1,200.50"],
  regclass: ["pg_class"],
  int4range: ["[1,5]"],
  int4multirange: ["{[1,5]}"],
  tsvector: ["fired clay"],
  hstore: ["a=>1"],
  glaze: ["ash"],
  firing: ["(6,slow)"],
  percent: [100, 101],
  initials: ["abc", "abcd"],
  "int4[]": [
    [
      [1, 2],
      [3, 4],
    ],
    [[1], [2, 3]],
    [[1], 2],
    [1, [2]],
    [[]],
    ["7", " 8"],
    "{1,2}",
    [2 ** 31],
  ],
  "text[]": [["NULL", null, "", 'a,"b"\\'], [{ a: 1 }], [Buffer.from([1])]],
  "bytea[]": [[Buffer.from([0, 92]), null]],
  "jsonb[]": [[{ a: 1 }, '"x"']],
  "numeric[]": [[1e-7, "2.50"]],
  "timestamptz[]": [[MOMENT, "2031-03-01"]],
  "glaze[]": [["ash", "salt"], ["tin"]],
  "percent[]": [[1, 101]],
  "initials[]": [["abcd"], "{abcd}"],
  "interval[]": [["1 day", null]],
};

eachDatabase(["postgres"], (db) => {
  beforeAll(() => db.outside(SET_UP));
  const prepared = db.dataSource({ poolSize: 1 });
  const unprepared = db.dataSource({ poolSize: 1, prepare: false });

  describe("a value arrives, or is refused, as under pg", () => {
    it.each(Object.entries(PARTICULAR))("as %s", async (type, values) => {
      // An assignment, since a cast would cut long values short.
      const table = `"${type.replaceAll('"', "'")} values"`;
      await db.outside(`CREATE TABLE ${table} (v ${type})`);
      const sql = `INSERT INTO ${table} VALUES ($1) RETURNING v::text`;
      for (const value of [...ANYWHERE, ...values]) {
        const expected = await outcome(db.outside(sql, [value]), ["code"]);
        expect([value, await outcome(prepared.query(sql, [value]), ["code"])]).toEqual([value, expected]);
        // Only the binary protocol can take bytes for the binary form of another type.
        if (value === "a\0b" || (Buffer.isBuffer(value) && type !== "bytea")) continue;
        expect([value, await outcome(unprepared.query(sql, [value]), ["code"])]).toEqual([value, expected]);
      }
    });
  });

  it("converts many values of several types in one statement", async () => {
    const rows = Array.from({ length: 1100 }, (_, n) => [`${n} minutes`, `[0,${n + 1})`, n]);
    const tuples = rows.map(
      (_, n) => `($${3 * n + 1}::interval, $${3 * n + 2}::int4range, $${3 * n + 3}::int)`,
    );
    const sql = `VALUES ${tuples.join(", ")}`;
    expect(await prepared.query(sql, rows.flat())).toEqual(await db.outside(sql, rows.flat()));
  });

  it("takes more values than the protocol can bind", async () => {
    const values = Array.from({ length: 66_000 }, (_, n) => n);
    const sql = `SELECT cardinality(ARRAY[${values.map((n) => `$${n + 1}`)}]) AS count`;
    expect(await prepared.query(sql, values)).toEqual([{ count: values.length }]);
  });

  it("refuses COPY with the client, and keeps its connection", async () => {
    const before = await prepared.query("SELECT pg_backend_pid()");
    await expect(prepared.query("COPY (SELECT 1) TO STDOUT")).rejects.toThrow(/COPY .* not supported/);
    expect(await prepared.query("SELECT pg_backend_pid()")).toEqual(before);
  });

  it("refuses a wrong number of values, and a second statement beside them", async () => {
    for (const source of [prepared, unprepared]) {
      await expect(source.query("SELECT $1::int, $2::int", [1])).rejects.toThrow(/1.*2|2.*1/);
      await expect(source.query("SELECT $1::int", [1, 2])).rejects.toThrow(/1.*2|2.*1/);
      await expect(source.query("SELECT $1::int; SELECT 2", [1])).rejects.toMatchObject({ code: "42601" });
      expect(await source.query("SELECT $1::int AS n;", [1])).toEqual([{ n: 1 }]);
    }
  });

  it("keeps a value apart from the text around it when nothing is prepared", async () => {
    const sql = `SELECT $1::text AS a, '$1' AS b, $q$ $2 $q$ AS "$2", 1-$2 AS d /* $3 */, $1::text AS e -- $4`;
    const values = ["'); SELECT 1; -- \\' $2", -1];
    for (const conforming of ["on", "off"]) {
      const options = `-c standard_conforming_strings=${conforming}`;
      const source = await db.open({ prepare: false, extra: { options } });
      expect(await source.query(sql, values)).toEqual(await db.outside(sql, values));
    }
  });
});
