import { constants } from "node:buffer";
import { OrmError } from "ironloom";
import { beforeEach, expect, it, vi } from "vitest";
import { eachDatabase, runScript } from "../support";
import { endless, expectWholePool, failure, PATIENCE, Pot, sessions, storedIds } from "./probes";

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const hasServer = db.family !== "sqlite";
  const open = `new (require("ironloom").DataSource)(${JSON.stringify(db.options({ poolSize: 1 }))}).initialize()`;
  const clean = { status: 0, stderr: "" };

  beforeEach(async () => {
    await db.outside("CREATE TABLE IF NOT EXISTS pot (id int PRIMARY KEY, glaze varchar(255) DEFAULT 'ash')");
    await db.outside("DELETE FROM pot");
  });

  async function expectNoSessions(): Promise<void> {
    if (hasServer) await vi.waitFor(async () => expect(await sessions(db)).toEqual([]), PATIENCE);
    // On SQLite this would wait for a lock that was left behind.
    await db.outside("UPDATE pot SET glaze = 'ash'");
  }

  it("settles all work in flight when it is destroyed, and keeps what it acknowledged", async () => {
    const source = await db.open({ entities: [Pot], poolSize: 3, synchronize: false });
    const ids = Array.from({ length: 40 }, (_, id) => id);
    const writes = ids.map((id) => failure(source.manager.insert(Pot, { id })));
    await writes[0];
    await source.destroy();

    const outcomes = await Promise.all(writes);
    expect(await storedIds(db)).toEqual(ids.filter((id) => !(outcomes[id] instanceof OrmError)));
    expect(await failure(source.query("SELECT 1"))).toMatchObject({ code: "ORM_NOT_CONNECTED" });
    await expectNoSessions();
    await expectWholePool(await source.initialize());
    await source.destroy();
  });

  it("rolls back an open transaction when it is destroyed", async () => {
    const source = await db.open({ entities: [Pot], synchronize: false });
    const outcome = source.transaction(async (manager) => {
      await manager.insert(Pot, { id: 1 });
      await source.destroy();
    });
    expect(await failure(outcome)).toBeInstanceOf(OrmError);
    await expectNoSessions();
    expect(await storedIds(db)).toEqual([]);
  });

  it("takes back the connection of a runner that was dropped in a transaction", async () => {
    const script = `(async () => {
      const source = await ${open};
      await (async (runner) => {
        await runner.startTransaction();
        await runner.query("INSERT INTO pot (id) VALUES (1)");
      })(source.createQueryRunner());
      const collecting = setInterval(gc, 10);
      await source.query("INSERT INTO pot (id) VALUES (2)");
      clearInterval(collecting);
    })()`;
    expect(await runScript(script, { flags: ["--expose-gc"] })).toMatchObject({ status: 0 });
    expect(await storedIds(db)).toEqual([2]);
  });

  it("survives workers that end at any moment, and frees what they held", async () => {
    const worker = `(async () => {
      const { parentPort, workerData: round } = require("node:worker_threads");
      const runner = (await ${open}).createQueryRunner();
      await runner.startTransaction();
      await runner.query("INSERT INTO pot (id) VALUES (1)");
      if (round % 2) runner.query(${JSON.stringify(endless(db))});
      parentPort.postMessage("ready");
    })()`;
    // Each worker needs the row lock that the one before it died with.
    const script = `(async () => {
      for (let round = 0; round < ${db.family === "postgres" ? 50 : 10}; round++) {
        const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(worker)}, { eval: true, workerData: round });
        await require("node:events").once(worker, "message");
        await worker.terminate();
      }
      await (await ${open}).query("INSERT INTO pot (id) VALUES (1)");
    })()`;
    expect(await runScript(script, { timeout: 110_000 })).toMatchObject(clean);
    await expectNoSessions();
  }, 120_000);

  if (db.family !== "mysql") {
    it("reads a result that no single string could hold", async () => {
      const sql = db.pick({
        postgres: "SELECT repeat('c', 1 << 20) AS clay FROM generate_series(1, 700)",
        mysql: "",
        sqlite: `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 700)
                 SELECT hex(zeroblob(1 << 19)) AS clay FROM n`,
      });
      const script = `${open}.then((source) => source.query(${JSON.stringify(sql)}))
        .then((rows) => console.log(rows.reduce((sum, row) => sum + row.clay.length, 0)))`;
      expect(700 << 20).toBeGreaterThan(constants.MAX_STRING_LENGTH);
      expect(await runScript(script)).toEqual({ ...clean, stdout: `${700 << 20}\n` });
    });
  }

  if (!hasServer) {
    it("keeps every acknowledged write, and no part of another, when the process is killed", async () => {
      const script = `(async () => {
        const source = await ${open};
        for (let id = 1; ; id++) {
          await source.transaction(async (manager) => {
            await manager.query("INSERT INTO pot (id) VALUES (?)", [id]);
            if (id === 20) {
              // More than the page cache holds, so that the file itself is half written.
              await manager.query("PRAGMA cache_size = 10");
              await manager.query("UPDATE pot SET glaze = zeroblob(100000)");
              process.kill(process.pid, "SIGKILL");
            }
          });
          require("node:fs").writeSync(1, id + " ");
        }
      })()`;
      const { status, stdout } = await runScript(script);
      expect(status).toBe("SIGKILL");
      const source = await db.open({ entities: [Pot], synchronize: false });
      const acknowledged = stdout
        .trim()
        .split(" ")
        .map((id) => ({ id: Number(id), glaze: "ash" }));
      expect(acknowledged).toHaveLength(19);
      expect(await source.manager.find(Pot, { order: { id: "ASC" } })).toEqual(acknowledged);
      expect(await source.query("PRAGMA integrity_check")).toEqual([{ integrity_check: "ok" }]);
    });
  }

  it("gives an error that can be caught when no thread can be started", async () => {
    const script = `${open}.then((source) => source.query("SELECT 1")).then(
      () => console.log("answered"),
      (error) => console.log(error instanceof require("ironloom").OrmError ? "caught" : error))`;
    // No host can map a stack of this size, so starting a thread fails as it does at a thread limit.
    const outcome = await runScript(script, { env: { RUST_MIN_STACK: String(2 ** 52) } });
    expect(outcome).toMatchObject({ status: 0, stdout: expect.stringMatching(/^(answered|caught)\n$/) });
  });
});
