import { Between, Brackets, ILike, In, IsNull, Not, Or, Raw, type SelectQueryBuilder } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Crate, Depot, entities, fillYard, idsOf } from "./yard";

eachDatabase((db) => {
  const ds = db.dataSource({ entities, poolSize: 2, cache: true });
  const depots = (): SelectQueryBuilder<Depot> => ds.createQueryBuilder(Depot, "d").orderBy("d.id");
  const holders = (): SelectQueryBuilder<Crate> => ds.createQueryBuilder(Crate, "c").select("c.depot");
  const found = async (builder: SelectQueryBuilder<Depot>): Promise<number[]> =>
    idsOf(await builder.getMany());
  beforeAll(() => fillYard(ds));

  describe("parameters", () => {
    it("keeps the value that each condition brought for one name", async () => {
      expect(await found(depots().where("d.id = :v", { v: 2 }).orWhere("d.id = :v", { v: 5 }))).toEqual([
        2, 5,
      ]);
      const raw = (v: number): object => ({ id: Raw((id) => `${id} = :v`, { v }) });
      expect(await found(depots().where(raw(2)).orWhere(raw(5)))).toEqual([2, 5]);
      const looped = new Brackets((inner) => [1, 3, 6].map((v) => inner.orWhere("d.id = :v", { v })));
      expect(await found(depots().where(looped))).toEqual([1, 3, 6]);
      expect(
        await found(depots().where("d.id = :v").setParameter("v", 2).orWhere("d.id = :v", { v: 5 })),
      ).toEqual([2, 5]);
    });

    it("lets setParameter change a name everywhere", async () => {
      const builder = depots().where("d.id = :v", { v: 2 }).orWhere("d.id = :v", { v: 5 });
      expect(await found(builder.setParameter("v", 7))).toEqual([7]);
    });

    it("lets text without a value follow the newest one", async () => {
      const builder = depots().innerJoin("d.crates", "c", "c.depot = :id");
      for (const id of [1, 2]) expect(await found(builder.where("d.id = :id", { id }))).toEqual([id]);
    });

    it("leaves colons and question marks in strings and comments alone", async () => {
      const builder = depots().where("d.name <> 'a:b?' /* :c ? */ AND d.id = :n -- :d\n", { n: 3 });
      expect(builder.getQueryAndParameters()[1]).toEqual([3]);
      expect(await found(builder)).toEqual([3]);
    });

    if (db.family === "postgres") {
      it("tells placeholders from casts, jsonb operators and dollar quotes", async () => {
        const text = `d.id = :n::int AND '{"a":"x"}'::jsonb ?& :keys AND '{"a":"x"}'::jsonb->>:k <> $$:no$$`;
        const builder = depots().where(text, { n: 3, keys: ["a"], k: "a" });
        expect(builder.getQueryAndParameters()[1]).toEqual([3, ["a"], "a"]);
        expect(await found(builder)).toEqual([3]);
      });
    }

    it("refuses a bad name and a function", () => {
      expect(() => depots().setParameter("a b", 1)).toThrow('"a b" cannot name a parameter');
      expect(() => depots().where("d.id = :v", { v: () => "1" })).toThrow(/Function parameter/);
    });
  });

  describe("the statement as text", () => {
    it("runs through query()", async () => {
      const builder = depots()
        .select("d.id", "id")
        .where({ id: In([2, 3, 4]) })
        .andWhere("d.id <> :no AND :no > 0", { no: 3 });
      expect(await ds.query(...builder.getQueryAndParameters())).toEqual([{ id: 2 }, { id: 4 }]);
    });

    it("can be pasted into another builder", async () => {
      const inner = holders()
        .where({ weight: In([8, 7]) })
        .orWhere("c.id = :id", { id: 61 });
      const outer = depots()
        .where(`d.id IN (${inner.getQuery()})`)
        .andWhere({ open: false })
        .setParameters(inner.getParameters());
      expect(await found(outer)).toEqual([2, 6]);
      const counted = ds
        .createQueryBuilder()
        .from(`(${outer.getQuery()})`, "t")
        .setParameters(outer.getParameters());
      expect(await counted.getCount()).toBe(2);
    });

    it("spells out a limit, which needs no parameter where it is pasted", async () => {
      const lightest = holders().orderBy("c.weight").limit(1).offset(1).getQuery();
      expect(await found(depots().where(`d.id = (${lightest})`))).toEqual([5]);
    });

    it("keeps apart the parameters of builders pasted one after the other, in either order of calls", async () => {
      const [after, before] = [depots(), depots()];
      for (const weight of [8, 5]) {
        const inner = holders().where({ weight });
        after.orWhere(`d.id IN (${inner.getQuery()})`).setParameters(inner.getParameters());
        before.setParameters(inner.getParameters()).orWhere(`d.id IN (${inner.getQuery()})`);
      }
      expect([await found(after), await found(before)]).toEqual([
        [2, 5],
        [2, 5],
      ]);
    });
  });

  describe("subqueries", () => {
    it("brings the parameters of each subQuery() along", async () => {
      const builder = depots().where("d.id <> :w", { w: 3 });
      const holding = (w: number): string =>
        builder.subQuery().select("c.depot").from(Crate, "c").where("c.weight = :w", { w }).getQuery();
      builder.andWhere(`(d.id IN ${holding(8)} OR d.id IN ${holding(7)} OR d.id IN ${holding(6)})`);
      expect(await found(builder)).toEqual([2, 4]);
    });

    it("correlates in the select list and in EXISTS", async () => {
      const heaviest = depots()
        .select((inner) => inner.select("MAX(c.weight)").from(Crate, "c").where("c.depot = d.id"), "top")
        .whereExists(
          holders()
            .where("c.depot = d.id")
            .andWhere({ weight: In([9, 8]) }),
        );
      expect(await heaviest.getRawMany()).toEqual([{ top: 29 }, { top: 38 }]);
    });

    it("stands in FROM, in a join and in a common table expression", async () => {
      const light = (inner: SelectQueryBuilder<Crate>): SelectQueryBuilder<Crate> =>
        inner.select("c.depot", "owner").from(Crate, "c").where("c.weight < :most", { most: 6 });
      expect(await ds.createQueryBuilder().from(light, "l").orderBy("owner").getRawMany()).toEqual([
        { owner: 5 },
        { owner: 6 },
      ]);
      expect(await found(depots().innerJoin(light, "l", "l.owner = d.id").take(1))).toEqual([5]);
      const named = depots()
        .addCommonTableExpression(light(ds.createQueryBuilder()), "light")
        .innerJoin("light", "l", "l.owner = d.id");
      expect(await named.skip(1).take(1).getManyAndCount()).toMatchObject([[{ id: 6 }], 2]);
    });
  });

  describe("what libraries written for TypeORM use", () => {
    it.each([
      ["depot 2", [2]],
      [ILike("DEPOT 3"), [3]],
      [Not(Between("depot 2", "depot 7")), [1]],
      [Or(In(["depot 4", "depot 5"]), IsNull()), [4, 5]],
    ])("turns a test on a column into text, case %#", async (value, expected) => {
      const builder = depots();
      const text = builder["createWhereConditionExpression"](
        builder["getWherePredicateCondition"]("d.name", value),
      );
      expect(await found(builder.where(text))).toEqual(expected);
    });

    it("shows its joins and conditions, and follows edits to them", async () => {
      const builder = depots().innerJoin("d.routes", "r").where("d.id > :old", { old: 5 });
      const map = builder.expressionMap;
      expect(map.joinAttributes).toMatchObject([
        { direction: "INNER", parentAlias: "d", alias: { name: "r" } },
      ]);
      expect(builder["createWhereExpression"]()).toContain("d.id > :old");
      map.joinAttributes = [];
      map.wheres[0]!.condition = "d.id > :renamed";
      map.parameters = { renamed: 6 };
      expect(await found(builder)).toEqual([7]);
    });
  });

  describe("running", () => {
    it("sees its manager's transaction, and needs one for a lock", async () => {
      const locked = (builder: SelectQueryBuilder<Depot>): Promise<unknown> =>
        builder.setLock("pessimistic_write").where({ id: 1 }).getOne();
      if (db.family === "sqlite") {
        await expect(locked(depots())).rejects.toMatchObject({ name: "LockNotSupportedOnGivenDriverError" });
        return;
      }
      await expect(locked(depots())).rejects.toMatchObject({ code: "ORM_TRANSACTION_REQUIRED" });
      await ds.transaction(async (manager) => {
        await locked(manager.createQueryBuilder(Depot, "d"));
        const free = depots().useTransaction(true).setLock("pessimistic_write").setOnLocked("skip_locked");
        expect(await found(free.whereInIds([1, 2]))).toEqual([2]);
      });
    });

    it("checks an optimistic lock", async () => {
      const crate = ds.createQueryBuilder(Crate, "c").where({ id: 11 });
      expect(await crate.setLock("optimistic", 1).getOne()).toMatchObject({ id: 11 });
      await expect(crate.setLock("optimistic", 2).getOne()).rejects.toMatchObject({
        code: "ORM_OPTIMISTIC_LOCK_FAILED",
      });
      await expect(crate.getMany()).rejects.toThrow(/only with/);
    });

    it("answers from the cache until its entry is removed", async () => {
      const cached = depots().leftJoinAndSelect("d.routes", "r").where({ id: 7 }).cache("seven", 60_000);
      const first = await cached.getOneOrFail();
      await ds.manager.update(Depot, 7, { name: "moved" });
      expect(await cached.getOne()).toEqual(first);
      await ds.queryResultCache!.remove(["seven"]);
      expect(await cached.getOne()).toMatchObject({ name: "moved" });
    });

    it("frees the connection of a stream, however that ends", async () => {
      for (let round = 0; round < 9; round++) {
        const seen: number[] = [];
        const read = async (): Promise<void> => {
          for await (const row of await depots().stream()) {
            seen.push(row.d_id);
            if (round % 3 === 1) break;
            if (round % 3 === 2) throw new Error("enough");
          }
        };
        await read().catch((error: Error) => expect(error.message).toBe("enough"));
        expect(seen).toHaveLength(round % 3 === 0 ? 7 : 1);
      }
      expect(await depots().getCount()).toBe(7);
    });
  });

  describe("bad input", () => {
    it("refuses a direction or a count that is SQL", () => {
      expect(() => depots().orderBy("d.id", "asc, 2" as never)).toThrow(/Invalid order direction/);
      expect(() => depots().orderBy({ "d.id": { order: "ASC", nulls: "x" as never } })).toThrow(
        /Invalid nulls option/,
      );
      expect(() => depots().limit("1; --" as never)).toThrow(/not a number/);
      expect(() => depots().take(-1)).toThrow(/whole number/);
    });

    it("names an unknown alias, relation, property or parameter", async () => {
      expect(() => depots().leftJoin("x.crates", "c")).toThrow('"x" alias was not found');
      expect(() => depots().leftJoin("d.crate", "c")).toThrow('Did you mean "crates"?');
      await expect(depots().where({ nam: "x" }).getMany()).rejects.toThrow('Did you mean "name"?');
      await expect(depots().where("d.id = :wanted").getMany()).rejects.toMatchObject({
        code: "ORM_MISSING_PLACEHOLDER",
        message: expect.stringContaining("wanted"),
      });
    });

    it("treats an alias with quotes, a backslash and a dot as one name", async () => {
      const alias = "a\"b`c'd\\e.f";
      const builder = ds
        .createQueryBuilder(Depot, alias)
        .leftJoinAndSelect(`${alias}.crates`, `${alias}2`)
        .where({ id: 2 });
      expect((await builder.take(1).getOneOrFail()).crates).toHaveLength(4);
      expect(await builder.take().select(`${alias}.id`, alias).getRawOne()).toEqual({ [alias]: 2 });
    });

    it("keeps a comment from ending early", async () => {
      expect(await depots().comment("**// , 1 /* ? :x").getCount()).toBe(7);
    });
  });
});
