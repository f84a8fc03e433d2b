import { inspect } from "node:util";
import { EntitySchema } from "ironloom";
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
