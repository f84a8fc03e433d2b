import type { DataSource, EntityManager } from "ironloom";
import { beforeAll, expect, it, vi } from "vitest";
import { withServer } from "./own-server";
import { failure, PATIENCE, Pot, storedIds } from "./probes";
import { postgres, streamingReplica } from "./recipes";

withServer("a primary", postgres(), (primary) => {
  beforeAll(() =>
    primary.outside("CREATE TABLE pot (id int PRIMARY KEY, glaze varchar NOT NULL DEFAULT 'ash')"),
  );

  withServer("with a streaming replica", streamingReplica(primary), (replica) => {
    const open = (settings: object = {}): Promise<DataSource> =>
      primary.open({
        entities: [Pot],
        replication: { master: primary.credentials, slaves: [replica.credentials], ...settings },
      });

    async function servedBy(manager: EntityManager): Promise<string> {
      const place = "CASE WHEN pg_is_in_recovery() THEN 'replica' ELSE 'primary' END";
      const builder = manager.createQueryBuilder().select(place, "place").from("(SELECT 1)", "one");
      return (await builder.getRawOne()).place;
    }

    it("reads from the replica, and writes, locks and transacts on the primary", async () => {
      const source = await open();
      const pots = source.getRepository(Pot);
      await pots.save({ id: 1 });
      await vi.waitFor(async () => expect(await storedIds(replica)).toEqual([1]), PATIENCE);

      await replica.outside("SELECT pg_wal_replay_pause()");
      try {
        const paused = [{ state: "paused" }];
        const state = "SELECT pg_get_wal_replay_pause_state() AS state";
        await vi.waitFor(async () => expect(await replica.outside(state)).toEqual(paused), PATIENCE);
        await pots.insert({ id: 2 });
        expect(await pots.count()).toBe(1);
        expect(await pots.count({ useMaster: true })).toBe(2);
        // The look-up before a save must not see the replica, or it would insert again.
        await pots.save({ id: 2, glaze: "salt" });
        expect(await source.query("SELECT glaze FROM pot WHERE id = 2")).toEqual([{ glaze: "salt" }]);
        const lock = { mode: "pessimistic_write" } as const;
        expect(await source.transaction((manager) => manager.find(Pot, { lock }))).toHaveLength(2);
      } finally {
        await replica.outside("SELECT pg_wal_replay_resume()");
      }
    });

    it("gives a query runner the server of its mode, and obeys `defaultMode`", async () => {
      const source = await open({ defaultMode: "master" });
      await using onReplica = source.createQueryRunner("slave");
      await using onPrimary = source.createQueryRunner();
      const places = await Promise.all(
        [source, onPrimary, onReplica].map(({ manager }) => servedBy(manager)),
      );
      expect(places).toEqual(["primary", "primary", "replica"]);
      expect(await failure(onReplica.query("DELETE FROM pot"))).toMatchObject({ code: "25006" });
    });

    it("passes over a dead replica, even at the start, and takes it back", async () => {
      const source = await open({ restoreNodeTimeout: 100 });
      const strict = await open({ canRetry: false });
      expect(await servedBy(source.manager)).toBe("replica");

      const stop = new AbortController();
      const reader = async (): Promise<void> => {
        while (!stop.signal.aborted) await servedBy(source.manager);
      };
      const readers = failure(Promise.all([reader(), reader(), reader()]));
      try {
        await replica.crash();
        expect(await servedBy(source.manager)).toBe("primary");
        expect(await failure(servedBy(strict.manager))).toMatchObject({ kind: "connection" });
        expect(await servedBy((await open()).manager)).toBe("primary");
      } finally {
        stop.abort();
        await replica.start();
      }
      expect(await readers).toBe("It did not fail.");
      await vi.waitFor(async () => expect(await servedBy(source.manager)).toBe("replica"), PATIENCE);
    });
  });
});
