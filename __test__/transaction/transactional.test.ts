import { type Repository, Transactional, TransactionPropagation } from "ironloom";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Berth, committed, fail } from "./fixtures";

type Step = () => Promise<unknown>;

class Harbour {
  constructor(readonly berths: Repository<Berth>) {}

  @Transactional()
  async required(id: number, next?: Step) {
    await this.berths.insert({ id });
    await next?.();
    return id;
  }

  @Transactional({ propagation: TransactionPropagation.NESTED })
  async nested(id: number, next?: Step) {
    await this.berths.insert({ id });
    await next?.();
  }

  @Transactional({ propagation: TransactionPropagation.REQUIRES_NEW })
  async apart(id: number) {
    await this.berths.insert({ id });
  }

  @Transactional({ connectionName: "annex" })
  async inAnnex(next: Step) {
    await next();
  }

  @Transactional("REPEATABLE READ")
  async countTwice(between: Step) {
    const before = await this.berths.count();
    await between();
    return [before, await this.berths.count()];
  }
}

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Berth] });
  const harbour = new Harbour(ds.getRepository(Berth));
  beforeEach(() => db.outside("DELETE FROM berth"));

  it("commits what ordinary repositories did inside the method", async () => {
    expect(await harbour.required(1, async () => expect(await committed(db)).toEqual([]))).toBe(1);
    expect(await committed(db)).toEqual([1]);
  });

  it("REQUIRED joins the transaction around it", async () => {
    await expect(harbour.required(1, () => harbour.required(2).then(fail))).rejects.toThrow("on purpose");
    expect(await committed(db)).toEqual([]);
  });

  it("NESTED fails alone", async () => {
    await harbour.required(1, () => harbour.nested(2, fail).catch(() => harbour.nested(3)));
    expect(await committed(db)).toEqual([1, 3]);
  });

  it("takes in transaction() as a savepoint", async () => {
    const inner = () => ds.transaction((manager) => manager.insert(Berth, { id: 2 }));
    await expect(harbour.required(1, () => inner().then(fail))).rejects.toThrow("on purpose");
    expect(await committed(db)).toEqual([]);
  });

  if (db.family !== "sqlite") {
    it("REQUIRES_NEW commits whatever becomes of the transaction around it", async () => {
      await expect(harbour.required(1, () => harbour.apart(2).then(fail))).rejects.toThrow("on purpose");
      expect(await committed(db)).toEqual([2]);
    });

    it("takes an isolation level", async () => {
      expect(await harbour.countTwice(() => db.outside("INSERT INTO berth (id) VALUES (1)"))).toEqual([0, 0]);
    });
  }

  it("chooses among data sources by name, or by what the instance holds", async () => {
    await expect(harbour.inAnnex(fail)).rejects.toThrow('no initialized data source named "annex"');
    const annex = await db.open({ entities: [Berth], synchronize: false, name: "annex" });
    const berths = annex.getRepository(Berth);
    await expect(harbour.inAnnex(() => berths.insert({ id: 1 }).then(fail))).rejects.toThrow("on purpose");
    await expect(new Harbour(berths).required(2, fail)).rejects.toThrow("on purpose");
    await expect(harbour.required(3, fail)).rejects.toThrow("on purpose");
    expect(await committed(db)).toEqual([]);
  });
});
