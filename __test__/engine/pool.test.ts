import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { inspect } from "node:util";
import { DataSource } from "ironloom";
import { expect, it, vi } from "vitest";
import { eachDatabase, runScript } from "../support";

async function closedPort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

eachDatabase((db) => {
  const slowQuery = db.pick({
    postgres: "SELECT 'late' AS word FROM pg_sleep(0.2)",
    mysql: "SELECT 'late' AS word FROM (SELECT SLEEP(0.2)) AS nap",
    sqlite:
      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500000) SELECT 'late' AS word, max(i) FROM n",
  });
  const script = (body: string) =>
    runScript(
      `new (require("ironloom").DataSource)(${JSON.stringify(db.options())}).initialize().then(${body})`,
    );

  it("lets a script exit by itself, destroyed or not, but only after a pending result", async () => {
    const outcomes = await Promise.all([
      script(`async (ds) => { await ds.query("SELECT 1"); await ds.destroy(); console.log("done"); }`),
      script(`(ds) => void ds.query(${JSON.stringify(slowQuery)}).then(([row]) => console.log(row.word))`),
    ]);
    expect(outcomes).toEqual([
      { status: 0, stdout: "done\n", stderr: "" },
      { status: 0, stdout: "late\n", stderr: "" },
    ]);
  });

  it("lets queued statements end before destroy closes their connections", async () => {
    const ds = await db.open({ poolSize: 2 });
    await ds.query("CREATE TABLE tally (mark int)");
    const writes = Array.from({ length: 12 }, (_, mark) => ds.query(`INSERT INTO tally VALUES (${mark})`));
    await Promise.all([ds.destroy(), ...writes]);
    expect(await db.outside("SELECT * FROM tally")).toHaveLength(12);
  });

  if (db.family === "sqlite") return;

  it("fails at once on a refused connection, with its cause and without the password", async () => {
    const ds = new DataSource(
      db.options({ host: "127.0.0.1", port: await closedPort(), password: "hunter-2" }),
    );
    const error = await ds.initialize().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "ECONNREFUSED", kind: "connection" });
    expect(inspect(error)).not.toContain("hunter-2");
    expect(ds.isInitialized).toBe(false);
  });

  it("keeps to one connection for calls in a row, and to its size for calls at once", async () => {
    const ds = await db.open({ poolSize: 3 });
    const whoAmI = async () =>
      (await ds.query(`SELECT ${db.family === "postgres" ? "pg_backend_pid()" : "CONNECTION_ID()"} AS id`))[0]
        .id;
    expect(new Set(await Promise.all(Array.from({ length: 40 }, whoAmI))).size).toBeLessThanOrEqual(3);
    expect(new Set([await whoAmI(), await whoAmI(), await whoAmI()]).size).toBe(1);
  });

  it("closes idle connections down to its minimum", async () => {
    const ds = await db.open({ pool: { max: 4, min: 1, idleTimeoutMs: 30 } });
    const runners = [1, 2, 3].map(() => ds.createQueryRunner());
    await Promise.all(runners.map((runner) => runner.connect()));
    expect(ds.poolStats()).toMatchObject({ max: 4, idle: 0, inUse: 3, waiting: 0 });
    await Promise.all(runners.map((runner) => runner.release()));
    await vi.waitFor(() => expect(ds.poolStats()).toMatchObject({ idle: 1, inUse: 0 }), { timeout: 10_000 });
  });

  it("refuses text that would leave a transaction to the next caller", async () => {
    const ds = await db.open({ poolSize: 2 });
    await expect(ds.query("BEGIN")).rejects.toThrow(/left a transaction open/);
    await ds.query("DELETE FROM tally");
    expect(await db.outside("SELECT * FROM tally")).toEqual([]);
  });
});
