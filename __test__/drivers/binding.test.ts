import { Column, Entity, PrimaryColumn } from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";

const HUGE = 2n ** 60n + 1n;

eachDatabase((db) => {
  @Entity()
  class Gauge {
    @PrimaryColumn() id!: number;
    @Column("bigint", { nullable: true }) ticks!: string | null;
    @Column(db.pick({ postgres: "jsonb", mysql: "json", sqlite: "json" }), { nullable: true })
    extra!: unknown;
  }

  const source = db.dataSource({ entities: [Gauge], poolSize: 1 });
  const mark = db.pick({ postgres: "$1", mysql: "?", sqlite: "?" });

  it("never rounds an integer past 2^53", async () => {
    await source.getRepository(Gauge).insert({ id: 1, ticks: String(HUGE) });
    expect((await source.getRepository(Gauge).findOneByOrFail({ id: 1 })).ticks).toBe(String(HUGE));
    expect(await source.query(`SELECT ticks FROM gauge WHERE ticks = ${mark}`, [HUGE])).toEqual([
      { ticks: String(HUGE) },
    ]);
  });

  it("encodes and decodes JSON exactly once", async () => {
    const gauges = source.getRepository(Gauge);
    const values = ["7.25", "true", [], { a: 1 }];
    for (const [index, extra] of values.entries()) await gauges.save({ id: 10 + index, extra });
    const stored = await gauges.find({ order: { id: "ASC" } });
    expect(stored.filter(({ id }) => id >= 10).map(({ extra }) => extra)).toEqual(values);

    const typeOf = db.pick({ postgres: "jsonb_typeof", mysql: "json_type", sqlite: "json_type" });
    const seen = await db.outside(
      `SELECT lower(${typeOf}(extra)) AS type FROM gauge WHERE id >= 10 ORDER BY id`,
    );
    const string = db.family === "sqlite" ? "text" : "string";
    expect(seen.map(({ type }) => type)).toEqual([string, string, "array", "object"]);
  });

  it("binds a whole number as an integer, so that it can be a limit", async () => {
    const sql = `${[1, 2, 3, 4, 5].map((n) => `SELECT ${n} AS n`).join(" UNION ALL ")} LIMIT ${mark}`;
    expect(await source.query(sql, [4])).toHaveLength(4);
  });

  it("does not let a cached statement read a value as the type of an earlier one", async () => {
    const sql = `SELECT CAST(${mark} AS ${db.pick({ postgres: "float8", mysql: "double", sqlite: "real" })}) AS v`;
    const arrived = [];
    for (const value of [null, 3, 3.5, "3", 2 ** 40]) arrived.push((await source.query(sql, [value]))[0].v);
    expect(arrived).toEqual([null, 3, 3.5, 3, 2 ** 40]);
  });

  if (db.family === "postgres") {
    it("compares a bound string with a uuid, an enum and a timestamp without casts", async () => {
      const id = "0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0";
      await source.query(`CREATE TYPE glaze AS ENUM ('ash');
        CREATE TABLE pot AS SELECT '${id}'::uuid AS id, 'ash'::glaze AS glaze, timestamp '2031-03-01' AS fired`);
      const sql = "SELECT id FROM pot WHERE id = $1 AND glaze = $2 AND fired = $3";
      expect(await source.query(sql, [id, "ash", "March 1, 2031"])).toEqual([{ id }]);
    });
  }
});
