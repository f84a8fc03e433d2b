import { Expressions as E, type RawQueryBuilder, sql } from "ironloom";
import tag from "sql-template-tag";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Crate, Depot, entities, fillYard, idsOf } from "./yard";

eachDatabase((db) => {
  const em = db.manager({ entities });
  const q = (name: string): string => em.dataSource.driver.escape(name);
  const start = (): RawQueryBuilder => em.createQueryBuilder();
  const depotIds = (): RawQueryBuilder => start().select(["id"]).from(q("depot"));
  const run = async (builder: RawQueryBuilder): Promise<number[]> => idsOf(await em.query(builder.build()));
  const byId = [{ column: "id", direction: "ASC" }] as const;
  beforeAll(() => fillYard(em.dataSource));

  describe("the raw builder", () => {
    it("binds the values of every clause", async () => {
      const query = depotIds()
        .where([tag`id > ${1}`, sql`id = ${2} OR id > ${4}`])
        .orderBy(byId)
        .limit([1, 2])
        .build();
      expect(query.values).toEqual(expect.arrayContaining([1, 2, 4]));
      expect(idsOf(await em.query(query))).toEqual([5, 6]);
    });

    it("takes refs as sources and columns", async () => {
      const [d, c] = em.refs([Depot, "d"], [Crate, "c"]);
      const query = start()
        .selectFragments([d.as("name"), sql`COUNT(*) AS n`])
        .from(d)
        .innerJoin(q("crate"), "c", tag`${c.depotId} = ${d.id} AND ${c.weight} > ${36}`)
        .groupBy([d.name])
        .having([sql`MAX(${c.weight}) < ${39}`])
        .orderBy([{ column: `${d.name}`, direction: "DESC" }]);
      expect(await em.query(query.build())).toEqual([
        { name: "depot 3", n: 1 },
        { name: "depot 2", n: 1 },
      ]);
    });

    it("has the helpers for columns of no entity", async () => {
      const some = depotIds()
        .whereBetween("id", 2, 6)
        .whereNotIn("id", [3])
        .whereNotNull("pin")
        .whereLike("depot_name", "dep%");
      expect(await run(some.whereNotIn("id", []).orderBy(byId))).toEqual([2, 4, 5, 6]);
      expect(await run(depotIds().whereIn("id", []))).toEqual([]);
      expect(await run(depotIds().whereIn(sql`id + ${1}`, [3]))).toEqual([2]);
    });

    it("embeds one query in another", async () => {
      const light = (): RawQueryBuilder =>
        start()
          .select([`${q("depotId")} AS id`])
          .from(q("crate"))
          .where([sql`weight < ${6}`]);
      expect(
        await run(
          depotIds()
            .where([])
            .appendSql(sql`AND id IN ${light().asInQuery()}`)
            .orderBy(byId),
        ),
      ).toEqual([5, 6]);
      expect(await run(start().select("*").from(light().as("l")).orderBy(byId))).toEqual([5, 6]);
      const own = light().andWhere(`${q("depotId")} = depot.id`);
      expect(
        await run(
          depotIds()
            .where([own.asExists()])
            .appendSql(sql`ORDER BY id DESC`),
        ),
      ).toEqual([6, 5]);
    });

    it("continues a join's condition with appendSql", async () => {
      const joined = start()
        .select(["d.id"])
        .from(q("depot"), "d")
        .leftJoin(q("route"), "r", sql`r.id = d.id`);
      expect(
        await run(
          joined
            .appendSql(sql`AND r.name = ${"fjord"}`)
            .whereNull("r.id")
            .orderBy("d.id")
            .limit(2),
        ),
      ).toEqual([1, 3]);
    });

    it.each([
      ["union", [1, 2, 3]],
      ["unionAll", [1, 2, 2, 3]],
      ["intersect", [2]],
      ["except", [1]],
    ] as const)("combines selects with %s, and orders the whole", async (operator, expected) => {
      const both = depotIds()
        .whereIn("id", [1, 2])
        [operator]()
        .select(["id"])
        .from(q("depot"))
        .whereIn("id", [2, 3]);
      expect(await run(both.orderBy(byId))).toEqual(expected);
      expect(await both.getCount()).toBe(expected.length);
    });

    it("keeps a limit that comes before the operator to its own select", async () => {
      const ends = depotIds()
        .orderBy("id", "DESC")
        .limit(1)
        .unionAll()
        .select(["id"])
        .from(q("route"))
        .orderBy(byId);
      expect(await run(ends)).toEqual([1, 2, 7]);
    });

    it("gives entities from a union of entity selects", async () => {
      const both = em
        .createQueryBuilder(Depot, "a")
        .where({ id: 2 })
        .union()
        .select("b")
        .from(Depot, "b")
        .where({ id: { gt: 6 } });
      expect(await both.orderBy("b.id", "DESC").getMany()).toMatchObject([
        { id: 7, open: true },
        { id: 2, open: false },
      ]);
    });

    it("has common table expressions, recursive ones too", async () => {
      const query = start()
        .with("top", (inner) =>
          inner
            .select(["MAX(id) AS id"])
            .from(q("depot"))
            .where([sql`id < ${4}`]),
        )
        .withRecursive("down", sql`SELECT id FROM top UNION ALL SELECT id - 1 FROM down WHERE id > ${1}`)
        .select("*")
        .from("down")
        .orderBy(byId);
      expect(await run(query)).toEqual([1, 2, 3]);
    });

    it("selects window functions, and quotes bare names", async () => {
      const ranked = start()
        .selectWithWindow([
          "id",
          { expr: "ROW_NUMBER()", over: { partitionBy: "depotId", orderBy: "weight DESC" }, alias: "rank" },
        ])
        .from(q("crate"))
        .whereIn("id", [21, 22, 31]);
      expect(await em.query(ranked.orderBy(byId).build())).toEqual([
        { id: 21, rank: 2 },
        { id: 22, rank: 1 },
        { id: 31, rank: 1 },
      ]);
    });

    it("selects distinct rows, and names what the database lacks", async () => {
      expect(await start().selectDistinct(["depotId"]).from(q("crate")).getCount()).toBe(6);
      const first = start()
        .selectDistinctOn([q("depotId")], ["id"])
        .from(q("crate"))
        .orderBy([q("depotId"), "id"])
        .limit(2);
      if (db.family === "postgres") expect(await run(first)).toEqual([11, 21]);
      else
        await expect(run(first)).rejects.toMatchObject({
          code: "ORM_UNSUPPORTED_OPERATION",
          message: expect.stringContaining("DISTINCT ON"),
        });
    });

    it("refuses an empty select list and appended text", () => {
      expect(() => start().selectFragments([])).toThrow(/at least one column/);
      expect(() => start().appendSql("AND 1" as never)).toThrow(/takes a fragment/);
    });
  });

  describe("expressions on an entity", () => {
    it("keys properties by name, and gives counts as numbers", async () => {
      const rows = await em
        .createQueryBuilder(Depot, "d")
        .leftJoin("d.crates", "c", { weight: { gt: 27 } })
        .selectFragments(["d.name", E.count("c.id").as("heavy")])
        .where({ id: [1, 2, 7] })
        .groupBy("d.name")
        .orderBy(E.count("c.id").desc())
        .getRawMany();
      expect(rows).toEqual([
        { name: "depot 2", heavy: 2 },
        { name: "depot 1", heavy: 1 },
        { name: "depot 7", heavy: 0 },
      ]);
    });

    it("reads null as IS NULL where the options say so", async () => {
      expect(await em.createQueryBuilder(Depot, "d").where({ permit: null }).getCount()).toBe(6);
    });
  });
});
