import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import * as ironloom from "ironloom";
import {
  Column,
  DateUtils,
  Entity,
  FindOptionsUtils,
  InstanceChecker,
  ManyToOne,
  MoreThan,
  PrimaryColumn,
} from "ironloom";
import { afterAll, expect, it, vi } from "vitest";
import { eachDatabase, PROJECT_ROOT } from "../support";

const load = createRequire(import.meta.url);
const typeorm = load("typeorm") as typeof import("typeorm");

afterAll(() => void vi.unstubAllEnvs());

it("exports every value that TypeORM does, except those that the manual lists", () => {
  const manual = readFileSync(join(PROJECT_ROOT, "docs/from-typeorm.md"), "utf8");
  const section = manual.split("\n## ").find((text) => text.startsWith("Exports that are missing"))!;
  const listed = Array.from(section.matchAll(/^\|[^|]*/gm), ([cell]) => cell.match(/\w+(?=`)/g) ?? []).flat();
  const missing = Object.keys(typeorm).filter((name) => !(name in ironloom));
  expect(missing.sort()).toEqual(listed.sort());
});

it.each(["UTC", "Asia/Kathmandu", "America/Los_Angeles"])("formats dates as TypeORM does in %s", (zone) => {
  vi.stubEnv("TZ", zone);
  const formats = (utils: typeof DateUtils, value: any): unknown[] => [
    utils.mixedDateToDateString(value),
    utils.mixedDateToDateString(value, { utc: true }),
    utils.mixedDateToTimeString(value),
    utils.mixedDateToTimeString(value, true),
    utils.mixedDateToDatetimeString(value),
    utils.mixedDateToDatetimeString(value, true),
    utils.mixedDateToUtcDatetimeString(value),
  ];
  for (const value of [
    new Date("2031-03-01T20:02:03.045Z"),
    new Date("2031-07-01T01:00:00Z"),
    "2031-03-01 05:06:07",
  ]) {
    expect(formats(DateUtils, value)).toEqual(formats(typeorm.DateUtils, value));
  }
});

it("turns property paths into an object", () => {
  const { OrmUtils } = load("ironloom/util/OrmUtils");
  expect(OrmUtils.propertyPathsToTruthyObject(["a", "a.b", "c.d.e", "c", "f"])).toEqual({
    a: { b: true },
    c: { d: { e: true } },
    f: true,
  });
});

it("tells find options from a filter", () => {
  const options = [{ where: {} }, { take: 1 }, { id: 1 }, null];
  expect(options.map(FindOptionsUtils.isFindOneOptions)).toEqual([true, false, false, false]);
  expect(options.map(FindOptionsUtils.isFindManyOptions)).toEqual([true, true, false, false]);
});

@Entity()
class Valley {
  @PrimaryColumn() id!: number;
  @Column() name!: string;
}

@Entity()
class Mill {
  @PrimaryColumn() id!: number;
  @ManyToOne(() => Valley, { eager: true, cascade: true }) valley!: Valley;
}

@Entity()
class Wheel {
  @PrimaryColumn() id!: number;
  @ManyToOne(() => Mill, { eager: true, cascade: true }) mill!: Mill;
}

eachDatabase(["sqlite"], (db) => {
  const source = db.dataSource({ entities: [Valley, Mill, Wheel] });

  it("joins eager relations into a builder", async () => {
    const wheel = { id: 1, mill: { id: 2, valley: { id: 3, name: "Calder" } } };
    await source.manager.save(Wheel, structuredClone(wheel));
    const builder = source.createQueryBuilder(Wheel, "wheel");
    FindOptionsUtils.joinEagerRelations(builder, "wheel", source.getMetadata(Wheel));
    expect(await builder.getMany()).toEqual([wheel]);
  });

  it("recognises instances", () => {
    const values = [
      source,
      source.createQueryBuilder(),
      source.createQueryBuilder().delete(),
      MoreThan(1),
      {},
    ];
    const { isDataSource, isSelectQueryBuilder, isDeleteQueryBuilder, isFindOperator } = InstanceChecker;
    const guards: ((value: unknown) => boolean)[] = [
      isDataSource,
      isSelectQueryBuilder,
      isDeleteQueryBuilder,
      isFindOperator,
    ];
    expect(guards.map((guard) => values.filter(guard))).toEqual(values.slice(0, 4).map((value) => [value]));
  });
});
