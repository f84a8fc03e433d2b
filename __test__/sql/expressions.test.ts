import { type Expression, Expressions as E, type Fragment, qAlias, sql, type TimeUnit } from "ironloom";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Apiary, Hive, noon, seed } from "./entities";

eachDatabase((db) => {
  const em = db.manager({ entities: [Apiary, Hive] });
  const h = qAlias(Hive, "h");
  beforeAll(() => seed(em));

  const named = (columns: Record<string, Expression>): Fragment[] =>
    Object.entries(columns).map(([name, expression]) => expression.as(name));
  const hives = (columns: Record<string, Expression>) =>
    em.createQueryBuilder(Hive, "h").selectFragments(named(columns));
  const each = async (of: Expression): Promise<unknown[]> =>
    (await hives({ of }).orderBy("h.id").getRawMany()).map((row) => row.of);
  const where = async (test: Fragment): Promise<unknown[]> =>
    (await hives({ id: h.id }).where(test).orderBy("h.id").getRawMany()).map((row) => row.id);
  const ofHive = (id: number, columns: Record<string, Expression>): Promise<unknown> =>
    hives(columns).where(h.id.eq(id)).getRawOne();

  it("gives aggregates as numbers, and extremes as their column's values", async () => {
    const totals = hives({
      all: E.count(),
      filled: E.count("h.values"),
      kinds: E.countDistinct("values"),
      sum: E.sum("h.values"),
      busyMean: E.avg("h.values").filter(h.isBusy.eq(true)),
      big: E.count().filter(h.values.gt(10.5)),
      first: E.min("h.openedAt"),
    });
    const expected = { all: 4, filled: 3, kinds: 2, sum: 70, busyMean: 20, big: 2, first: noon(2031, 1, 31) };
    expect(await totals.getRawOne()).toEqual(expected);
  });

  it("groups by an expression that holds values", async () => {
    const size = E.iff(h.values.gte(30), "large", "small");
    const rows = await hives({ size, n: E.count() })
      .groupBy([size])
      .having(E.count().gt(1))
      .orderBy(E.col("size").asc())
      .getRawMany();
    expect(rows).toEqual([
      { size: "large", n: 2 },
      { size: "small", n: 2 },
    ]);
  });

  it("keeps its meaning in a built fragment, on its own or nested", async () => {
    const large = E.iff(h.values.gte(30), true, false);
    const built = hives({ large, n: E.count() })
      .where(h.id.in([1, 2, 3]))
      .groupBy([large])
      .orderBy(E.col("n").asc())
      .build();
    expect(built.sql).toContain("IN (?, ?, ?)");
    expect(await em.query(built)).toEqual([
      { large: false, n: 1 },
      { large: true, n: 2 },
    ]);
    expect(await em.query(sql`SELECT MAX(n) AS most FROM (${built}) AS sizes`)).toEqual([{ most: 2 }]);
  });

  it("computes window functions", async () => {
    const most = h.values.desc().nullsLast();
    expect(await each(E.rank().orderBy(most))).toEqual([3, 1, 1, 4]);
    expect(await each(E.denseRank().orderBy(h.values.asc().nullsLast()))).toEqual([1, 2, 2, 3]);
    expect(await each(E.rowNumber().partitionBy("h.apiary").orderBy(h.id.desc()))).toEqual([3, 2, 1, 1]);
    expect(await each(E.ntile(2).orderBy("h.id"))).toEqual([1, 1, 2, 2]);
    expect(await each(E.lead("h.values", 1, -1).orderBy("h.id"))).toEqual([30, 30, null, -1]);
    expect(await each(E.lag("h.isBusy").orderBy("h.id"))).toEqual([null, true, false, true]);
    expect(await each(E.sum("h.values").over().orderBy("h.id").rowsBetween(-1, "CURRENT ROW"))).toEqual([
      10, 40, 60, 30,
    ]);
    const last = E.lastValue("h.text").orderBy("h.id").rowsBetween(0, "UNBOUNDED FOLLOWING");
    expect(new Set(await each(last))).toEqual(new Set(["damson"]));
  });

  it("has percentiles where the database does, and says so elsewhere", async () => {
    const row = hives({
      cont: E.percentileCont(0.75, h.values.desc()),
      disc: E.percentileDisc(0.5, "h.values"),
    }).getRawOne();
    const outcome = await row.catch((error) => error.message);
    const found = { cont: 20, disc: 30 };
    const refusal = expect.stringMatching(/does not support the function percentile/);
    expect(outcome).toEqual(db.pick({ postgres: found, sqlite: found, mysql: refusal }));
  });

  it("chooses with CASE and coalesce", async () => {
    const grade = E.caseBuilder()
      .when(h.values.isNull())
      .then(0)
      .when(h.values.lt(20), 1.5)
      .otherwise(2)
      .end();
    expect(await each(grade)).toEqual([1.5, 2, 2, 0]);
    expect(await each(E.cases("h.text").when("birch", true).otherwise(false).end())).toEqual([
      false,
      true,
      false,
      false,
    ]);
    expect(await each(E.coalesce("h.values", h.id, 0))).toEqual([10, 30, 30, 4]);
    expect(await each(E.greatest("h.id", 3))).toEqual([3, 3, 3, 4]);
  });

  it("tests conditions, taking searched text literally", async () => {
    expect(await where(h.text.contains("0% c"))).toEqual([3]);
    expect(await where(h.text.startsWith("_"))).toEqual([]);
    expect(
      await where(E.or(h.text.containsIgnoreCase("IRC"), sql`h.id = ${1} OR h.id = ${4}`).and(h.id.neq(1))),
    ).toEqual([2, 4]);
    expect(await where(h.id.between(2, 4).and(h.id.notIn([3]), h.id.notIn([])))).toEqual([2, 4]);
    const rival = em.createQueryBuilder(Hive, "r").select("r.id").where(E.col("r.values").gt(h.values));
    expect(await where(E.exists(rival))).toEqual([1]);
  });

  it("does arithmetic and works on text", async () => {
    expect(
      await ofHive(1, {
        third: h.values.div(3).round(2),
        mixed: h.values.add(0.5).mul(2).sub(h.id).neg().abs(),
        rest: h.values.mod(4),
        whole: h.values.div(6).intValue(),
        part: h.text.substring(1, 3).toUpperCase().concat("-", h.id.stringValue()),
        at: h.text.indexOf("de"),
        size: h.text.replace("l", "éé").length(),
      }),
    ).toEqual({ third: 3.33, mixed: 20, rest: 2, whole: 1, part: "LD-1", at: 2, size: 6 });
  });

  it("reads JSON paths as text, and compares them by the type of the value", async () => {
    expect(await each(h.survey.queen.line)).toEqual(["buckfast", null, null, null]);
    expect(await each(E.jsonPath("h.survey", "frames", 1))).toEqual(["b", null, null, null]);
    expect(await each(E.col("h.survey.queen.marked"))).toEqual(["true", "false", null, null]);
    expect(await where(h.survey.queen.age.gt(9))).toEqual([2]);
    expect(await where(h.survey.queen.marked.eq(false))).toEqual([2]);
    expect(await hives({ years: h.survey.queen.age.sum() }).getRawOne()).toEqual({ years: 12 });
  });

  it("truncates, takes apart, shifts and subtracts dates", async () => {
    // SQLite stores UTC, and the servers the process's wall clock.
    const midnight = (month: number, day: number): Date =>
      db.family === "sqlite" ? new Date(Date.UTC(2031, month - 1, day)) : new Date(2031, month - 1, day);
    const start = (unit: TimeUnit): Expression => E.dateTrunc("h.openedAt", unit);
    const units = ["year", "quarter", "month", "week", "day"] as const;
    expect(
      Object.values(
        (await ofHive(3, Object.fromEntries(units.map((unit) => [unit, start(unit)])))) as object,
      ),
    ).toEqual([midnight(1, 1), midnight(4, 1), midnight(5, 1), midnight(5, 12), midnight(5, 18)]);
    expect(
      await ofHive(1, {
        weekday: h.openedAt.datePart("dayOfWeek"),
        week: h.openedAt.datePart("week"),
        next: h.openedAt.dateAdd(1, "month"),
        days: E.dateDiff(noon(2031, 2, 12), "h.openedAt", "day"),
        months: E.dateDiff("h.openedAt", noon(2032, 5, 17), "month"),
      }),
    ).toEqual({ weekday: 5, week: 5, next: noon(2031, 2, 28), days: 12, months: -15 });
  });

  it("names a mistake, and never takes a string for SQL", async () => {
    expect(() => E.count("h.id) FROM hive --")).toThrow(/Expected a property path/);
    expect(() => E.dateTrunc("h.openedAt", "eon" as never)).toThrow(/"eon" is not a unit of time/);
    expect(() => E.rank().rowsBetween("UNBOUNDED FOLLOWING", 0)).toThrow(/window frame/);
    expect(() => h.id.eq(undefined)).toThrow(/undefined/);
    await expect(each(E.col("h.weight"))).rejects.toThrow('Property "weight" was not found in "Hive"');
    await expect(each(E.col("x.id"))).rejects.toThrow('"x" alias was not found');
  });
});
