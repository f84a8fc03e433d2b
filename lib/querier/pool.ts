import { DataSource } from "../data-source/data-source";
import type { BetterSqlite3DataSourceOptions, DataSourceOptions } from "../data-source/options";
import { describeType } from "../errors/describe";
import { InvalidConfigError, InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import type { EntityManager } from "../manager/entity-manager";
import { DefaultNamingStrategy } from "../naming/default-naming-strategy";
import { dataSourceOptions, type PoolOptions } from "./pool-options";
import { Querier } from "./querier";
import type { EntityClass, TransactionOptions } from "./query-types";

/** Settings in the spelling of pg or mysql2. */
export interface ConnectionConfig {
  host?: string;
  port?: number;
  user?: string;
  password?: string;
  database?: string;
  [setting: string]: unknown;
}

export abstract class QuerierPool {
  private isEnded = false;

  /** Runs `work` with a querier, and releases that however `work` ends. */
  async withQuerier<T>(work: (querier: Querier) => T | Promise<T>): Promise<T> {
    checkCallback(work);
    const manager = this.manager();
    const querier = new Querier("then" in manager ? await manager : manager);
    try {
      return await work(querier);
    } finally {
      const closing = querier.close();
      if (closing) await closing;
    }
  }

  /** As `withQuerier`, in a transaction that commits if `work` resolves. */
  async transaction<T>(work: (querier: Querier) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    checkCallback(work);
    return await this.withQuerier((querier) => querier.transaction(() => work(querier), options));
  }

  /** The caller must release it. */
  async getQuerier(): Promise<Querier> {
    return new Querier(await this.manager());
  }

  /** Creates or alters the tables of these entities, and of all that the pool has used. For development and tests. */
  async synchronize(...entities: EntityClass<unknown>[]): Promise<void> {
    const { dataSource } = await this.manager();
    dataSource.addEntities(entities);
    await dataSource.synchronize();
  }

  /** Closes the pool's own connections. A data source that it was made from stays open. */
  async end(): Promise<void> {
    this.isEnded = true;
  }

  protected abstract open(): EntityManager | Promise<EntityManager>;

  private manager(): EntityManager | Promise<EntityManager> {
    if (this.isEnded) throw new OrmError("This querier pool has ended.", "ORM_NOT_CONNECTED");
    return this.open();
  }
}

function checkCallback(work: unknown): void {
  if (typeof work !== "function")
    throw new InvalidQueryError(`Expected a callback, not ${describeType(work)}.`);
}

class BorrowedPool extends QuerierPool {
  constructor(private readonly source: EntityManager) {
    super();
  }

  protected open(): EntityManager {
    return this.source;
  }
}

/** Queriers on a data source's connections. Given the manager of a transaction, they work in that transaction. */
export function querierPoolOf(source: DataSource | EntityManager): QuerierPool {
  const manager = source instanceof DataSource ? source.manager : source;
  if (typeof manager?.atomically === "function") return new BorrowedPool(manager);
  throw new InvalidConfigError(
    `querierPoolOf takes a DataSource or an EntityManager, not ${describeType(source)}.`,
  );
}

class ClassNameStrategy extends DefaultNamingStrategy {
  override tableName(targetName: string, userSpecifiedName: string | undefined): string {
    return userSpecifiedName || targetName;
  }
}

/** Connects when it is first used, and tries again on the next use if that fails. */
class OwnPool extends QuerierPool {
  readonly dataSource: DataSource;
  private isOpen = false;
  private opening: Promise<EntityManager> | undefined;

  constructor(options: DataSourceOptions) {
    super();
    this.dataSource = new DataSource({ namingStrategy: new ClassNameStrategy(), int8: "number", ...options });
  }

  override async end(): Promise<void> {
    await super.end();
    const { opening } = this;
    this.opening = undefined;
    if (await opening?.catch(() => undefined)) await this.dataSource.destroy();
  }

  protected open(): EntityManager | Promise<EntityManager> {
    if (this.isOpen) return this.dataSource.manager;
    return (this.opening ??= this.dataSource.initialize().then(
      ({ manager }) => {
        this.isOpen = true;
        return manager;
      },
      (error: unknown) => {
        this.opening = undefined;
        throw error;
      },
    ));
  }
}

export class PgQuerierPool extends OwnPool {
  constructor(config: ConnectionConfig = {}, options?: PoolOptions) {
    super({ ...dataSourceOptions(options), type: "postgres", extra: config });
  }
}

export class MySql2QuerierPool extends OwnPool {
  constructor(config: ConnectionConfig = {}, options?: PoolOptions) {
    super({ ...dataSourceOptions(options), type: "mysql", extra: config });
  }
}

export class MariadbQuerierPool extends OwnPool {
  constructor(config: ConnectionConfig = {}, options?: PoolOptions) {
    super({ ...dataSourceOptions(options), type: "mariadb", extra: config });
  }
}

export class Sqlite3QuerierPool extends OwnPool {
  constructor(
    filename = ":memory:",
    config?: Pick<
      BetterSqlite3DataSourceOptions,
      "readonly" | "fileMustExist" | "timeout" | "verbose" | "enableWAL"
    >,
    options?: PoolOptions,
  ) {
    super({ ...dataSourceOptions(options), ...config, type: "sqlite", database: filename });
  }
}
