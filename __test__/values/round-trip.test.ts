import { inspect } from "node:util";
import fc from "fast-check";
import { EntitySchema, type EntitySchemaColumnOptions } from "ironloom";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { CASES } from "./cases";

eachDatabase((db) => {
  const cases = CASES[db.family].map(([column, written, read = written], index) => {
    const type = typeof column.type === "function" ? column.type.name : column.type;
    const title = `${type}${column.array ? "[]" : ""} ${inspect(written, { breakLength: Infinity })}`;
    return { name: `c${index}`, title, column: { ...column, nullable: true }, written, read };
  });
  const rowOf = <T>(pick: (one: (typeof cases)[number]) => T): Record<string, T> =>
    Object.fromEntries(cases.map((one) => [one.name, pick(one)]));
  const Sample = new EntitySchema<Record<string, unknown>>({
    name: "Sample",
    columns: { id: { type: "int", primary: true }, ...rowOf(({ column }) => column) },
  });
  const { manager } = db.dataSource({ entities: [Sample] });
  let rows: Record<string, unknown>[];

  // One row, a batch and an update each bind their values in a way of their own.
  beforeAll(async () => {
    const values = rowOf(({ written }) => written as string);
    await manager.insert(Sample, { id: 1, ...values });
    await manager.insert(Sample, [{ id: 2, ...values }, { id: 3 }, { id: 4, ...rowOf(() => null!) }]);
    await manager.update(Sample, 3, values);
    rows = await manager.find(Sample, { order: { id: "ASC" } });
  });

  it.each(cases)("keeps $title", ({ name, read }) => {
    expect(rows.map((row) => row[name])).toEqual([read, read, read, null]);
  });

  it("finds a row by each value that can be compared", async () => {
    // MariaDB, standing in for MySQL, does not compare JSON as MySQL does.
    const incomparable = ["json", "point", Date, ...(db.name === "mysql" ? ["jsonb"] : [])];
    const comparable = cases.filter(({ column }) => !incomparable.includes(column.type as string));
    for (const { name, written, title } of comparable) {
      expect(await manager.countBy(Sample, { [name]: written as string }), title).toBe(3);
    }
  });
});

const text = fc.string({ unit: "grapheme", maxLength: 12 }).filter((value) => !value.includes("\0"));
const moment = fc.date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });
// No database keeps the sign of a zero in JSON.
const document = fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.parse(JSON.stringify(value)) as unknown);

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const kinds: Record<string, [EntitySchemaColumnOptions, fc.Arbitrary<unknown>]> = {
    text: [{ type: "text" }, text],
    big: [{ type: BigInt }, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    day: [{ type: "date" }, moment.map((date) => date.toISOString().slice(0, 10))],
    moment: [{ type: "timestamptz", precision: 3 }, moment],
    bytes: [{ type: "blob" }, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
    document: [{ type: "simple-json", nullable: true }, document],
    list: [{ type: "simple-array" }, fc.array(text.filter((item) => /^[^,]+$/.test(item)))],
  };
  if (db.family === "postgres") {
    const pairs = fc.array(fc.tuple(text, fc.option(text))).map((entries) => Object.fromEntries(entries));
    kinds.pairs = [{ type: "hstore", hstoreType: "object" }, pairs];
  }
  const part = <Index extends 0 | 1>(index: Index) =>
    Object.fromEntries(Object.entries(kinds).map(([name, kind]) => [name, kind[index]]));

  it("keeps arbitrary values", async () => {
    const columns = { id: { type: "int", primary: true }, ...part(0) } as const;
    const Sample = new EntitySchema<Record<string, unknown>>({ name: "Sample", columns });
    const timezone = db.family === "sqlite" ? {} : { timezone: "Z" };
    const { manager } = await db.open({ entities: [Sample], ...timezone });
    const rows = fc.sample(fc.record(part(1)), { seed: 11, numRuns: 200 }).map((row, id) => ({ ...row, id }));
    await manager.insert(Sample, rows);
    expect(await manager.find(Sample, { order: { id: "ASC" } })).toEqual(rows);
  });
});
