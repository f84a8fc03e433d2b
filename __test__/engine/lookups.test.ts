import fc from "fast-check";
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  type Relation,
  ViewColumn,
  ViewEntity,
} from "ironloom";
import { beforeAll, expect, it, vi } from "vitest";
import { expectWholePool, failure, PATIENCE } from "../production/probes";
import { eachDatabase } from "../support";

@Entity()
class Dye {
  @PrimaryColumn("varchar", { length: 20 }) name!: string;
  @Column("text", { nullable: true }) recipe!: string | null;
}

@Entity()
class Bolt {
  @PrimaryColumn("int") id!: number;
  @Column("varchar", { length: 40 }) weave!: string;
  @Column("json", { nullable: true }) pattern!: unknown;
  @Column({ type: Buffer as never, nullable: true }) swatch!: Buffer | null;
  @Column("bigint") threads!: string;
  @Column("boolean") sold!: boolean;
  @ManyToOne(() => Dye, { eager: true }) dye!: Relation<Dye> | null;
  @DeleteDateColumn() cutAt!: Date | null;
}

@Entity()
class Ledger {
  @PrimaryColumn("bigint") id!: string;
  @Column("int") line!: number;
}

/** A bolt, with the time at which the statement that read it began. */
@ViewEntity("sighting", { synchronize: false })
class Sighting {
  @PrimaryColumn("int") id!: number;
  @ViewColumn() statement!: string;
}

const DYES = ["woad", "Madder", "7", "écru", "indigo"];
const LEDGERS = ["1", "-5", "4294967296", "9007199254740992", "9007199254740993", "9223372036854775807"];
const range = (length: number) => Array.from({ length }, (_, index) => index + 1);

const outcome = (call: Promise<unknown>) =>
  call.catch(({ name, code, message }) => ({ name, code, message }));

/** Takes every connection, so that calls must queue, and gives the function that returns them. */
async function exhaust(source: DataSource): Promise<() => Promise<unknown>> {
  const runners = range(source.options.poolSize!).map(() => source.createQueryRunner());
  await Promise.all(runners.map((runner) => runner.connect()));
  return () => Promise.all(runners.map((runner) => runner.release()));
}

eachDatabase((db) => {
  const entities = [Dye, Bolt, Ledger, Sighting];
  const ds = db.dataSource({ entities, poolSize: 2 });
  const open = (extra: object) => db.open({ entities, poolSize: 2, synchronize: false, ...extra });

  beforeAll(async () => {
    await ds.manager.insert(
      Dye,
      DYES.map((name, index) => ({ name, recipe: index % 2 ? null : `${name} 🌿 `.repeat(5000) })),
    );
    await ds.manager.insert(
      Bolt,
      range(100).map((id) => ({
        id,
        weave: ["twill", "piqué", "縮緬", ""][id % 4],
        pattern: id % 3 ? { repeat: [id, "é"] } : null,
        swatch: id % 5 ? Buffer.from([id, 0, 255]) : null,
        threads: LEDGERS[id % LEDGERS.length],
        sold: id % 2 === 0,
        dye: id % 7 === 1 ? { name: DYES[id % DYES.length] } : null,
        cutAt: id === 13 ? new Date(2030, 0, 1) : null,
      })),
    );
    await ds.manager.insert(
      Ledger,
      LEDGERS.map((id, line) => ({ id, line })),
    );
    const began = db.pick({ postgres: "statement_timestamp()::text", mysql: "CONCAT(NOW(6))", sqlite: "''" });
    await ds.query(`CREATE VIEW sighting AS SELECT id, ${began} AS statement FROM bolt`);
  });

  it("answers look-ups that are made at once as it answers each alone", async () => {
    const oddIds = fc.constantFrom<any>("5", "05", "5 ", "five", "", 5.5, 2 ** 40, 7n);
    const id = fc.oneof({ arbitrary: fc.integer({ min: -2, max: 105 }), weight: 12 }, oddIds);
    const name = fc.constantFrom<any>(...DYES, "WOAD", "madder ", "ecru", "07", "weld");
    const ledger = fc.constantFrom<any>(...LEDGERS, "2", 1, 4294967296, 9007199254740993n);
    const call = fc.oneof(
      id.map((id) => () => ds.manager.findOneBy(Bolt, { id })),
      fc.tuple(id, fc.boolean()).map(
        ([id, sold]) =>
          () =>
            ds.manager.findOneBy(Bolt, { sold, id }),
      ),
      id.map(
        (id) => () =>
          ds.manager.findOne(Bolt, { where: { id }, withDeleted: true, order: { weave: "DESC" } }),
      ),
      name.map((name) => () => ds.manager.findOneBy(Dye, { name })),
      ledger.map((id) => () => ds.manager.findOneBy(Ledger, { id })),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(call, { minLength: 10, maxLength: 70, size: "max" }), async (calls) => {
        const alone = [];
        for (const one of calls) alone.push(await outcome(one()));
        expect(await Promise.all(calls.map((one) => outcome(one())))).toStrictEqual(alone);
      }),
      { seed: 1221, numRuns: 25 },
    );
  });

  it("gives each caller of one key an entity of its own", async () => {
    const bolts = await Promise.all(range(20).map(() => ds.manager.findOneByOrFail(Bolt, { id: 8 })));
    for (const part of [bolts, bolts.map((bolt) => bolt.pattern), bolts.map((bolt) => bolt.dye)])
      expect(new Set(part).size).toBe(20);
  });

  if (db.family === "sqlite") return;

  async function statementsFor(source: DataSource, ids: unknown[]): Promise<number> {
    const release = await exhaust(source);
    const calls = ids.map((id) => source.manager.findOneByOrFail(Sighting, { id: id as number }));
    await release();
    const sightings = await Promise.all(calls);
    expect(sightings.map(({ id }) => id)).toEqual(ids.map(Number));
    return new Set(sightings.map(({ statement }) => statement)).size;
  }

  it("serves look-ups that wait for a connection with one statement for every 32", async () => {
    // The first has no company yet when it is made.
    expect(await statementsFor(ds, range(65))).toBeLessThanOrEqual(3);
    expect(await statementsFor(ds, range(65).map(String))).toBeLessThanOrEqual(3);
  });

  it("gives each its own statement when told to, and by default on a single connection", async () => {
    expect(await statementsFor(await open({ mergeLookups: false, poolSize: 1 }), range(20))).toBe(20);
    expect(await statementsFor(await open({ mergeLookups: false }), range(20))).toBeGreaterThan(10);
    expect(await statementsFor(await open({ mergeLookups: true, poolSize: 1 }), range(20))).toBe(2);

    const { manager } = await open({ poolSize: 1 });
    const read = () => manager.findOneByOrFail(Ledger, { id: "1" }).then(({ line }) => line);
    const write = (line: number) => manager.update(Ledger, { id: "1" }, { line }).then(() => "written");
    const seen = await Promise.all([read(), read(), write(9), read(), write(0), read()]);
    expect(seen).toEqual([0, 0, "written", 9, "written", 0]);
  });

  it.each([1, 2])("lets look-up %i of a queue be cancelled without the others", async (cancelled) => {
    const release = await exhaust(ds);
    const controller = new AbortController();
    const calls = range(5).map((id, index) =>
      outcome(
        ds.manager.findOne(Bolt, {
          where: { id },
          signal: index === cancelled ? controller.signal : undefined,
        }),
      ),
    );
    await vi.waitFor(() => expect(ds.poolStats().waiting).toBe(2), PATIENCE);
    controller.abort();
    expect(await calls[cancelled]).toMatchObject({ code: "ORM_QUERY_CANCELLED" });
    await release();
    const others = (await Promise.all(calls)).filter((_, index) => index !== cancelled);
    expect(others).toMatchObject(range(5).flatMap((id, index) => (index === cancelled ? [] : { id })));
    await expectWholePool(ds);
  });

  it("fails each of them when no connection comes in time", async () => {
    const source = await open({ pool: { acquireTimeoutMs: 100 } });
    const release = await exhaust(source);
    const failures = await Promise.all(range(6).map((id) => failure(source.manager.findOneBy(Bolt, { id }))));
    expect(failures).toMatchObject(range(6).map(() => ({ code: "ORM_POOL_TIMEOUT" })));
    await release();
    await expectWholePool(source);
  });

  it("answers them all before it is destroyed, even those that need a second statement", async () => {
    const source = await open({});
    await exhaust(source);
    const calls = ["woad", "woad", "weld", "indigo", "fustic"].map((name) =>
      source.manager.findOneBy(Dye, { name }),
    );
    const [dyes] = await Promise.all([Promise.all(calls), source.destroy()]);
    expect(dyes.map((dye) => dye?.name)).toEqual(["woad", "woad", undefined, "indigo", undefined]);
  });
});

@Entity()
class Loom {
  @PrimaryColumn("int") id!: number;
}

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Loom], poolSize: 2, tenantStrategy: "tenant_column" });

  it("keeps apart the look-ups of different tenants", async () => {
    await ds.manager.withTenant("east", () => ds.manager.insert(Loom, [{ id: 1 }, { id: 2 }]));
    await ds.manager.withTenant("west", () => ds.manager.insert(Loom, [{ id: 3 }]));
    const tenants = ["east", "east", "west", "west", "east", "west"];
    const seenBy = (tenant: string) =>
      ds.manager.withTenant(tenant, async () => {
        const looms = await Promise.all(range(3).map((id) => ds.manager.findOneBy(Loom, { id })));
        return looms.flatMap((loom) => loom?.id ?? []);
      });
    expect(await Promise.all(tenants.map(seenBy))).toEqual(
      tenants.map((name) => (name === "east" ? [1, 2] : [3])),
    );
  });
});

@Entity()
class Pattern {
  @PrimaryColumn("uuid") id!: string;
  @Column("text", { array: true }) rows!: (string | null)[][];
  @Column("point") origin!: object;
  @Column("interval") takes!: string;
  @Column("text") after!: string;
}

eachDatabase(["postgres"], (db) => {
  const ds = db.dataSource({ entities: [Pattern], poolSize: 2 });

  it("parts rows that hold arrays, records and intervals", async () => {
    const ids = range(9).map((n) => `abcdef0${n}-0000-4000-8000-000000000000`);
    const rows = (n: number) => range(n).map(() => ["knit", null, "目"]);
    await ds.manager.insert(
      Pattern,
      ids.map((id, n) => ({ id, rows: rows(n), origin: { x: n, y: 1 }, takes: `${n} days`, after: id })),
    );
    const all = await ds.manager.find(Pattern, { order: { id: "ASC" } });
    const keys = ids.map((id, n) => (n === 4 ? id.toUpperCase() : id));
    const release = await exhaust(ds);
    const calls = keys.map((id) => ds.manager.findOneBy(Pattern, { id }));
    await release();
    expect(await Promise.all(calls)).toStrictEqual(all);
  });
});
