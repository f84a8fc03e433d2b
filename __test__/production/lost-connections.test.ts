import { readFileSync } from "node:fs";
import { type DataSource, OrmError } from "ironloom";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support";
import { endless, endSessions, expectWholePool, failure, Pot, storedIds, untilSleeping } from "./probes";
import { Relay } from "./relay";

eachDatabase(["postgres", "mariadb"], (db) => {
  const options = { entities: [Pot], poolSize: 2 };
  const source = db.dataSource(options);
  beforeEach(() => db.outside("DELETE FROM pot"));

  async function throughRelay(extra: object = {}): Promise<[DataSource, Relay]> {
    const relay = await Relay.to(db.url);
    const relayed = await db.open({ ...options, ...relay.options, synchronize: false, ...extra });
    onTestFinished(() => relayed.destroy());
    return [relayed, relay];
  }

  it("replaces a connection that was killed while idle, before even a write can fail on it", async () => {
    await expectWholePool(source);
    await endSessions(db);
    await source.manager.insert(Pot, { id: 1 });
    await source.transaction((manager) => manager.insert(Pot, { id: 2 }));
    expect(await storedIds(db)).toEqual([1, 2]);
    await expectWholePool(source);
  });

  it("fails a query whose connection is killed", async () => {
    const outcome = failure(source.query(endless(db)));
    await untilSleeping(db, 1);
    await endSessions(db);
    expect(await outcome).toMatchObject({ name: "QueryFailedError", kind: "connection" });
    await expectWholePool(source);
  });

  it("fails a transaction whose connection is killed while the callback waits", async () => {
    const outcome = source.transaction(async (manager) => {
      await manager.insert(Pot, { id: 1 });
      await endSessions(db);
      expect(await failure(manager.insert(Pot, { id: 2 }))).toMatchObject({ kind: "connection" });
      // Neither this nor the commit may slip onto a new connection.
      expect(await failure(manager.insert(Pot, { id: 3 }))).toBeInstanceOf(OrmError);
    });
    expect(await failure(outcome)).toBeInstanceOf(OrmError);
    expect(await storedIds(db)).toEqual([]);
    await expectWholePool(source);
  });

  it("says that the outcome is unknown when the answer to COMMIT is lost, and does not try again", async () => {
    const [relayed, relay] = await throughRelay();
    let attempts = 0;
    const outcome = relayed.transaction(
      async (manager) => {
        await manager.insert(Pot, { id: ++attempts });
        relay.cutAfter = "COMMIT";
      },
      { retryOnDeadlock: true },
    );
    expect(await failure(outcome)).toMatchObject({ code: "ORM_COMMIT_OUTCOME_UNKNOWN" });
    expect(await storedIds(db)).toEqual([1]);
    await expectWholePool(relayed);
  });

  it("does not repeat a write whose answer is lost", async () => {
    const [relayed, relay] = await throughRelay();
    await relayed.manager.insert(Pot, { id: 1 });
    relay.cutAfter = "tenmoku";
    const outcome = relayed.manager.update(Pot, { id: 1 }, { id: 2, glaze: "tenmoku" });
    expect(await failure(outcome)).toMatchObject({ kind: "connection" });
    expect(await storedIds(db)).toEqual([2]);
    await expectWholePool(relayed);
  });

  it("gives up on a server that accepts a connection and never answers", async () => {
    const relay = await Relay.to(db.url);
    relay.silent = true;
    const limit = db.family === "postgres" ? "connectTimeoutMS" : "connectTimeout";
    const error = await failure(
      db.open({ ...relay.options, [limit]: 100, pool: { acquireTimeoutMs: 30_000 } }),
    );
    expect(error).toMatchObject({ code: "ETIMEDOUT", kind: "connection" });
  });

  it("takes one round trip for a statement that it has seen before", async () => {
    const [relayed, relay] = await throughRelay({ poolSize: 1 });
    await relayed.manager.findOneBy(Pot, { id: 0 });
    relay.requests = 0;
    for (const id of [1, 2, 3]) await relayed.manager.findOneBy(Pot, { id });
    expect(relay.requests).toBe(3);
  });

  if (process.platform === "linux") {
    it("has TCP keepalive on for each connection", async () => {
      const [relayed, relay] = await throughRelay();
      await expectWholePool(relayed);
      const remote = `:${relay.port.toString(16).toUpperCase().padStart(4, "0")}`;
      const sockets = readFileSync("/proc/net/tcp", "utf8")
        .split("\n")
        .map((line) => line.trim().split(/\s+/));
      const established = sockets.filter(([, , peer, state]) => peer?.endsWith(remote) && state === "01");
      // The kernel shows which timer is running, and 2 is that of keepalive.
      expect(established.map((fields) => fields[5]!.slice(0, 2))).toEqual(["02", "02"]);
    });
  }
});
