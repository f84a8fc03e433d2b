import { readFile } from "node:fs/promises";
import {
  AbstractLogger,
  Column,
  Entity,
  FileLogger,
  type LogLevel,
  type LogMessage,
  PrimaryColumn,
} from "ironloom";
import { afterEach, expect, it, vi } from "vitest";
import { eachDatabase, runScript } from "../support";

@Entity()
class Shuttle {
  @PrimaryColumn("int") id!: number;
  @Column("varchar") wood!: string;
}

class ListLogger extends AbstractLogger {
  lines: string[] = [];

  protected writeLog(level: LogLevel, message: LogMessage | LogMessage[]) {
    for (const entry of this.prepareLogMessages(message, { highlightSql: false })) {
      this.lines.push(`${level} ${entry.prefix} ${entry.message}`);
    }
  }
}

afterEach(() => void vi.restoreAllMocks());

eachDatabase((db) => {
  const logger = new ListLogger(true);
  const ds = db.dataSource({ entities: [Shuttle], logger });

  it("tells a logger of each statement, its parameters and its failure", async () => {
    logger.lines = [];
    await ds.transaction(async (manager) => {
      await manager.findBy(Shuttle, { wood: "dogwood" });
      await manager.transaction((inner) => inner.query("SELEKT 1")).catch(() => {});
    });
    expect(logger.lines).toEqual([
      "query query: START TRANSACTION",
      expect.stringMatching(/^query query: SELECT .*shuttle.* -- PARAMETERS: \["dogwood"\]$/),
      "query query: SAVEPOINT",
      "query query: SELEKT 1",
      "warn query failed: SELEKT 1",
      expect.stringMatching(/^warn error: QueryFailedError: .*syntax/),
      "query query: ROLLBACK TO SAVEPOINT",
      "query query: COMMIT",
    ]);
  });
});

eachDatabase(["sqlite"], (db) => {
  it.each([
    [undefined, [], 0],
    [["error"], [], 2],
    [true, ["query: SELECT ? -- PARAMETERS: [ 7n ]", "query: SELEKT"], 2],
  ])("with logging: %j writes what it should to the console", async (logging, lines, errors) => {
    const ds = await db.open({ logging, logger: "simple-console", synchronize: false });
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    const error = vi.spyOn(console, "error").mockImplementation(() => {});
    await ds.query("SELECT ?", [7n]);
    await ds.query("SELEKT").catch(() => {});
    expect(log.mock.calls.flat()).toEqual(lines);
    expect(error).toHaveBeenCalledTimes(errors);
  });

  it("can be switched on later, and can put each clause on a line", async () => {
    const ds = await db.open({ synchronize: false });
    const log = vi.spyOn(console, "log").mockImplementation(() => {});
    await ds.setOptions({ logging: ["query"], logger: "formatted-console" }).query("SELECT ' FROM ' WHERE 1");
    expect(log.mock.calls).toEqual([["query: SELECT ' FROM '\n  WHERE 1"]]);
  });

  it("writes to a file", async () => {
    const logPath = `${db.database}.log`;
    const ds = await db.open({ logger: new FileLogger(["query"], { logPath }), synchronize: false });
    await ds.query("SELECT 'weft'");
    expect(await readFile(logPath, "utf8")).toMatch(/^\[\d{4}-.*Z\]\[QUERY\]: SELECT 'weft'\n$/);
  });

  it("writes to stderr under NODE_DEBUG", async () => {
    const script = `new (require("ironloom").DataSource)({ type: "sqlite", database: ":memory:", logger: "debug" })
      .initialize().then((ds) => ds.query("SELECT 'warp'"))`;
    expect((await runScript(script, { env: { NODE_DEBUG: "ironloom" } })).stderr).toContain(
      "query: SELECT 'warp'",
    );
  });
});
