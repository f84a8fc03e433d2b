import { deepStrictEqual } from "node:assert";
import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  ManyToOne,
  Not,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
} from "ironloom";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support";

/** Shares its name with a built-in type of PostgreSQL. */
@Entity("line")
class Line {
  @PrimaryColumn("varchar", { length: 5 }) route!: string;
  @PrimaryColumn("bigint") stop!: string;
  @Column("simple-enum", { enum: ["tram", "bus"], default: "bus" }) mode!: string;
  @Column("varchar", { length: 3, nullable: true }) note!: string | null;
}

@Entity()
class Valve {
  @PrimaryGeneratedColumn() id!: number;
  @Column("int", { default: 7 }) bore!: number;
  @ManyToOne(() => Valve, { createForeignKeyConstraints: false }) feed!: Relation<Valve> | null;
  @DeleteDateColumn() scrappedAt!: Date | null;
}

@Entity()
class Sample {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text", { nullable: true }) log!: string | null;
  @Column("blob", { nullable: true }) scan!: Buffer | null;
  @Column("json", { nullable: true }) extra!: unknown;
  @Column("double precision", { nullable: true }) mass!: number | null;
  @Column({ type: Date, nullable: true }) takenAt!: Date | null;
  @Column("boolean", { nullable: true }) sealed!: boolean | null;
}

eachDatabase((db) => {
  const em = db.manager({ entities: [Line, Sample, Valve], int8: "string" });
  const bores = async (): Promise<number[]> =>
    (await em.find(Valve, { order: { id: "ASC" } })).map((valve) => valve.bore);
  beforeEach(async () => {
    await em.deleteAll(Line);
    await em.deleteAll(Valve);
  });

  it("updates many rows by a composite key, exactly past 2^53", async () => {
    const stops = ["9007199254740992", "9007199254740993", "9007199254740994"];
    const lines = await em.save(
      Line,
      stops.map((stop) => ({ route: "north", stop, mode: "bus", note: null })),
    );
    await em.save(Line, [
      { ...lines[1], mode: "tram", note: "b" },
      { ...lines[2], mode: "tram", note: "c" },
    ]);
    const stored = await em.find(Line, { order: { stop: "ASC" } });
    expect(stored.map(({ mode, note }) => `${mode} ${note}`)).toEqual(["bus null", "tram b", "tram c"]);
  });

  it("finds, updates and deletes many rows by a composite key", async () => {
    const keys = Array.from({ length: 700 }, (_, index) => ({ route: `r${index % 7}`, stop: String(index) }));
    await em.insert(
      Line,
      [...keys, { route: "r1", stop: "0" }].map((key) => ({ ...key })),
    );
    await em.save(
      Line,
      keys.map((key) => ({ ...key, note: key.route })),
    );
    expect(await em.countBy(Line, { note: "r1" })).toBe(100);
    await em.remove(
      Line,
      keys.map((key) => em.create(Line, key)),
    );
    expect(await em.find(Line)).toMatchObject([{ route: "r1", stop: "0", note: null }]);
  });

  it("carries every kind of value through a batch, whatever the batch before it held", async () => {
    const blank = { log: null, scan: null, extra: null, mass: null, takenAt: null, sealed: null };
    const small = {
      log: "",
      scan: Buffer.from([0]),
      extra: "7",
      mass: 1,
      takenAt: new Date(2031, 0, 2),
      sealed: false,
    };
    const log = `{"NULL",\\é😀${"x".repeat(40_000)}`;
    const large = {
      log,
      scan: Buffer.alloc(40_000, 255),
      extra: [[1], { a: null }],
      mass: 0.1 + 0.2,
      takenAt: new Date(2031, 5, 6, 7, 8, 9),
      sealed: true,
    };
    const ids = (await em.insert(Sample, [{ ...large }, { ...blank }, { ...small }])).identifiers;
    const expectStored = async (rows: object[]): Promise<void> => {
      const stored = await em.find(Sample, { order: { id: "ASC" } });
      deepStrictEqual(
        stored,
        rows.map((row, index) => Object.assign(new Sample(), row, ids[index])),
      );
    };
    await expectStored([large, blank, small]);
    for (const rows of [
      [blank, blank, blank],
      [small, small, small],
      [blank, large, small],
      [small, blank, large],
    ]) {
      await em.saveMany(
        Sample,
        rows.map((row, index) => ({ ...row, ...ids[index] })),
      );
      await expectStored(rows);
    }
  });

  if (db.family !== "sqlite") {
    it("refuses a batch with too long a value, and never cuts it short", async () => {
      const rows = ["abc", "abcd"].map((note, index) => ({ route: "east", stop: String(index), note }));
      await expect(em.insert(Line, rows)).rejects.toThrow(/too long/);
      expect(await em.count(Line)).toBe(0);
    });
  }

  it("keeps the order of a batch in which some rows take a default", async () => {
    await em.insert(Valve, [{ bore: 1 }, {}, {}, { bore: 4 }, {}]);
    await em.insert(Valve, [{}, {}]);
    expect(await bores()).toEqual([1, 7, 7, 4, 7, 7, 7]);
  });

  it("filters by lists past the bind limit, and by long chains of conditions", async () => {
    await em.insert(Valve, [{ bore: 1 }, { bore: 70_000 }]);
    const list = Array.from({ length: 70_000 }, (_, index) => index);
    expect(await em.countBy(Valve, { bore: In(list) })).toBe(1);
    expect(await em.findBy(Valve, { bore: Not(In(list)) })).toMatchObject([{ bore: 70_000 }]);
    expect(
      await em.countBy(
        Valve,
        list.slice(0, 1500).map((bore) => ({ bore })),
      ),
    ).toBe(1);
  });

  it("updates the first rows of an order", async () => {
    await em.insert(Valve, [{ bore: 1 }, { bore: 3 }, { bore: 2 }]);
    await em.updateMany(
      Valve,
      { bore: 0 },
      { where: { bore: { gt: 0 } }, orderBy: { bore: "DESC" }, limit: 2 },
    );
    expect(await bores()).toEqual([1, 0, 0]);
  });

  it("keeps the outer rows around an inner join under a left join, and soft-deleted rows out of both", async () => {
    const first = await em.save(Valve, { bore: 1 });
    const second = await em.save(Valve, { bore: 2, feed: first });
    await em.save(Valve, { bore: 3, feed: second });
    const chain = async (): Promise<unknown[]> => {
      const query = em
        .createQueryBuilder(Valve, "v")
        .leftJoinAndSelect("v.feed", "a")
        .innerJoinAndSelect("a.feed", "b");
      return (await query.orderBy("v.bore").getMany()).map((valve) => valve.feed?.feed?.bore);
    };
    expect(await chain()).toEqual([undefined, undefined, 1]);
    await em.softDelete(Valve, first.id);
    expect(await chain()).toEqual([undefined, undefined]);
  });

  it("keeps apart aliases that differ only past the server's limit", async () => {
    await em.save(Valve, { bore: 2, feed: await em.save(Valve, { bore: 1 }) });
    const [near, far] = ["a", "b"].map((last) => "v".repeat(300) + last) as [string, string];
    const query = em
      .createQueryBuilder(Valve, near)
      .innerJoinAndSelect(`${near}.feed`, far)
      .where(`${far}.bore = 1`);
    expect(await query.getMany()).toMatchObject([{ bore: 2, feed: { bore: 1 } }]);
  });
});
