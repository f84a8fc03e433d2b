import { Column, Entity, type EntityManager, NonTenantEntity, PrimaryGeneratedColumn, sql } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support";

@Entity()
class Invoice {
  @PrimaryGeneratedColumn() id!: number;
  @Column("enum", { enum: ["open", "paid"] }) state!: string;
}

@Entity()
@NonTenantEntity()
class Currency {
  @PrimaryGeneratedColumn() id!: number;
}

const ODD = `o"d'd $1`;

eachDatabase(["postgres"], (db) => {
  const entities = [Invoice, Currency];
  const managers: Record<string, EntityManager> = {
    schema_qualified: db.manager({ entities, tenantStrategy: "schema_qualified", poolSize: 1 }),
    search_path: db.manager({ entities, tenantStrategy: "search_path", poolSize: 1 }),
  };

  beforeAll(async () => {
    const em = managers.schema_qualified!;
    for (const [schema, count] of [
      ["fir", 2],
      [ODD, 3],
    ] as const) {
      await db.outside(`CREATE SCHEMA "${schema.replaceAll('"', '""')}"`);
      await db.open({ entities: [Invoice], schema });
      await em.withTenant(schema, () =>
        em.insert(
          Invoice,
          Array.from({ length: count }, () => ({ state: "open" })),
        ),
      );
    }
    await em.insert(Currency, {});
  });

  describe.each(Object.entries(managers))("%s", (_, em) => {
    const both = (work: () => Promise<unknown>): Promise<unknown[]> =>
      Promise.all(["fir", ODD].map((tenant) => em.withTenant(tenant, work)));

    it("reads and writes the tenant's own tables, and the shared ones", async () => {
      expect(await both(() => em.countBy(Invoice, { state: "open" }))).toEqual([2, 3]);
      expect(
        await both(async () => (await em.update(Invoice, { state: "open" }, { state: "open" })).affected),
      ).toEqual([2, 3]);
      expect(await both(() => em.count(Currency))).toEqual([1, 1]);
    });

    it("qualifies a ref for whichever tenant runs it", async () => {
      const invoice = em.ref(Invoice, "i");
      const count = sql`SELECT COUNT(${invoice.id}) AS n FROM ${invoice}`;
      expect(await both(() => em.query(count))).toEqual([[{ n: 2 }], [{ n: 3 }]]);
      expect(() => `${invoice}`).toThrow(/depends on the tenant/);
      await expect(em.query(count)).rejects.toMatchObject({ code: "ORM_MISSING_TENANT_CONTEXT" });
    });

    it("qualifies a pasted subquery", async () => {
      const inner = em.createQueryBuilder(Invoice, "i").select("COUNT(*)").getQuery();
      const outer = em.createQueryBuilder(Currency, "c").select(`(${inner})`, "n");
      expect(await both(() => outer.getRawOne())).toEqual([{ n: 2 }, { n: 3 }]);
      expect(await em.withoutTenantScope(() => outer.getRawOne())).toEqual({ n: 0 });
    });

    it("refuses a tenant that the server would cut short", async () => {
      await expect(em.withTenant("x".repeat(64), () => em.count(Invoice))).rejects.toThrow(
        /at most 63 bytes/,
      );
    });
  });

  it("finds bare names on the tenant's search path, and only for that call", async () => {
    const em = managers.search_path!;
    const count = async (): Promise<number> =>
      (await em.query("SELECT COUNT(*) AS n FROM invoice WHERE state = $1", ["open"]))[0].n;
    const inTurn = async (): Promise<number[]> => [
      await em.withTenant("fir", count),
      await em.withTenant(ODD, count),
      await count(),
    ];
    expect(await inTurn()).toEqual([2, 3, 0]);
    expect(await em.transaction(inTurn)).toEqual([2, 3, 0]);
    const builder = em.createQueryBuilder(Currency, "c").select("(SELECT COUNT(*) FROM invoice)", "n");
    expect(await em.withTenant("fir", () => builder.getRawOne())).toEqual({ n: 2 });
  });

  it("streams from the tenant's search path", async () => {
    const em = managers.search_path!;
    const builder = em.createQueryBuilder(Invoice, "i").where("i.id IN (SELECT id FROM invoice)");
    expect(await em.withTenant(ODD, async () => (await builder.stream()).toArray())).toHaveLength(3);
  });

  it("needs a strategy", async () => {
    const { manager } = await db.open({ synchronize: false });
    expect(() => manager.withTenant("fir", () => 0)).toThrow(/tenantStrategy/);
  });
});
