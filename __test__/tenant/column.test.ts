import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  NonTenantEntity,
  OneToMany,
  PrimaryColumn,
  type Relation,
  sql,
  TenantColumn,
  ViewColumn,
  ViewEntity,
} from "ironloom";
import { querierPoolOf } from "ironloom/querier";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support";

@Entity()
@NonTenantEntity()
class Glaze {
  @PrimaryColumn("int") id!: number;
  @OneToMany(() => Pot, (pot) => pot.glaze) pots!: Pot[];
}

@Entity()
class Stall {
  @PrimaryColumn("int") id!: number;
  @TenantColumn({ name: "studio_key" }) studio?: string;
  @Column("int", { default: 0 }) rent!: number;
}

@Entity()
class Pot {
  @PrimaryColumn("int") id!: number;
  @Column("varchar", { length: 20 }) shape!: string;
  @Column("int", { default: 0 }) price!: number;
  @ManyToOne(() => Glaze, (glaze) => glaze.pots) glaze!: Relation<Glaze>;
  @ManyToMany(() => Stall) @JoinTable() stalls!: Stall[];
  @DeleteDateColumn() brokenAt!: Date | null;
}

@ViewEntity({
  expression: (dataSource) =>
    dataSource
      .createQueryBuilder(Pot, "p")
      .select("p.id", "id")
      .addSelect("p.tenant_id", "tenant_id")
      .withoutTenantScope(),
})
class PotList {
  @ViewColumn() id!: number;
}

const MISSING = { code: "ORM_MISSING_TENANT_CONTEXT" };
const MISMATCH = { code: "ORM_TENANT_MISMATCH" };

eachDatabase((db) => {
  const em = db.manager({
    entities: [Glaze, Pot, PotList, Stall],
    tenantStrategy: "tenant_column",
    cache: true,
  });
  const ids = (rows: { id: number }[]): number[] => rows.map((row) => row.id).toSorted((a, b) => a - b);
  const asAsh = <T>(work: () => Promise<T>): Promise<T> => em.withTenant("ash", work);
  const elmsRows = async (): Promise<unknown> => [
    await db.outside("SELECT * FROM pot WHERE tenant_id = 'elm' ORDER BY id"),
    await db.outside("SELECT * FROM stall WHERE studio_key = 'elm' ORDER BY id"),
    await db.outside("SELECT * FROM pot_stalls_stall WHERE tenant_id = 'elm'"),
  ];

  beforeEach(async () => {
    for (const table of ["pot_stalls_stall", "pot", "stall", "glaze"]) await em.query(`DELETE FROM ${table}`);
    await em.insert(Glaze, { id: 1 });
    for (const [tenant, id] of [
      ["ash", 1],
      ["elm", 3],
    ] as const) {
      await em.withTenant(tenant, async () => {
        await em.insert(Stall, { id });
        await em.save(
          Pot,
          [id, id + 1].map((pot) => ({ id: pot, shape: "jug", glaze: { id: 1 }, stalls: [{ id }] })),
        );
      });
    }
  });

  it("shows each tenant its own rows, also when their calls interleave", async () => {
    const read = (tenant: string): Promise<unknown> =>
      em.withTenant(tenant, async () => [
        ids(await em.find(Pot)),
        await em.sum(Pot, "id"),
        await em.existsBy(Pot, { id: 3 }),
      ]);
    expect(await Promise.all([read("ash"), read("elm")])).toEqual([
      [[1, 2], 3, false],
      [[3, 4], 7, true],
    ]);
    expect(await asAsh(() => em.find(Stall))).toMatchObject([{ id: 1, studio: "ash" }]);
  });

  it("keeps apart tenants that a collation or a cast would take for equal", async () => {
    for (const tenant of ["ASH", "ash ", "äsh", 0])
      expect(await em.withTenant(tenant, () => em.count(Pot))).toBe(0);
  });

  it("scopes relations, under either strategy and in filters", async () => {
    for (const relationLoadStrategy of ["join", "query"] as const) {
      const [glaze] = await asAsh(() =>
        em.find(Glaze, { relations: { pots: { stalls: true } }, relationLoadStrategy }),
      );
      expect(ids(glaze!.pots)).toEqual([1, 2]);
      expect(ids(glaze!.pots[0]!.stalls)).toEqual([1]);
    }
    expect(await asAsh(() => em.countBy(Glaze, { pots: { id: 3 } }))).toBe(0);
  });

  it("scopes a builder, whatever its conditions, and the subqueries pasted into it", async () => {
    const either = em.createQueryBuilder(Pot, "p").where("p.id = 1").orWhere("p.id = 3 OR 1 = 1 -- all");
    expect(ids(await asAsh(() => either.getMany()))).toEqual([1, 2]);

    const highest = em.createQueryBuilder(Pot, "p").select("MAX(p.id)");
    const outer = em
      .createQueryBuilder(Glaze, "g")
      .select(`(${highest.getQuery()})`, "id")
      .setParameter("orm_tenant", "elm");
    expect(await asAsh(() => outer.getRawOne())).toEqual({ id: 2 });
    expect(await em.withoutTenantScope(() => outer.getRawOne())).toEqual({ id: 4 });
    await expect(outer.getRawOne()).rejects.toMatchObject(MISSING);

    const built = sql`SELECT (${highest.build()}) AS id`;
    expect(await asAsh(() => em.query(built))).toEqual([{ id: 2 }]);
  });

  it("keeps cached results apart", async () => {
    for (const cache of [60_000, { id: "pots", milliseconds: 60_000 }]) {
      expect(ids(await asAsh(() => em.find(Pot, { cache })))).toEqual([1, 2]);
      expect(ids(await em.withTenant("elm", () => em.find(Pot, { cache })))).toEqual([3, 4]);
      expect(
        ids(await em.withTenant("elm", () => em.createQueryBuilder(Pot, "p").cache(60_000).getMany())),
      ).toEqual([3, 4]);
      expect(ids(await asAsh(() => em.createQueryBuilder(Pot, "p").cache(60_000).getMany()))).toEqual([1, 2]);
      await expect(em.find(Pot, { cache })).rejects.toMatchObject(MISSING);
    }
  });

  it("lets no write reach another tenant's rows", async () => {
    const before = await elmsRows();
    await asAsh(async () => {
      expect((await em.update(Pot, { shape: "jug" }, { price: 5 })).affected).toBe(2);
      await em.increment(Pot, { id: 3 }, "price", 1);
      await em.upsert(
        Pot,
        [
          { id: 2, shape: "vase", price: 8 },
          { id: 3, shape: "vase", price: 8 },
        ],
        ["id"],
      );
      expect(await em.findOneBy(Pot, { id: 2 })).toMatchObject({ shape: "vase", price: 8 });
      await expect(em.save(Pot, { id: 4, shape: "cup" })).rejects.toMatchObject({ kind: "unique" });
      await em.createQueryBuilder().relation(Pot, "stalls").of(3).remove(3);
      await em.createQueryBuilder().update(Pot).set({ price: 9 }).where("id = 1 OR id = 4").execute();
      await em.softDelete(Pot, [1, 3]);
      await em.delete(Pot, [1, 2, 3]);
      await em.clear(Stall);
      expect(await em.count(Stall)).toBe(0);
    });
    expect(await elmsRows()).toEqual(before);
  });

  it("never returns the row of another tenant that an upsert ran into", async () => {
    const insert = em.createQueryBuilder().insert().into(Pot).values({ id: 3, shape: "cup" });
    const upsert = insert.clone().orUpdate(["shape"], ["id"]).returning(["price"]);
    const outcome = await asAsh(() => upsert.execute()).then(
      (result) => result.raw,
      (error) => error.message,
    );
    expect(outcome).toEqual(db.family === "mysql" ? expect.stringContaining("RETURNING") : []);
    const stall = { id: 3 };
    await asAsh(() => em.upsert(Stall, stall, ["id"]));
    expect(stall).toEqual({ id: 3 });
  });

  it("scopes a view, and both sides of an insert from a select", async () => {
    expect(ids(await asAsh(() => em.find(PotList)))).toEqual([1, 2]);
    const copy = em.createQueryBuilder().insert().into(Stall, ["id"]);
    await asAsh(() =>
      copy.valuesFromSelect((query) => query.select("p.id + 10", "id").from(Pot, "p")).execute(),
    );
    expect(ids(await asAsh(() => em.find(Stall)))).toEqual([1, 11, 12]);
  });

  it("refuses a value that names another tenant", async () => {
    await asAsh(async () => {
      await expect(em.insert(Stall, { id: 5, studio: "elm" })).rejects.toMatchObject(MISMATCH);
      await expect(em.insert(Stall, [{ id: 5 }, { id: 6, studio: "elm" }])).rejects.toMatchObject(MISMATCH);
      await expect(em.update(Stall, 1, { studio: "elm" })).rejects.toMatchObject(MISMATCH);
      await expect(em.update(Stall, 1, { studio: () => "'elm'" })).rejects.toMatchObject(MISMATCH);
      await em.insert(Stall, [{ id: 5 }, { id: 6, studio: "ash" }]);
      expect(ids(await em.find(Stall))).toEqual([1, 5, 6]);
    });
  });

  it("throws without a tenant, unless the call opts out or the entity is shared", async () => {
    await expect(em.find(Pot)).rejects.toMatchObject({ ...MISSING, message: expect.stringContaining("Pot") });
    await expect(em.insert(Stall, { id: 5 })).rejects.toMatchObject(MISSING);
    await expect(em.find(Glaze, { relations: { pots: true } })).rejects.toMatchObject(MISSING);
    expect(await em.count(Glaze)).toBe(1);
    expect(ids(await em.find(Pot, { withoutTenantScope: true }))).toEqual([1, 2, 3, 4]);
    await asAsh(() => em.withoutTenantScope(() => em.insert(Stall, { id: 5, studio: "elm" })));
    expect(ids(await em.withTenant("elm", () => em.find(Stall)))).toEqual([3, 5]);
  });

  it("scopes a querier", async () => {
    const before = await elmsRows();
    await querierPoolOf(em.dataSource).withQuerier(async (querier) => {
      await expect(querier.count(Pot, {})).rejects.toMatchObject(MISSING);
      await asAsh(async () => {
        expect(ids(await querier.findMany(Pot, {}))).toEqual([1, 2]);
        expect(await querier.updateMany(Pot, { $where: { shape: "jug" } }, { price: 1 })).toBe(2);
        expect(await querier.deleteOneById(Pot, 3)).toBe(0);
      });
    });
    expect(await elmsRows()).toEqual(before);
  });

  it("leaves raw SQL unscoped", async () => {
    expect(await asAsh(() => em.query`SELECT COUNT(*) AS n FROM ${Pot}`)).toEqual([{ n: 4 }]);
  });

  it("refuses what cannot be a tenant", () => {
    for (const tenant of ["", undefined, null, 1.5, {}]) {
      expect(() => em.withTenant(tenant as never, () => 0)).toThrow(/A tenant is a non-empty string/);
    }
  });
});
