import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";

const digits = (most: number): fc.Arbitrary<string> =>
  fc.string({ unit: fc.constantFrom(..."0000123456789"), minLength: 1, maxLength: most, size: "max" });
const between = (min: number, max: number): fc.Arbitrary<number> => fc.integer({ min, max });
const dates = (min: string, max: string): fc.Arbitrary<Date> =>
  fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });

const text = fc.string({ unit: "binary" }).map((value) => value.replaceAll("\0", ""));
const bytes = fc.uint8Array().map((value) => Buffer.from(value));
const decimal = fc
  .tuple(fc.constantFrom("", "-"), digits(25), fc.option(digits(25)))
  .map(([sign, whole, fraction]) => sign + whole + (fraction === null ? "" : `.${fraction}`));
const clock = fc
  .tuple(dates("1970-01-01", "1970-01-02"), fc.option(digits(6)))
  .map(([date, fraction]) => date.toISOString().slice(11, 19) + (fraction === null ? "" : `.${fraction}`));
// pg cannot read 29 February of the years 0 to 99, so these start later.
const days = dates("0100-01-01", "9999-12-30").map((date) => date.toISOString().slice(0, 10));
const stamp = fc.tuple(days, clock).map((parts) => parts.join(" "));
const double = fc.double().map((value) => value + 0);

const POSTGRES: Record<string, fc.Arbitrary<unknown>> = {
  int8: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  float4: fc.float().map((value) => value + 0),
  float8: double,
  numeric: fc.oneof(decimal, double),
  text,
  bytea: bytes,
  uuid: fc.uuid(),
  jsonb: fc.dictionary(fc.string(), fc.oneof(fc.integer(), text, fc.array(fc.boolean()))),
  date: days,
  time: clock,
  timestamp: fc.oneof(stamp, dates("0100-01-01", "+200000-01-01")),
  timestamptz: fc.oneof(
    dates("0100-01-01", "+200000-01-01"),
    fc.tuple(stamp, fc.constantFrom("Z", "+09", "-03:30", "+00:19:32")).map((parts) => parts.join("")),
  ),
  interval: fc
    .tuple(between(-30, 30), between(-3, 3), between(-50, 50), between(-9_999_999, 9_999_999))
    .map(([months, count, hours, micros]) => `${months} mon ${count} day ${hours} hour ${micros} us`),
  inet: fc.oneof(
    fc.ipV4(),
    fc
      .array(fc.constantFrom("0", "0", "0", "1", "ffff"), { minLength: 8, maxLength: 8 })
      .map((parts) => parts.join(":")),
  ),
  varbit: fc.string({ unit: fc.constantFrom("0", "1"), size: "medium" }),
};

const MYSQL: Record<string, fc.Arbitrary<unknown>> = {
  int: fc.integer(),
  bigint: fc.oneof(fc.maxSafeInteger(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  "bigint unsigned": fc.bigInt(0n, 2n ** 64n - 1n),
  "decimal(50,25)": decimal,
  text,
  blob: bytes,
  date: days,
  "time(6)": clock,
  "time(2)": clock,
  "datetime(6)": fc.oneof(stamp, dates("1000-01-02", "9999-12-30")),
};

const sample = (values: fc.Arbitrary<unknown>): unknown[] =>
  fc.sample(fc.option(values, { freq: 20 }), { seed: 2031, numRuns: 500 });

eachDatabase(["postgres"], (db) => {
  const source = db.dataSource();

  describe("random values cross as under pg", () => {
    it.each(Object.entries(POSTGRES))("%s", async (type, values) => {
      const all = sample(values);
      // Singly, since one value that the server has to convert would take a whole array with it.
      const rows = all.map((_, index) => `($${index + 1}::${type})`);
      const singly = `SELECT v, v::text AS printed FROM (VALUES ${rows}) AS t (v)`;
      expect(await source.query(singly, all)).toEqual(await db.outside(singly, all));
      const together = `SELECT $1::${type}[] AS v, $1::${type}[]::text AS printed`;
      expect(await source.query(together, [all])).toEqual(await db.outside(together, [all]));
    });
  });
});

eachDatabase(["mariadb"], (db) => {
  const source = db.dataSource();

  describe("random values cross as under mysql2", () => {
    it.each(Object.entries(MYSQL))("%s", async (type, values) => {
      const rows = sample(values).map((value, id) => [id, value]);
      const table = `CREATE OR REPLACE TEMPORARY TABLE sample (id int PRIMARY KEY, v ${type})`;
      const roundTrip = async (
        query: (sql: string, values?: unknown[]) => Promise<unknown>,
      ): Promise<unknown> => {
        await query(table);
        await query("INSERT INTO sample VALUES ?", [rows]);
        return query("SELECT v FROM sample ORDER BY id");
      };
      await using runner = source.createQueryRunner();
      expect(await roundTrip(runner.query.bind(runner))).toEqual(await roundTrip(db.outside.bind(db)));
    });
  });

  it("keeps every bit of a double", async () => {
    const all = fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 2031, numRuns: 500 });
    const [row] = await source.query(
      `SELECT ${all.map((_, index) => `CAST(? AS DOUBLE) AS c${index}`)}`,
      all,
    );
    expect(Object.values(row).map((value) => (value as number) + 0)).toEqual(all.map((value) => value + 0));
  });
});
