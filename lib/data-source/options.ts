import type { CacheOptions } from "../cache/query-result-cache";
import type {
  MysqlConnectionCredentialsOptions,
  MysqlNetworkOptions,
  PostgresConnectionCredentialsOptions,
  PostgresNetworkOptions,
} from "../connection/options";
import type { Int8Mode } from "../engine/cells";
import type { Logger, LoggerOptions } from "../logging/logger";
import type { LoggerName } from "../logging/loggers";
import type { EntitySchema } from "../metadata/entity-schema";
import type { MixedList } from "../metadata/types";
import type { NamingStrategyInterface } from "../naming/naming-strategy";
import type { TenantStrategy } from "../tenant/context";
import type { IsolationLevel } from "../transaction/options";

export type DatabaseType = "postgres" | "mysql" | "mariadb" | "sqlite" | "better-sqlite3";

/** The databases that share a driver. */
export type Family = "postgres" | "mysql" | "sqlite";

export type ReplicationMode = "master" | "slave";

export interface InvalidFindOptionsWhereBehavior {
  readonly null?: "throw" | "ignore" | "sql-null";
  readonly undefined?: "throw" | "ignore";
}

/** Times are in milliseconds, and 0 means no limit. */
export interface PoolOptions {
  readonly max?: number;
  /** How many connections the idle timeout spares. */
  readonly min?: number;
  readonly acquireTimeoutMs?: number;
  readonly idleTimeoutMs?: number;
  readonly maxLifetimeMs?: number;
}

export interface BaseDataSourceOptions {
  readonly type: DatabaseType;
  /** By which `@Transactional({ connectionName })` finds the data source. */
  readonly name?: string;
  readonly entities?: MixedList<Function | string | EntitySchema>;
  readonly subscribers?: MixedList<Function | string>;
  readonly namingStrategy?: NamingStrategyInterface;
  readonly entityPrefix?: string;
  readonly entitySkipConstructor?: boolean;
  /** A property that gets the entity's name on each loaded object. */
  readonly typename?: string;

  readonly synchronize?: boolean | "safe" | "dry-run";
  /** Lets `synchronize` take steps that destroy stored values. */
  readonly allowDataLoss?: boolean;
  readonly dropSchema?: boolean;
  readonly migrations?: MixedList<Function | string>;
  readonly migrationsRun?: boolean;
  /** `false` runs migrations without the lock that keeps instances from running them at once. */
  readonly migrationsLock?: boolean;
  readonly migrationsLockTimeout?: number;
  readonly migrationsTableName?: string;
  readonly migrationsTransactionMode?: "all" | "none" | "each";
  readonly metadataTableName?: string;

  readonly logging?: LoggerOptions;
  readonly logger?: LoggerName | Logger;
  /** Statements that take more milliseconds than this are logged as slow. */
  readonly maxQueryExecutionTime?: number;
  /** Statements that take more milliseconds than this are stopped on the server. */
  readonly queryTimeout?: number;

  readonly poolSize?: number;
  readonly pool?: PoolOptions;
  readonly extra?: any;
  /** For transactions that name none. */
  readonly isolationLevel?: IsolationLevel;
  readonly relationLoadStrategy?: "join" | "query";
  readonly cache?: boolean | CacheOptions;
  readonly isolateWhereStatements?: boolean;

  readonly invalidWhereValuesBehavior?: InvalidFindOptionsWhereBehavior;
  /** Reads `{ gt: 1 }`, arrays and `OR`, `AND` and `NOT` keys in a filter as operators. */
  readonly operatorObjects?: boolean;
  /** Any call made inside a `transaction()` callback joins that transaction. */
  readonly ambientTransactions?: boolean;
  /** How 64-bit integers are read. With `"number"`, one past 2^53 is an exact string. */
  readonly int8?: Int8Mode;
  /** Whether `increment` and `decrement` accept 0. */
  readonly zeroIncrement?: boolean;

  readonly tenantStrategy?: TenantStrategy;
  readonly tenantColumnName?: string;
  readonly tenantColumnType?: string;
  readonly tenantColumnLength?: number;
}

export interface ReplicationOptions<Credentials> {
  readonly master: Credentials;
  readonly slaves: Credentials[];
  /** Where reads outside a transaction go. `"slave"` by default. */
  readonly defaultMode?: ReplicationMode;
  /** In turn (the default), at random, or the first that is up. */
  readonly selector?: "RR" | "RANDOM" | "ORDER";
  /** For how many milliseconds a replica that failed is passed over. */
  readonly restoreNodeTimeout?: number;
  /** How many failures in a row make a replica be passed over. */
  readonly removeNodeErrorCount?: number;
  /** `false` lets a read fail with its replica, where it would move to another server. */
  readonly canRetry?: boolean;
}

interface ServerDataSourceOptions extends BaseDataSourceOptions {
  /** Whether look-ups by primary key that are made at once may share a statement. On, unless the pool has one connection. */
  readonly mergeLookups?: boolean;
}

export interface PostgresDataSourceOptions extends ServerDataSourceOptions, PostgresNetworkOptions {
  readonly type: "postgres";
  readonly schema?: string;
  readonly replication?: ReplicationOptions<PostgresConnectionCredentialsOptions>;
  readonly uuidExtension?: "pgcrypto" | "uuid-ossp";
  readonly installExtensions?: boolean;
  readonly extensions?: string[];
  /** @deprecated No JavaScript driver is used. */
  readonly driver?: any;
  /** @deprecated No JavaScript driver is used. */
  readonly nativeDriver?: any;
  /** @deprecated A connection that dies while idle is replaced, and raises no error. */
  readonly poolErrorHandler?: (error: any) => any;
}

export interface MysqlDataSourceOptions extends ServerDataSourceOptions, MysqlNetworkOptions {
  readonly type: "mysql" | "mariadb";
  readonly replication?: ReplicationOptions<MysqlConnectionCredentialsOptions>;
  readonly legacySpatialSupport?: boolean;
  /** Makes `maxQueryExecutionTime` the `queryTimeout` too. */
  readonly enableQueryTimeout?: boolean;
  /** @deprecated No JavaScript driver is used. */
  readonly driver?: any;
}

/** Gathers statements to run on each new connection. They have not run yet when these methods return. */
export interface SqliteSetup {
  pragma(text: string): void;
  exec(sql: string): void;
}

export interface BetterSqlite3DataSourceOptions extends BaseDataSourceOptions {
  readonly type: "better-sqlite3" | "sqlite";
  /** A path, or `:memory:`. */
  readonly database: string;
  readonly enableWAL?: boolean;
  readonly readonly?: boolean;
  readonly fileMustExist?: boolean;
  /** How many milliseconds to wait for a lock that another process holds. */
  readonly timeout?: number;
  /** The same as `timeout`. */
  readonly busyTimeout?: number;
  readonly statementCacheSize?: number;
  readonly prepareDatabase?: (database: SqliteSetup & Record<string, any>) => unknown;
  /** Called with the text of each statement. */
  readonly verbose?: Function;
  /** @deprecated No JavaScript driver is used. */
  readonly driver?: any;
  /** @deprecated No JavaScript driver is used. */
  readonly nativeBinding?: string;
}

export type DataSourceOptions =
  | PostgresDataSourceOptions
  | MysqlDataSourceOptions
  | BetterSqlite3DataSourceOptions;
