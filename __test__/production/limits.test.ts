import { And, Column, Entity, type FindOperator, ManyToOne, Not, OrmError, PrimaryColumn } from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { failure } from "./probes";

@Entity()
class Shelf {
  @PrimaryColumn() id!: number;
  @Column("simple-json", { nullable: true }) notes!: unknown;
  @ManyToOne(() => Shelf) below!: Shelf | null;
}

function nest<T>(depth: number, innermost: T, wrap: (inner: T) => T): T {
  let value = innermost;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

function cycle(key: string): any {
  const value: Record<string, unknown> = {};
  return Object.assign(value, { [key]: value });
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const source = db.dataSource({ entities: [Shelf], operatorObjects: true });
  const { manager } = source;
  const relations = (depth: number): any => nest<unknown>(depth, true, (below) => ({ below }));
  const related = (depth: number): any => nest<object>(depth, { id: 1 }, (below) => ({ below }));
  const negated = (depth: number): FindOperator<number> => nest(depth, Not(1), (inner) => And(Not(inner)));
  const grouped = (depth: number): any =>
    nest<object>(depth, { id: 1 }, (inner) => ({ OR: [inner, { id: 2 }] }));
  const mark = db.pick({ postgres: "$1", mysql: "?", sqlite: "?" });
  const cyclicList: unknown[] = [];
  cyclicList.push(cyclicList);

  it("takes deeper input than applications bring", async () => {
    expect(await manager.find(Shelf, { relations: relations(12) })).toEqual([]);
    expect(await manager.findBy(Shelf, related(12))).toEqual([]);
    expect(await manager.findBy(Shelf, { id: negated(10) })).toEqual([]);
    expect(await manager.findBy(Shelf, grouped(12))).toEqual([]);
  });

  describe("refuses clearly, and goes on, after", () => {
    it.each<[string, () => Promise<unknown>]>([
      ["relations without end", () => manager.find(Shelf, { relations: relations(100_000) })],
      ["cyclic relations", () => manager.find(Shelf, { relations: cycle("below") })],
      ["a cyclic selection", () => manager.find(Shelf, { select: cycle("below"), relations: relations(1) })],
      ["a cyclic order", () => manager.find(Shelf, { order: cycle("below") })],
      ["a filter through relations without end", () => manager.findBy(Shelf, related(100_000))],
      ["a cyclic filter", () => manager.findBy(Shelf, cycle("below"))],
      ["a cyclic negation", () => manager.findBy(Shelf, cycle("NOT"))],
      ["a cyclic list of filters", () => manager.findBy(Shelf, cyclicList as any)],
      ["operators without end", () => manager.findBy(Shelf, { id: negated(100_000) })],
      ["groups without end", () => manager.findBy(Shelf, grouped(100_000))],
      ["a cyclic JSON value", () => manager.insert(Shelf, { id: 1, notes: cycle("self") })],
      ["a JSON value without end", () => manager.insert(Shelf, { id: 1, notes: related(100_000) })],
      ["a cyclic list of values", () => source.query(`SELECT ${mark}`, [cyclicList])],
      ["a cyclic object as a value", () => source.query(`SELECT ${mark}`, [cycle("self")])],
      ["a value of 2 GiB", () => source.query(`SELECT ${mark}`, [new Uint8Array(2 ** 31)])],
    ])("%s", async (_name, call) => {
      const error = await failure(call());
      expect(error instanceof OrmError && error.code, String(error)).toMatch(/^ORM_INVALID_(QUERY|VALUE)$/);
      expect(await manager.count(Shelf)).toBe(0);
    });
  });
});
