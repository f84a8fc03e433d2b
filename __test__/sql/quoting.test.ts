import fc from "fast-check";
import { Expressions as E, sql } from "ironloom";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Apiary, Hive, noon, seed } from "./entities";

const BITS = [
  "'",
  '"',
  "`",
  "\\",
  ".",
  ":v",
  "?",
  "$1",
  "$$",
  "--",
  "/*",
  "*/",
  "#",
  "[",
  "]",
  "{0}",
  ",",
  "h.id",
  "é",
];
const awkward = fc
  .array(fc.constantFrom(...BITS), { minLength: 1, maxLength: 6 })
  .map((bits) => bits.join(""));
const RUNS = { seed: 5, numRuns: 25, examples: [[BITS.slice(0, 5).join("a")]] as [string][] };

eachDatabase((db) => {
  const em = db.manager({ entities: [Apiary, Hive] });
  beforeAll(() => seed(em));
  const ids = (rows: Hive[]): number[] => rows.map((hive) => hive.id).toSorted((a, b) => a - b);
  const matching = async (text: string, parameters?: object): Promise<number[]> =>
    ids(await em.createQueryBuilder(Hive, "h").where(text, parameters).getMany());

  it("takes any alias as one name", async () => {
    const property = fc.asyncProperty(awkward, async (alias) => {
      const hive = em.ref(Hive, alias);
      const rows = await em.query(sql`SELECT ${hive.as("text", alias)} FROM ${hive} WHERE ${hive.id} = ${2}`);
      expect(rows).toEqual([{ [alias]: "birch" }]);
      expect(await em.createQueryBuilder(Hive, alias).where({ id: 2 }).getOne()).toMatchObject({
        text: "birch",
      });
    });
    await fc.assert(property, RUNS);
  });

  it("takes any JSON key as one name", async () => {
    const property = fc.asyncProperty(awkward, async (text) => {
      // MariaDB 10.11 finds no key that begins with a minus sign, however it is quoted.
      const key = db.family === "mysql" ? text.replace(/^-/, "+") : text;
      const hive = {
        id: 9,
        text: "",
        isBusy: true,
        openedAt: noon(2031, 1, 1),
        survey: { [key]: { [key]: "found" } },
      };
      await em.upsert(Hive, hive, ["id"]);
      const found = em
        .createQueryBuilder(Hive, "h")
        .selectFragments([E.jsonPath("h.survey", key, key).as("v")]);
      expect(await found.where({ id: 9 }).getRawOne()).toEqual({ v: "found" });
    });
    await fc.assert(property, RUNS).finally(() => em.delete(Hive, 9));
  });

  it("finds no placeholder or property inside a string or a comment", async () => {
    const property = fc.asyncProperty(awkward, async (text) => {
      const escaped = (db.family === "mysql" ? text.replaceAll("\\", "\\\\") : text).replaceAll("'", "''");
      expect(await matching(`'${escaped}' = :text AND h.id = :id -- ${text}`, { text, id: 3 })).toEqual([3]);
    });
    await fc.assert(property, RUNS);
  });

  it("resolves properties, relations and column names", async () => {
    expect(await matching("h.values=30 AND(h.apiary = 1)AND h.apiary.id = 1 AND h.is_busy")).toEqual([3]);
  });

  it("resolves aliases that hold dots and hyphens", async () => {
    const query = em.createQueryBuilder(Hive, "the-hive").innerJoin("the-hive.apiary", "the-hive.site");
    expect(
      ids(await query.where("the-hive.site.name = 'heath' AND the-hive.values-the-hive.id = 27").getMany()),
    ).toEqual([3]);
  });

  if (db.family === "mysql") {
    it("takes values where mysql2 does, and a prepared statement does not", async () => {
      expect(await matching("h.values IS :none OR h.isBusy IS NOT :yes", { none: null, yes: true })).toEqual([
        2, 4,
      ]);
      const rows = await em.transaction(async (manager) => {
        await manager.query("SET @mode = @@sql_mode, sql_mode = 'ONLY_FULL_GROUP_BY'");
        const year = "DATE_FORMAT(h.openedAt, :format)";
        const query = manager
          .createQueryBuilder(Hive, "h")
          .select(year, "y")
          .groupBy(year)
          .setParameter("format", "%Y");
        return query.getRawMany().finally(() => manager.query("SET sql_mode = @mode"));
      });
      expect(rows).toEqual([{ y: "2031" }, { y: "2032" }]);
    });
  }

  it("keeps a trailing comment from swallowing what follows", async () => {
    const query = em
      .createQueryBuilder(Hive, "h")
      .where("h.id > 1 -- not the first")
      .andWhere(sql`h.id < ${4} -- nor the last`);
    expect(ids(await query.orderBy("h.id", "DESC").limit(1).getMany())).toEqual([3]);
  });

  it("names a parameter that has no value, and a list that is none", async () => {
    await expect(matching("h.id = :first", { frist: 1 })).rejects.toThrow(
      'The parameter ":first" has no value',
    );
    await expect(matching("h.id IN (:...ids)", { ids: 1 })).rejects.toThrow(/must be an array/);
  });

  it("spreads lists of any length, and of rows", async () => {
    const many = Array.from({ length: 70_000 }, (_, index) => index + 3);
    expect(await matching("h.id IN (:...many)", { many })).toEqual([3, 4]);
    expect(await matching("h.id NOT IN (:...few)", { few: [1, 2, 4] })).toEqual([3]);
    expect(await matching("h.id IN (:...none)", { none: [] })).toEqual([]);
    expect(await matching("h.id not in (:...none)", { none: [] })).toEqual([1, 2, 3, 4]);
    expect(
      await matching("(h.id, h.text) IN (:...pairs)", {
        pairs: [
          [1, "alder"],
          [2, "alder"],
        ],
      }),
    ).toEqual([1]);
  });

  if (db.family === "postgres") {
    it("resolves a property in a slice, and spreads a list that follows a comparison", async () => {
      const text =
        "cardinality((ARRAY[1, 2, 3])[:h.id] || (ARRAY[1])[1:h.values]) = 3 AND true = h.id IN (:...ids)";
      expect(await matching(text, { ids: [1, 2] })).toEqual([2]);
    });

    it("tells placeholders from casts, jsonb operators, slices and dollar quotes", async () => {
      const text = `'a:b?' <> $q$ :x $q$ AND h.id = :n::int /* :y */ AND h.survey::jsonb ?& :keys
        AND h.survey->>:k IS NOT NULL AND (ARRAY[1, 2])[1:h.id] = ARRAY[:n]::int[]
        AND 'alder'::tsquery @@h.text::tsvector AND ARRAY[10] <@ARRAY[h.values]`;
      expect(await matching(text, { n: 1, keys: ["queen", "frames"], k: "queen" })).toEqual([1]);
    });
  }
});
