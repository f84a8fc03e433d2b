import {
  Column,
  Entity,
  Equal,
  In,
  Like,
  ManyToOne,
  MoreThan,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase, runScript } from "../support";

class Serial {
  constructor(readonly digits: string) {}
}

@Entity()
class Maker {
  @PrimaryColumn("varchar", {
    transformer: { to: (serial?: Serial) => serial?.digits, from: (digits: string) => new Serial(digits) },
  })
  serial!: Serial;
}

const doubled = {
  to: (value?: number) => value && value * 2,
  from: (value: number | null) => value && value / 2,
};
const shifted = {
  to: (value?: number) => value && value + 1,
  from: (value: number | null) => value && value - 1,
};

@Entity()
class Gauge {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ nullable: true }) label!: string;
  @Column({ nullable: true }) bars!: number;
  @Column({ nullable: true }) sealed!: boolean;
  @Column({ nullable: true }) readAt!: Date;
  @Column("date", { nullable: true }) day!: string;
  @Column("blob", { nullable: true }) photo!: Buffer;
  @Column("jsonb", { nullable: true }) extra!: unknown;
  @Column("simple-json", { nullable: true }) notes!: object;
  @Column("simple-array", { nullable: true }) tags!: string[];
  @Column({ nullable: true, transformer: [doubled, shifted] }) scaled!: number;
  @ManyToOne(() => Maker) maker!: Maker;
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const { manager } = db.dataSource({ entities: [Gauge, Maker] });

  it.each([
    ["label", { label: "x", bars: 9 }, "a string, but was given an object"],
    ["label", ["x"], "a string, but was given an array"],
    ["bars", "nine", "a whole number, but was given a string"],
    ["bars", Number.NaN, "a whole number, but was given NaN"],
    ["sealed", "maybe", "a boolean"],
    ["readAt", new Date(Number.NaN), "a Date, but was given an invalid Date"],
    ["readAt", "next week", "a Date, but was given a string"],
    ["day", 20310301, "a day"],
    ["photo", 12, "a Buffer"],
    ["extra", { big: 1n }, "a value that JSON can hold"],
    ["tags", ["a,b"], "an array of strings or numbers without commas"],
    ["scaled", Infinity, "a whole number, but its transformer returned Infinity"],
  ])("refuses a wrong value for %s, and writes nothing of its batch", async (name, value, reason) => {
    const before = await manager.count(Gauge);
    await expect(manager.insert(Gauge, [{ label: "fine" }, { [name]: value }])).rejects.toMatchObject({
      code: "ORM_INVALID_VALUE",
      message: expect.stringContaining(`Gauge.${name} takes ${reason}`),
    });
    expect(await manager.count(Gauge)).toBe(before);
  });

  it("encodes JSON once", async () => {
    await manager.save(
      Gauge,
      ["7.25", "true", [], { a: 1 }].map((extra) => ({ label: "json", extra })),
    );
    const typeOf = db.pick({ postgres: "jsonb_typeof", mysql: "JSON_TYPE", sqlite: "json_type" });
    const rows = await db.outside(
      `SELECT ${typeOf}(extra) AS type FROM gauge WHERE label = 'json' ORDER BY id`,
    );
    const types = rows.map(({ type }) => String(type).toLowerCase().replace("text", "string"));
    expect(types).toEqual(["string", "string", "array", "object"]);
  });

  it("compares text as text, even with a number", async () => {
    await manager.insert(Gauge, { label: "words" });
    expect(await manager.countBy(Gauge, { label: 0 as unknown as string })).toBe(0);
  });

  it("chains transformers, in writes, filters and reads", async () => {
    const { id } = await manager.save(Gauge, { scaled: 5 });
    expect(await db.outside(`SELECT scaled FROM gauge WHERE id = ${id}`)).toEqual([{ scaled: 11 }]);
    expect(await manager.findBy(Gauge, { scaled: In([5]) })).toMatchObject([{ id, scaled: 5 }]);
  });

  it("transforms a foreign key as its primary key", async () => {
    const maker = await manager.save(Maker, { serial: new Serial("0042") });
    await manager.save(Gauge, { label: "made", maker });
    const found = await manager.findOne(Gauge, { where: { maker }, relations: { maker: true } });
    expect(found?.maker.serial).toStrictEqual(new Serial("0042"));
  });

  it("matches a pattern against a list's text", async () => {
    await manager.insert(Gauge, { tags: ["brass", "dial"] });
    expect(await manager.countBy(Gauge, { tags: Like("%,dial") })).toBe(1);
  });

  it("takes JSON text or a pattern in a filter on JSON", async () => {
    await manager.insert(Gauge, { notes: { dial: "brass" } });
    for (const notes of ['{"dial":"brass"}', Like("%brass%"), Equal({ dial: "brass" })]) {
      expect(await manager.countBy(Gauge, { notes } as object)).toBe(1);
    }
  });

  it("honours the zone in a timestamp given as text", async () => {
    await manager.insert(Gauge, { readAt: new Date("2040-01-01T12:00:00Z") });
    const after = (text: string) => manager.countBy(Gauge, { readAt: MoreThan(text as unknown as Date) });
    expect([await after("2040-01-01T20:00:00+09:00"), await after("2040-01-01T05:00:00-08:00")]).toEqual([
      1, 0,
    ]);
  });

  it.each(["America/Los_Angeles", "Pacific/Kiritimati"])("keeps days and instants in %s", async (TZ) => {
    const timezone = db.family === "sqlite" ? {} : { timezone: "Z" };
    const { stdout, stderr } = await runScript(
      `const { DataSource, EntitySchema } = require("ironloom");
       const columns = { id: { type: "int", primary: true, generated: true }, day: { type: "date" }, readAt: { type: Date } };
       const entities = [new EntitySchema({ name: "Gauge", columns })];
       new DataSource({ ...${JSON.stringify(db.options(timezone))}, entities }).initialize().then(async (source) => {
         const { id } = await source.manager.save("Gauge", { day: "2031-03-01", readAt: new Date(1930000000000) });
         const { day, readAt } = await source.manager.findOneBy("Gauge", { id, day: new Date(2031, 2, 1) });
         console.log(day, readAt.getTime());
         await source.destroy();
       });`,
      { env: { TZ, NO_COLOR: "1", FORCE_COLOR: undefined } },
    );
    expect({ stdout, stderr }).toEqual({ stdout: "2031-03-01 1930000000000\n", stderr: "" });
  });
});
