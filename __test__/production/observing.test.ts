import { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import type { Logger } from "ironloom";
import { expect, it, onTestFinished, vi } from "vitest";
import { eachDatabase } from "../support";
import { endless, failure, Pot } from "./probes";

const request = new AsyncLocalStorage<number>();

function loggerWith(methods: Partial<Logger>): Logger {
  const names = ["logQuery", "logQueryError", "logQuerySlow", "logSchemaBuild", "logMigration", "log"];
  return { ...Object.fromEntries(names.map((name) => [name, () => {}])), ...methods } as Logger;
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const source = db.dataSource({ entities: [Pot], poolSize: 2 });
  const REQUESTS = [1, 2, 3, 4, 5];

  it("calls the logger and subscribers in the async context of each request", async () => {
    const seen: [request: number | undefined, id: unknown][] = [];
    const logger = loggerWith({
      logQuery: (_query, values) =>
        request.getStore() &&
        values?.length &&
        seen.push([request.getStore(), (values as unknown[]).flat()[0]]),
    });
    const logged = await db.open({ entities: [Pot], poolSize: 1, logger, synchronize: false });
    const note = ({ id }: Pot): void => void seen.push([request.getStore(), id]);
    logged.subscribers.push({ afterInsert: ({ entity }) => note(entity), afterLoad: note });

    async function serve(id: number): Promise<void> {
      await logged.manager.insert(Pot, { id });
      await logged.manager.findOneBy(Pot, { id });
    }
    await Promise.all(REQUESTS.map((id) => request.run(id, serve, id)));
    expect(seen.toSorted()).toEqual(REQUESTS.flatMap((id) => Array.from({ length: 4 }, () => [id, id])));
  });

  it("traces each statement from its start to its result or error, in the caller's context", async () => {
    const events = new Map<number | undefined, string[]>(REQUESTS.map((id) => [id, []]));
    const note = (name: string) => (message: unknown) =>
      events.get(request.getStore())?.push(`${name} ${(message as { query: string }).query}`);
    const ignore = (): void => {};
    const handlers = {
      start: note("start"),
      error: note("error"),
      asyncEnd: note("end"),
      end: ignore,
      asyncStart: ignore,
    };
    tracingChannel("ironloom.query").subscribe(handlers);
    onTestFinished(() => void tracingChannel("ironloom.query").unsubscribe(handlers));

    const sql = (id: number): string => (id === 3 ? "SELECT none_such" : `SELECT ${id}`);
    await Promise.all(REQUESTS.map((id) => request.run(id, () => failure(source.query(sql(id))))));
    for (const id of REQUESTS) {
      const names = id === 3 ? ["start", "error", "end"] : ["start", "end"];
      expect(events.get(id)).toEqual(names.map((name) => `${name} ${sql(id)}`));
    }
  });

  it("logs a slow statement with its time", async () => {
    const logQuerySlow = vi.fn();
    const logger = loggerWith({ logQuerySlow });
    const watched = await db.open({ maxQueryExecutionTime: 50, logger, synchronize: false });
    await failure(watched.query(endless(db), [], { timeout: 100 }));
    const [time, query] = logQuerySlow.mock.lastCall!;
    expect(query).toBe(endless(db));
    expect(time).toBeGreaterThan(50);
  });

  it("counts the connections that are in use and idle", async () => {
    const during = await source.transaction(async (manager) => {
      await manager.count(Pot);
      return source.poolStats();
    });
    expect(during).toMatchObject({ inUse: 1, waiting: 0 });
    await vi.waitFor(() => expect(source.poolStats()).toMatchObject({ inUse: 0, idle: during.idle + 1 }));
  });
});
