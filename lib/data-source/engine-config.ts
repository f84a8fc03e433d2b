import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type PoolSettings, resolveEndpoint } from "../connection/endpoint";
import type { NetworkFamily } from "../connection/options";
import type { EngineOptions } from "../engine/engine";
import { fixedZone } from "../engine/zone";
import { InvalidConfigError } from "../errors/input-errors";
import { withoutCommonOptions } from "./check-options";
import type {
  BetterSqlite3DataSourceOptions,
  DataSourceOptions,
  Family,
  MysqlDataSourceOptions,
  PostgresDataSourceOptions,
  SqliteSetup,
} from "./options";
import type { DriverSettings, Settings } from "./settings";

export type EngineConfig = Omit<EngineOptions, "int8"> & DriverSettings;

const READERS = { postgres: networkConfig, mysql: networkConfig, sqlite: sqliteConfig };

/** Turns the options into what `src/pool/config.rs` reads. That file holds the defaults. */
export async function engineConfig(
  family: Family,
  options: DataSourceOptions,
  settings: Settings,
): Promise<EngineConfig> {
  return await READERS[family](options as never, settings, family as NetworkFamily);
}

function networkConfig(
  options: PostgresDataSourceOptions | MysqlDataSourceOptions,
  { foundRows }: Settings,
  family: NetworkFamily,
): EngineConfig {
  const { replication } = options;
  if (replication && !replication.master)
    throw new InvalidConfigError('The option "replication" needs a "master".');
  const resolved = { ...options, foundRows };
  const credentials = replication ? [replication.master, ...(replication.slaves ?? [])] : [undefined];
  const endpoints = credentials.map((server) =>
    resolveEndpoint(family, resolved, server && withoutCommonOptions(server)),
  );
  const [primary, ...replicas] = endpoints.map(({ endpoint, password, pool }) => ({
    target: { [family]: endpoint },
    asksForPassword: password !== undefined,
    limits: limits(options, pool),
  }));
  const failover = {
    selector: replication?.selector,
    restoreAfter: toNumber(replication?.restoreNodeTimeout),
    failuresAllowed: toNumber(replication?.removeNodeErrorCount),
    retry: replication?.canRetry,
  };
  const { zone, int8, queryTimeout } = endpoints[0]!;
  const passwords = endpoints.map(({ password }) => password);
  // On a single connection calls run in the order they were made, and a look-up that joins another jumps the queue.
  const mergesLookups = options.mergeLookups ?? primary!.limits.size !== 1;
  return { config: { primary, replicas, failover, mergesLookups }, zone, int8, queryTimeout, passwords };
}

async function sqliteConfig(options: BetterSqlite3DataSourceOptions): Promise<EngineConfig> {
  const { database, readonly, fileMustExist } = options;
  if (typeof database !== "string") {
    throw new InvalidConfigError('The option "database" must name a file, or be ":memory:".');
  }
  if (Object.keys(options.extra ?? {}).length > 0) {
    throw new InvalidConfigError('SQLite takes no "extra" settings. Run pragmas in "prepareDatabase".');
  }
  const inMemory = database === ":memory:" || database === "";
  // Connections opened later must find the same file, wherever the process has moved by then.
  const path = inMemory ? undefined : resolve(database);
  if (path && !readonly && !fileMustExist) makeFolder(dirname(path));
  const sqlite = {
    path,
    readonly,
    mustExist: fileMustExist,
    wal: options.enableWAL,
    busyTimeout: toNumber(options.timeout ?? options.busyTimeout),
    statementCacheSize: toNumber(options.statementCacheSize),
    setup: await setupStatements(options),
  };
  const config = { primary: { target: { sqlite }, limits: limits(options, {}) } };
  return { config, zone: fixedZone(0), passwords: [] };
}

function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new InvalidConfigError(
      `The folder of the SQLite database cannot be made: ${(error as Error).message}`,
    );
  }
}

async function setupStatements({ prepareDatabase }: BetterSqlite3DataSourceOptions): Promise<string[]> {
  const statements: string[] = [];
  const setup: SqliteSetup = {
    pragma: (text) => void statements.push(`PRAGMA ${text}`),
    exec: (sql) => void statements.push(sql),
  };
  const refuseOthers: ProxyHandler<SqliteSetup> = {
    get(target, name) {
      if (name in target || typeof name === "symbol" || name === "then") return Reflect.get(target, name);
      throw new InvalidConfigError(
        `In "prepareDatabase" the database has "pragma" and "exec", but no "${name}".`,
      );
    },
  };
  await prepareDatabase?.(new Proxy(setup, refuseOthers));
  return statements;
}

function limits({ pool = {}, poolSize }: DataSourceOptions, driver: PoolSettings): PoolSettings {
  return {
    size: toNumber(pool.max ?? driver.size ?? poolSize),
    minimum: toNumber(pool.min ?? driver.minimum),
    acquireTimeout: toNumber(pool.acquireTimeoutMs ?? driver.acquireTimeout),
    idleTimeout: toNumber(pool.idleTimeoutMs ?? driver.idleTimeout),
    maxLifetime: toNumber(pool.maxLifetimeMs ?? driver.maxLifetime),
  };
}

function toNumber(value: number | string | null | undefined): number | undefined {
  return value === undefined || value === null ? undefined : Number(value);
}
