import fc from "fast-check";
import {
  ChildEntity,
  Column,
  Entity,
  In,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  sql,
  TableInheritance,
} from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { idsOf } from "./yard";

@Entity()
@TableInheritance({ column: { name: "kind", type: "varchar", length: 20 } })
class Vessel {
  @PrimaryColumn({ type: "int" }) id!: number;
  @Column({ type: "int" }) tons!: number;
  @Column({ type: "varchar", length: 20, name: "hold_label" }) spareLabel!: string;
  @OneToMany(() => Hold, (hold) => hold.vessel) holds!: Hold[];
}

@ChildEntity()
class Ferry extends Vessel {
  @Column({ type: "boolean", nullable: true }) carriesCars!: boolean;
}

@Entity()
class Hold {
  @PrimaryColumn({ type: "int" }) id!: number;
  @Column({ type: "int" }) volume!: number;
  @Column({ type: "varchar", length: 20 }) label!: string;
  @ManyToOne(() => Vessel, (vessel) => vessel.holds) vessel!: Relation<Vessel>;
}

@Entity()
class Log {
  @PrimaryColumn({ type: "int" }) id!: number;
}

@Entity()
class Tide {
  @PrimaryColumn({ type: Date }) at!: Date;
  @OneToMany(() => Sailing, (sailing) => sailing.tide) sailings!: Sailing[];
}

@Entity()
class Sailing {
  @PrimaryColumn({ type: "int" }) id!: number;
  @ManyToOne(() => Tide, (tide) => tide.sailings) tide!: Relation<Tide>;
}

const vessels = Array.from({ length: 9 }, (_, index) => ({
  id: index + 1,
  tons: (index * 7) % 4,
  spareLabel: "spare",
}));
const holds = Array.from({ length: 24 }, (_, index) => ({
  id: index + 1,
  volume: (index * 11) % 24,
  label: "main",
  vessel: vessels[(index * index) % 9]!,
}));

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Vessel, Ferry, Hold, Tide, Sailing] });

  beforeAll(async () => {
    await ds.manager.insert(Ferry, { ...vessels[0], carriesCars: true });
    await ds.manager.insert(Vessel, vessels.slice(1));
    await ds.manager.insert(Hold, holds);
  });

  it("pages as sorting the joined rows and keeping each entity's first would", () => {
    const sorts = {
      "v.tons": (hold: (typeof holds)[number]): number => hold.vessel.tons,
      "h.volume": (hold: (typeof holds)[number]): number => hold.volume,
      "h.volume % 3": (hold: (typeof holds)[number]): number => hold.volume % 3,
    };
    const term = fc.tuple(
      fc.constantFrom(...(Object.keys(sorts) as (keyof typeof sorts)[])),
      fc.constantFrom(1, -1),
    );
    const order = fc.uniqueArray(term, { selector: ([key]) => key, maxLength: 2 });
    const check = fc.asyncProperty(
      order,
      fc.nat(4),
      fc.nat(3),
      fc.nat(20),
      async (terms, skip, take, least) => {
        const rows = holds
          .filter(({ volume }) => volume >= least)
          .toSorted(
            (a, b) =>
              terms.reduce((verdict, [key, way]) => verdict || way * (sorts[key](a) - sorts[key](b)), 0) ||
              a.vessel.id - b.vessel.id,
          );
        const all = [...new Set(rows.map(({ vessel }) => vessel.id))];
        const builder = ds
          .createQueryBuilder(Vessel, "v")
          .leftJoinAndSelect("v.holds", "h")
          .where("h.volume >= :least", { least });
        for (const [key, way] of terms) builder.addOrderBy(key, way > 0 ? "ASC" : "DESC");
        const [page, total] = await builder.skip(skip).take(take).getManyAndCount();
        expect([idsOf(page), total]).toEqual([all.slice(skip, skip + take), all.length]);
        for (const { id, holds: loaded } of page)
          expect(loaded).toHaveLength(rows.filter(({ vessel }) => vessel.id === id).length);
      },
    );
    return fc.assert(check, { seed: 5, numRuns: 30 });
  });

  describe("entities", () => {
    it("picks the class of each row, even if the discriminator was not selected", async () => {
      const builder = ds
        .createQueryBuilder(Vessel, "v")
        .select(["v.id", "v.carriesCars"])
        .orderBy("v.id")
        .take(2);
      const [first, second] = await builder.getMany();
      expect([first!.constructor, second!.constructor]).toEqual([Ferry, Vessel]);
      expect([first, second]).toEqual([{ id: 1, carriesCars: true }, { id: 2 }]);
    });

    it("keeps apart two columns that share a raw key", async () => {
      const builder = ds
        .createQueryBuilder(Vessel, "v")
        .innerJoinAndSelect("v.holds", "v_hold")
        .where("v_hold.id = 1");
      const expected = [{ spareLabel: "spare", holds: [{ label: "main" }] }];
      expect(await builder.getMany()).toMatchObject(expected);
      expect((await builder.getRawAndEntities()).entities).toMatchObject(expected);
    });

    it("loads the ids of relations whose key is a timestamp", async () => {
      const at = new Date("2031-03-01T04:05:06Z");
      await ds.manager.insert(Tide, { at });
      await ds.manager.insert(Sailing, { id: 1, tide: { at } });
      expect(await ds.createQueryBuilder(Tide, "t").loadAllRelationIds().getMany()).toEqual([
        { at, sailings: [1] },
      ]);
      expect(await ds.createQueryBuilder(Sailing, "s").loadAllRelationIds().getMany()).toEqual([
        { id: 1, tide: at },
      ]);
    });

    it("converts values beside a star", async () => {
      const builder = ds
        .createQueryBuilder(Ferry, "f")
        .leftJoinAndSelect("(SELECT 1 AS a, 2 AS b)", "pair", "1=1");
      expect(await builder.getOne()).toMatchObject({ carriesCars: true });
    });

    it("loads under an alias too long for the server", async () => {
      const alias = "h".repeat(70);
      const builder = ds
        .createQueryBuilder(Vessel, "v")
        .innerJoinAndSelect("v.holds", alias)
        .where(`${alias}.id = 2`);
      expect(await builder.orderBy(`${alias}.volume`).take(1).getOne()).toMatchObject({
        holds: [{ volume: 11 }],
      });
    });
  });

  describe("text", () => {
    it("keeps a pasted subquery within the tenant that runs it", async () => {
      const shared = await db.open({ entities: [Log], tenantStrategy: "tenant_column" });
      await shared.withTenant("north", () => shared.manager.insert(Log, { id: 1 }));
      await shared.withTenant("south", () => shared.manager.insert(Log, { id: 2 }));
      const logs = shared.createQueryBuilder(Log, "l").select("l.id", "id").getQuery();
      const builder = shared.createQueryBuilder().from(`(${logs})`, "t");
      expect(await shared.withTenant("south", () => builder.getRawMany())).toEqual([{ id: 2 }]);
      expect(await builder.withoutTenantScope().getCount()).toBe(2);
      const all = shared.createQueryBuilder(Log, "l").withoutTenantScope();
      expect(await shared.withTenant("south", () => shared.query(all.build()))).toHaveLength(2);
    });

    it("gives arguments for query() that run with empty lists", async () => {
      const builder = ds
        .createQueryBuilder(Hold, "h")
        .where("h.id NOT IN (:...none)", { none: [] })
        .orWhere({ id: In([]) });
      expect(await ds.query(...builder.getQueryAndParameters())).toHaveLength(holds.length);
    });

    it("groups and orders by the fragment that it selects", async () => {
      const large = sql`CASE WHEN volume > ${20} THEN 'large' ELSE 'small' END`;
      const builder = ds.createQueryBuilder(Hold, "h").select(large, "size").groupBy(large).orderBy(large);
      expect(await builder.getRawMany()).toEqual([{ size: "large" }, { size: "small" }]);
    });
  });
});
