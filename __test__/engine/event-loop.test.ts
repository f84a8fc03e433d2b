// After a small query that ran alone, the event loop waits for the next in place of the engine's thread.
import { AsyncLocalStorage } from "node:async_hooks";
import type { DataSource } from "ironloom";
import { expect, it, vi } from "vitest";
import { endless, expectWholePool, failure, PATIENCE } from "../production/probes";
import { eachDatabase, runScript } from "../support";

eachDatabase(["postgres", "mariadb"], (db) => {
  const open = `new (require("ironloom").DataSource)(${JSON.stringify(db.options())}).initialize()`;
  const nap = db.pick({ postgres: "pg_sleep", mysql: "SLEEP", sqlite: "" });

  async function chain(source: DataSource): Promise<void> {
    for (let n = 0; n < 30; n++) expect(await source.query(`SELECT '${n}' AS n`)).toEqual([{ n: `${n}` }]);
  }

  it("passes from a chain of small queries to slow, large and concurrent ones, and back", async () => {
    const source = await db.open({ poolSize: 3 });
    const context = new AsyncLocalStorage<string>();
    const large = "x".repeat(300_000);
    const others = [
      async () => expect(await source.query(`SELECT ${nap}(0.05)`)).toHaveLength(1),
      async () => expect(await source.query("SELECT repeat('x', 300000) AS x")).toEqual([{ x: large }]),
      () => Promise.all([chain(source), chain(source), chain(source)]),
      () => expect(source.query(endless(db), [], { timeout: 5 })).rejects.toThrow(/within 5 ms/),
      async () =>
        expect(await context.run("mine", () => chain(source).then(() => context.getStore()))).toBe("mine"),
    ];
    for (const other of others) {
      await chain(source);
      await other();
    }
    await expectWholePool(source);
  });

  it("keeps the pool's timers running", async () => {
    const source = await db.open({ poolSize: 1, pool: { acquireTimeoutMs: 50, idleTimeoutMs: 50 } });
    const runner = source.createQueryRunner();
    for (let n = 0; n < 30; n++) await runner.query("SELECT 1");
    expect(await failure(source.query("SELECT 1"))).toMatchObject({ code: "ORM_POOL_TIMEOUT" });
    await runner.release();
    await chain(source);
    await vi.waitFor(() => expect(source.poolStats().idle).toBe(0), PATIENCE);
  });

  it("ends a query while the event loop is blocked", async () => {
    const source = await db.open();
    await chain(source);
    const pending = source.query(`SELECT ${nap}(0.01)`);
    const deadline = Date.now() + PATIENCE.timeout;
    while (source.poolStats().inUse > 0 && Date.now() < deadline);
    expect(source.poolStats().inUse).toBe(0);
    expect(await pending).toHaveLength(1);
  });

  it("lets a script that ends with a chain exit, by itself or when told to", async () => {
    const script = (end: string) =>
      runScript(`${open}.then(async (source) => {
        for (let n = 0; n < 100; n++) await source.query("SELECT 1");
        console.log("done");
        ${end}
      })`);
    for (const outcome of await Promise.all([
      script(""),
      script(`source.query("SELECT 1"); process.exit();`),
    ]))
      expect(outcome).toEqual({ status: 0, stdout: "done\n", stderr: "" });
  });

  it("serves the chains of several threads, which may end in the middle of one", async () => {
    const count = `for (let n = 0; n < last; n++) {
      const [row] = await source.query("SELECT '" + n + "' AS n");
      if (row.n !== String(n)) throw new Error("Row " + row.n + " came for query " + n);
      if (n === 50) require("node:worker_threads").parentPort?.postMessage("under way");
    }`;
    const worker = `${open}.then(async (source) => { const last = Infinity; ${count} })`;
    const script = `${open}.then(async (source) => {
      for (let round = 0, last = 60; round < 12; round++) {
        const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(worker)}, { eval: true });
        await require("node:events").once(worker, "message");
        if (round % 2) ${count}
        await worker.terminate();
        ${count}
      }
    })`;
    expect(await runScript(script, { timeout: 50_000 })).toEqual({ status: 0, stdout: "", stderr: "" });
  }, 60_000);
});
