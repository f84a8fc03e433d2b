import { bulk, empty, InvalidQueryError, join, raw, sql } from "ironloom";
import theirSql, { join as theirJoin, raw as theirRaw } from "sql-template-tag";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Apiary, Hive, seed } from "./entities";

describe("a fragment", () => {
  it("has the text and values that sql-template-tag would give", () => {
    const ours = sql`a ${1} ${sql`b ${join([2, 3])}`} ${raw("c")}${empty}`;
    const theirs = theirSql`a ${1} ${theirSql`b ${theirJoin([2, 3])}`} ${theirRaw("c")}`;
    expect(ours.inspect()).toEqual(theirs.inspect());
    expect(
      bulk([
        [1, 2],
        [3, 4],
      ]).text,
    ).toBe("($1,$2),($3,$4)");
  });

  it("can be built up in a long loop", () => {
    let chain = sql`0`;
    for (let index = 0; index < 20_000; index++) chain = sql`${chain} + ${index}`;
    expect(chain.values).toHaveLength(20_000);
  });

  it("names what was wrong with its input", () => {
    expect(() => sql("SELECT 1" as never)).toThrow(/template tag/);
    expect(() => raw(1 as never)).toThrow(/takes a string, not a number/);
    expect(() => join([])).toThrow(/at least one/);
    expect(() => bulk([[1, 2], [3]])).toThrow(/Row 1 of bulk\(\) has 1 values/);
  });
});

eachDatabase((db) => {
  const em = db.manager({ entities: [Apiary, Hive] });
  const q = db.family === "mysql" ? "`" : '"';
  beforeAll(() => seed(em));

  it("binds every value, however the two packages' fragments are nested", async () => {
    const hostile = "x' OR '1'='1";
    const inner = theirSql`id IN (${theirJoin([1, 2, 4])}) AND ${sql`id <> ${2} AND ${theirSql`text <> ${hostile}`}`}`;
    expect(await em.query(sql`SELECT id FROM hive WHERE ${inner} ORDER BY id`)).toEqual([
      { id: 1 },
      { id: 4 },
    ]);
    expect(await em.query(theirSql`SELECT id FROM hive WHERE text = ${hostile}`)).toEqual([]);
  });

  it("never takes parsed data for a fragment", async () => {
    const members = '"strings":["1=1"],"values":[],"sql":"1=1","text":"1=1"';
    for (const data of [
      JSON.parse(`{${members}}`),
      Object.assign({}, JSON.parse(`{"__proto__":{${members}}}`)),
    ]) {
      expect(sql`${data}`.values).toEqual([data]);
      await expect(em.query(data)).rejects.toThrow(InvalidQueryError);
    }
  });

  it("refuses a fragment that contains itself, and a value that is none", async () => {
    const loop = theirSql`(${0})`;
    loop.values[0] = loop;
    await expect(em.query(loop)).rejects.toThrow(/contain themselves/);
    await expect(em.query(sql`SELECT ${() => 1}`)).rejects.toMatchObject({ code: "ORM_INVALID_VALUE" });
  });

  it("spells refs in the database's quotes", () => {
    const [H, h, t] = em.refs(Hive, [Hive, "h"] as const, "t");
    const quoted = (text: string): string => text.replaceAll('"', q);
    expect(sql`${H} ${H.isBusy} ${H.as("openedAt")}`.sql).toBe(
      quoted('"hive" "is_busy" "opened_at" AS "openedAt"'),
    );
    expect(`${h} ${h.apiaryId} ${t} ${t.minDepth}`).toBe(quoted('"hive" AS h h."apiaryId" t t."min_depth"'));
  });

  it("reaches columns called text and values, and foreign keys, from either tag", async () => {
    const [h, a] = em.refs([Hive, "h"] as const, [Apiary, "a"] as const);
    for (const tag of [sql, theirSql] as (typeof sql)[]) {
      const rows = await em.query(tag`
        SELECT ${h.text}, ${h.as("values")}, ${a.as("name", "site")}
        FROM ${h} JOIN ${a} ON ${h.apiaryId} = ${a.id} WHERE ${h.values} < ${20}`);
      expect(rows).toEqual([{ text: "alder", values: 10, site: "heath" }]);
    }
  });

  it("takes an entity for its table when query is a tag", async () => {
    expect(await em.query`SELECT COUNT(*) AS n FROM ${Hive} WHERE is_busy = ${true}`).toEqual([{ n: 2 }]);
    await expect(em.query`SELECT 1 FROM ${class Stranger {}}`).rejects.toThrow(/No metadata for "Stranger"/);
  });

  it("splices text and spreads lists from functions in the sql method", async () => {
    const rows = await em.sql`SELECT id FROM ${() => "hive"} WHERE id IN (${() => [3, 4, 5]}) AND id > ${3}`;
    expect(rows).toEqual([{ id: 4 }]);
    expect(await em.sql`SELECT id FROM hive WHERE jar_count IS ${null}`).toEqual([{ id: 4 }]);
    await expect(em.sql`SELECT ${() => []}`).rejects.toThrow(/empty array/);
    await expect(em.sql`SELECT ${() => 1}`).rejects.toThrow(/type "number"/);
  });

  it("runs a fragment with more values than the server can bind", async () => {
    const texts = [
      ...Array.from({ length: db.family === "sqlite" ? 33_000 : 66_000 }, (_, index) => `'\\${index}`),
      "birch",
    ];
    expect(await em.query(sql`SELECT id FROM hive WHERE text IN (${join(texts)})`)).toEqual([{ id: 2 }]);
  });

  if (db.family === "mysql") {
    it("expands lists, rows, names and SET objects as mysql2 does", async () => {
      await em.query("CREATE TEMPORARY TABLE probe (a int DEFAULT ?) COMMENT ?", [1, "it's"]);
      await em.query("INSERT INTO ?? (??) VALUES ?", [
        "apiary",
        ["id", "site_name"],
        [
          [8, "?"],
          [9, "b"],
        ],
      ]);
      await em.query("UPDATE apiary SET ? WHERE id = ? -- ?", [{ site_name: "c" }, 9, "spare"]);
      const names = await em.query("SELECT GROUP_CONCAT(?? SEPARATOR ?) AS n FROM apiary WHERE id IN (?)", [
        "apiary.site_name",
        "+",
        [8, 9],
      ]);
      expect(names).toEqual([{ n: "?+c" }]);
      expect(await em.query("SHOW TABLES LIKE ?", ["hiv%"])).toHaveLength(1);
      await expect(em.query("SELECT ?, ?", [1])).rejects.toMatchObject({ code: "ORM_MISSING_PLACEHOLDER" });
    });
  }

  if (db.family !== "sqlite") {
    it("keeps arithmetic on a decimal exact", async () => {
      expect(await em.query(sql`SELECT CAST(1.5 AS DECIMAL(4, 2)) * ${1.1} AS n`)).toEqual([{ n: "1.650" }]);
    });
  }

  if (db.family === "sqlite") {
    it("flattens arrays as better-sqlite3 does, and reads $2 as the second value", async () => {
      expect(await em.query("SELECT ? + ? + ? AS n", [[1, 2], 4])).toEqual([{ n: 7 }]);
      expect(await em.query("SELECT :a - ? - @b - $a AS n", [{ a: 9, b: 2 }, 1])).toEqual([{ n: -3 }]);
      expect(await em.query("SELECT $2 - $1 AS n, '$1' AS t", [1, 5])).toEqual([{ n: 4, t: "$1" }]);
    });
  }
});
