import fc from "fast-check";
import { Column, Entity, PrimaryColumn, sql } from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase, runScript } from "../support";

const SEEDED = { seed: 20_261_221, numRuns: 60 };

let onLoad: (() => void) | undefined;

@Entity()
class Skein {
  @PrimaryColumn("int") id!: number;
  @Column("text", { transformer: { to: (text) => text, from: (text) => (onLoad?.(), text) } }) label!: string;
}

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Skein] });
  const binary = db.family === "postgres" ? sql`::bytea` : sql``;

  it("carries any mix of text and bytes there and back", async () => {
    const text = fc.oneof(fc.string({ maxLength: 90 }), fc.string({ unit: "grapheme", maxLength: 60 }));
    const clean = text.filter((value) => !value.includes("\0"));
    await fc.assert(
      fc.asyncProperty(clean, fc.uint8Array(), clean, clean, async (a, bytes, b, c) => {
        const rows = await ds.query(sql`SELECT ${a} AS a, ${bytes}${binary} AS bytes, ${b} AS b, ${c} AS c`);
        expect(rows).toStrictEqual([{ a, bytes: Buffer.from(bytes), b, c }]);
      }),
      SEEDED,
    );
  });

  it("carries a value that is larger than its buffer", async () => {
    const text = "schöne Wolle 🧶 ".repeat(300_000);
    const [row] = await ds.query(sql`SELECT ${text} AS wool, ${"after"} AS next`);
    expect(row.wool === text).toBe(true);
    expect(row.next).toBe("after");
  });

  it("makes a property of any column name", async () => {
    const names = ["__proto__", 'a"; throw 1; "', "constructor", "\u2028"];
    const list = names.map((name, index) => `'${index}' AS ${ds.driver.escape(name)}`).join();
    const [row] = await ds.query(`SELECT ${list}`);
    expect(Object.entries(row)).toEqual(names.map((name, index) => [name, String(index)]));
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
  });

  it.each([
    ["a function", () => {}],
    ["a symbol", Symbol("s")],
    ["an invalid Date", new Date(NaN)],
    ["Promise", Promise.resolve(1)],
    ["Map", new Map([[1, 2]])],
  ])("refuses %s as a parameter", async (what, value) => {
    const query = ds.query(`SELECT ${ds.driver.createParameter("", 0)}`, [value]);
    await expect(query).rejects.toMatchObject({
      code: "ORM_INVALID_VALUE",
      message: expect.stringContaining(what),
    });
  });

  it("refuses an array that contains itself", async () => {
    const loop: unknown[] = [];
    loop.push(loop);
    await expect(ds.query("SELECT 1", [loop])).rejects.toThrow(/contains itself/);
  });

  it("keeps its place in a result while a transformer runs queries or throws", async () => {
    const skeins = Array.from({ length: 9000 }, (_, id) => ({
      id,
      label: id % 3 ? `wool ${id}` : `laine écrue ${id}`,
    }));
    await ds.manager.insert(Skein, skeins);
    const inner: Promise<unknown>[] = [];
    let loaded = 0;
    onLoad = () => void (loaded++ % 1000 === 0 && inner.push(ds.query("SELECT 'inner' AS word")));
    expect(await ds.manager.find(Skein, { order: { id: "ASC" } })).toEqual(skeins);
    expect(await Promise.all(inner)).toEqual(Array.from({ length: 9 }, () => [{ word: "inner" }]));

    onLoad = () => expect.unreachable("moths");
    await expect(ds.manager.find(Skein)).rejects.toThrow("moths");
    onLoad = undefined;
    expect(ds.poolStats().inUse).toBe(0);
    expect(await ds.manager.count(Skein)).toBe(9000);
  });

  it("works where code generation is forbidden", async () => {
    const script = `
      const { DataSource, EntitySchema } = require("ironloom");
      const columns = { id: { type: "int", primary: true }, label: { type: "text" } };
      const entities = [new EntitySchema({ name: "Hank", columns })];
      new DataSource({ ...${JSON.stringify(db.options())}, entities, synchronize: true }).initialize().then(async (ds) => {
        await ds.manager.save("Hank", { id: 1, label: "flax" });
        console.log(JSON.stringify([await ds.manager.find("Hank"), await ds.query("SELECT label FROM hank")]));
      });`;
    const { stdout, stderr } = await runScript(script, {
      flags: ["--disallow-code-generation-from-strings"],
    });
    expect(stderr).toBe("");
    expect(JSON.parse(stdout)).toEqual([[{ id: 1, label: "flax" }], [{ label: "flax" }]]);
  });
});
