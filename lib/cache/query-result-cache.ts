/* oxlint-disable typescript/no-explicit-any -- providers written for TypeORM rely on these types */
import type { DataSource } from "../data-source/data-source";
import type { QueryRunner } from "../transaction/query-runner";

/** An entry, or the request for one. It is found by `identifier` if it has one, and else by `query`. */
export interface QueryResultCacheOptions {
  identifier?: string;
  query?: string;
  /** When it was stored, as `Date.now()`. */
  time?: number;
  /** Milliseconds. */
  duration: number;
  /** A string. */
  result?: any;
}

/** A store for query results. Implement it to share them between processes. */
export interface QueryResultCache {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
  /** Runs after the schema is synchronized. */
  synchronize(queryRunner?: QueryRunner): Promise<void>;
  getFromCache(
    options: QueryResultCacheOptions,
    queryRunner?: QueryRunner,
  ): Promise<QueryResultCacheOptions | undefined>;
  /** `savedCache` is the stale entry that this one replaces. */
  storeInCache(
    options: QueryResultCacheOptions,
    savedCache: QueryResultCacheOptions | undefined,
    queryRunner?: QueryRunner,
  ): Promise<void>;
  isExpired(savedCache: QueryResultCacheOptions): boolean;
  clear(queryRunner?: QueryRunner): Promise<void>;
  remove(identifiers: string[], queryRunner?: QueryRunner): Promise<void>;
}

export interface CacheOptions {
  /** Makes a store of your own. Without one, results are kept in this process. */
  readonly provider?: (dataSource: DataSource) => QueryResultCache;
  /** Milliseconds that a result is kept, unless its query says otherwise. 1,000 by default. */
  readonly duration?: number;
  /** Caches every read that does not say `cache: false`. */
  readonly alwaysEnabled?: boolean;
  /** Goes to the database when the store fails. */
  readonly ignoreErrors?: boolean;
  /** The most characters that the in-memory store holds. 32 million by default. */
  readonly maxSize?: number;
  /** "database" gets the in-memory store too. The Redis types need a `provider`. */
  readonly type?: "memory" | "database" | "redis" | "ioredis" | "ioredis/cluster";
  /** For a `provider` to read. */
  readonly tableName?: string;
  /** For a `provider` to read. */
  readonly options?: any;
}
