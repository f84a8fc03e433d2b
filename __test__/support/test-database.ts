import { DataSource, type DataSourceOptions, EntityManager } from "ironloom";
import { afterAll, beforeAll, describe } from "vitest";
import { type ScratchDatabase, scratchDatabase } from "./scratch-database";
import { availableDatabases, DATABASES, type DatabaseName, FAMILIES, type Family } from "./selection";
import { openStockSession, type Row, type StockSession } from "./stock-drivers";

/** Any options of any database type, laid over those that reach the test database. */
export type ExtraOptions = Partial<DataSourceOptions> | Record<string, unknown>;

const EMPTYING: Record<Family, { tables: string; statements(tables: string[]): string[] }> = {
  postgres: {
    tables: `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables
             WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`,
    statements: (tables) => [`TRUNCATE ${tables.join(", ")} RESTART IDENTITY`],
  },
  mysql: {
    tables: `SELECT CONCAT('\`', REPLACE(table_name, '\`', '\`\`'), '\`') AS name FROM information_schema.tables
             WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'`,
    statements: (tables) => [
      "SET foreign_key_checks = 0",
      ...tables.flatMap((table) => [`DELETE FROM ${table}`, `ALTER TABLE ${table} AUTO_INCREMENT = 1`]),
      "SET foreign_key_checks = 1",
    ],
  },
  sqlite: {
    tables: `SELECT format('"%w"', name) AS name FROM sqlite_master WHERE type = 'table'`,
    statements: (tables) => [
      "PRAGMA foreign_keys = OFF",
      ...tables.map((table) => `DELETE FROM ${table}`),
      "PRAGMA foreign_keys = ON",
    ],
  },
};

/** An empty database that lives as long as one `eachDatabase` block. */
export class TestDatabase {
  readonly family: Family;
  /** The database's name, or for SQLite its file. */
  readonly database: string;
  /** The database's URL, or for SQLite its file. */
  readonly url: string;

  readonly #scratch: ScratchDatabase;
  readonly #opened: DataSource[] = [];
  #witness: Promise<StockSession> | undefined;

  constructor(readonly name: DatabaseName) {
    this.family = FAMILIES[name];
    this.#scratch = scratchDatabase(this.family);
    this.database = this.#scratch.database;
    this.url = this.#scratch.location;
    beforeAll(async () => void (await this.#scratch.create()));
    afterAll(() => this.#close());
  }

  /** Options that reach this database, and no others but `extra`. */
  options(extra: ExtraOptions = {}): DataSourceOptions {
    if (this.family === "sqlite") {
      return { type: "sqlite", database: this.database, ...extra } as DataSourceOptions;
    }
    const { hostname, port, username, password } = new URL(this.url);
    return {
      type: this.name,
      host: hostname,
      ...(port && { port: Number(port) }),
      username: decodeURIComponent(username),
      ...(password && { password: decodeURIComponent(password) }),
      database: this.database,
      ...(this.name === "mysql" && { versionOverride: "8.0.36" }),
      ...extra,
    } as DataSourceOptions;
  }

  /** Call in the block's body: a data source that is initialised and synchronised before its tests. */
  dataSource(extra: ExtraOptions = {}): DataSource {
    const dataSource = this.#track(extra);
    beforeAll(async () => void (await dataSource.initialize()));
    return dataSource;
  }

  /** Call in the block's body: as `dataSource`, but through `register`, with its defaults. */
  manager(extra: ExtraOptions = {}): EntityManager {
    const manager = new EntityManager();
    beforeAll(async () => {
      await manager.register(this.options({ synchronize: true, ...extra }));
      this.#opened.push(manager.dataSource);
    });
    return manager;
  }

  /** Call in a test: another data source, initialised and synchronised. */
  open(extra: ExtraOptions = {}): Promise<DataSource> {
    return this.#track(extra).initialize();
  }

  /** Runs SQL in a separate session of the stock driver, to see what the database really holds. */
  async outside(sql: string, parameters?: unknown[]): Promise<Row[]> {
    this.#witness ??= openStockSession[this.family](this.url);
    return (await this.#witness).query(sql, parameters);
  }

  /** Empties every table and restarts its counter. */
  async clear(): Promise<void> {
    const { tables, statements } = EMPTYING[this.family];
    const names = (await this.outside(tables)).map((row) => row.name as string);
    if (names.length === 0) return;
    for (const statement of statements(names)) await this.outside(statement);
  }

  /** The value for this database, or else for its family. */
  pick<T>(values: Record<Family, T> & { mariadb?: T }): T {
    return (this.name in values ? values[this.name] : values[this.family]) as T;
  }

  #track(extra: ExtraOptions): DataSource {
    const dataSource = new DataSource(this.options({ synchronize: true, ...extra }));
    this.#opened.push(dataSource);
    return dataSource;
  }

  async #close(): Promise<void> {
    try {
      await (await this.#witness)?.close();
      for (const opened of this.#opened) if (opened.isInitialized) await opened.destroy();
    } finally {
      await this.#scratch.drop();
    }
  }
}

type Suite = (db: TestDatabase) => void;

/** Declares `suite` once for each available database, or each of `names`, on a fresh database. */
export function eachDatabase(suite: Suite): void;
export function eachDatabase(names: readonly DatabaseName[], suite: Suite): void;
export function eachDatabase(...args: [Suite] | [readonly DatabaseName[], Suite]): void {
  const [names, suite] = args.length === 1 ? [DATABASES, args[0]] : args;
  for (const name of availableDatabases()) {
    if (!names.includes(name)) continue;
    describe(name, () => {
      suite(new TestDatabase(name));
    });
  }
}
