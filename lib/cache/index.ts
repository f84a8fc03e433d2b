export type { CacheOptions, QueryResultCache, QueryResultCacheOptions } from "./query-result-cache";
