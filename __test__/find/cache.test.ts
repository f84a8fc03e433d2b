import {
  Column,
  type DataSource,
  Entity,
  In,
  ManyToOne,
  MoreThan,
  OneToMany,
  PrimaryColumn,
  type QueryResultCache,
  type QueryResultCacheOptions,
  type QueryRunner,
} from "ironloom";
import { afterEach, beforeAll, expect, it, vi } from "vitest";
import { eachDatabase } from "../support";
import { ids, StatementLog, undone, upTo } from "./depots";

@Entity()
class Kiln {
  @PrimaryColumn() id!: number;
  @Column() fired!: Date;
  @Column("simple-json") curve!: unknown;
  @Column({ type: Buffer as never, nullable: true }) stamp!: Buffer;
  @OneToMany(() => Pot, (pot) => pot.kiln) pots!: Pot[];
}

@Entity()
class Pot {
  @PrimaryColumn() id!: number;
  @ManyToOne(() => Kiln, (kiln) => kiln.pots) kiln!: Kiln;
}

@Entity()
class Glaze {
  @PrimaryColumn() id!: number;
}

/** Holds nothing but text, as a store in another process would. */
class TextStore implements QueryResultCache {
  readonly texts = new Map<string, string>();
  broken = false;

  async connect(): Promise<void> {}
  async disconnect(): Promise<void> {}
  async synchronize(): Promise<void> {}

  async getFromCache({
    identifier,
    query,
  }: QueryResultCacheOptions): Promise<QueryResultCacheOptions | undefined> {
    if (this.broken) throw new Error("The store is down");
    const text = this.texts.get(identifier ?? query!);
    return text && JSON.parse(text);
  }

  async storeInCache(entry: QueryResultCacheOptions): Promise<void> {
    this.texts.set(entry.identifier ?? entry.query!, JSON.stringify(entry));
  }

  isExpired({ time, duration }: QueryResultCacheOptions): boolean {
    return time! + duration < Date.now();
  }

  async clear(): Promise<void> {
    this.texts.clear();
  }

  async remove(identifiers: string[]): Promise<void> {
    for (const identifier of identifiers) this.texts.delete(identifier);
  }
}

eachDatabase((db) => {
  const logger = new StatementLog();
  const common = { entities: [Kiln, Pot], logger, logging: true };
  const ds = db.dataSource({ ...common, cache: { duration: 60_000 } });
  const kilns = ds.getRepository(Kiln);
  const open = (cache: unknown): Promise<DataSource> => db.open({ ...common, synchronize: false, cache });
  const sent = async (work: () => Promise<unknown>): Promise<number> => (await logger.of(work)).length;

  beforeAll(async () => {
    const fields = {
      fired: new Date(2031, 2, 1),
      curve: ["date", { peak: 1200 }],
      stamp: Buffer.from([0, 255]),
    };
    await kilns.insert(upTo(3).map((id) => ({ id, ...fields })) as never);
    await ds.manager.insert(
      Pot,
      upTo(2).map((id) => ({ id, kiln: { id: 1 } })),
    );
  });

  afterEach(async () => {
    vi.useRealTimers();
    await ds.queryResultCache!.clear();
  });

  it("answers a repeated find without the database, with objects of its own", async () => {
    const options = { relations: { pots: true }, order: { id: "ASC" }, take: 2 } as const;
    const expected = await kilns.findAndCount(options);
    const [[first]] = await kilns.findAndCount({ ...options, cache: true });
    first!.fired.setFullYear(1999);
    first!.stamp.fill(7);
    first!.pots.pop();
    const again = async (): Promise<void> =>
      expect(await kilns.findAndCount({ ...options, cache: true })).toStrictEqual(expected);
    expect(await sent(again)).toBe(0);
  });

  it("keeps apart finds that differ in a value", async () => {
    for (const wanted of [[1], [2, 3], [1]]) {
      expect(ids(await kilns.find({ where: { id: In(wanted) }, order: { id: 1 }, cache: true }))).toEqual(
        wanted,
      );
    }
  });

  it("forgets a result after its duration", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    const count = (): Promise<number> => sent(() => kilns.count({ cache: 500 }));
    expect([await count(), await count()]).toEqual([1, 0]);
    vi.setSystemTime(Date.now() + 501);
    expect([await count(), await count()]).toEqual([1, 0]);
  });

  it("names a result by its id, and removes all of its statements by that id", async () => {
    const cache = { id: "recent", milliseconds: 60_000 };
    const find = (least: number): Promise<number> =>
      sent(() => kilns.find({ where: { id: MoreThan(least) }, relations: { pots: true }, cache }));
    expect([await find(0), await find(-1)]).toEqual([2, 0]);
    await ds.queryResultCache!.remove(["recent"]);
    expect(await find(0)).toBe(2);
  });

  it("never keeps what a transaction may roll back", async () => {
    await undone(ds, async (manager) => {
      await manager.insert(Pot, { id: 3 });
      expect(await manager.count(Pot, { cache: true })).toBe(3);
    });
    expect(await ds.manager.count(Pot, { cache: true })).toBe(2);
  });

  it("stays within maxSize by dropping the least recently used", async () => {
    const { manager } = await open({ alwaysEnabled: true, duration: 60_000, maxSize: 2500 });
    const find = (id: number): Promise<number> => sent(() => manager.findBy(Pot, { id }));
    for (const id of upTo(20)) await find(id).then(() => find(1));
    expect([await find(1), await find(20), await find(2)]).toEqual([0, 0, 1]);
    expect(await sent(() => manager.find(Pot, { where: { id: 1 }, cache: false }))).toBe(1);
  });

  it("shares results through a provider, whose failures it may ignore", async () => {
    const store = new TextStore();
    const [strict, tolerant] = [
      await open({ provider: () => store }),
      await open({ provider: () => store, ignoreErrors: true }),
    ];
    const stored = await strict.manager.find(Kiln, { cache: 60_000 });
    expect(
      await sent(async () => expect(await tolerant.manager.find(Kiln, { cache: true })).toEqual(stored)),
    ).toBe(0);
    store.broken = true;
    await expect(strict.manager.find(Kiln, { cache: true })).rejects.toThrow("The store is down");
    expect(await tolerant.manager.find(Kiln, { cache: true })).toEqual(stored);
  });

  it("lends a provider a query runner, and takes it back", async () => {
    const store = new TextStore();
    const lent: QueryRunner[] = [];
    store.storeInCache = async (_entry: unknown, _saved?: unknown, runner?: QueryRunner): Promise<void> => {
      await runner!.query("SELECT 1");
      lent.push(runner!);
    };
    await (await open({ provider: () => store })).manager.count(Pot, { cache: true });
    expect(lent.map((runner) => runner.isReleased)).toEqual([true]);
  });

  it("keeps tenants apart, even under one id", async () => {
    const { manager, queryResultCache } = await db.open({
      entities: [Glaze],
      tenantStrategy: "tenant_column",
      cache: true,
    });
    await manager.withTenant("ash", () => manager.insert(Glaze, { id: 1 }));
    const count = (tenant: string): Promise<number> =>
      manager.withTenant(tenant, () =>
        manager.count(Glaze, { cache: { id: "glazes", milliseconds: 60_000 } }),
      );
    expect([await count("ash"), await count("oak")]).toEqual([1, 0]);
    await manager.withTenant("oak", () => manager.insert(Glaze, { id: 2 }));
    expect(await count("oak")).toBe(0);
    await queryResultCache!.remove(["glazes"]);
    expect(await count("oak")).toBe(1);
  });

  it("says that Redis needs a provider", async () => {
    await expect(async () => await open({ type: "redis" })).rejects.toThrow(/cache\.provider/);
  });
});
