import type { DataSource } from "../data-source/data-source";
import { InvalidConfigError } from "../errors/input-errors";
import { MemoryCache } from "./memory-cache";
import type { CacheOptions, QueryResultCache } from "./query-result-cache";

const DEFAULT_MAX_SIZE = 32_000_000;

export function cacheOptionsOf({ options: { cache } }: DataSource): CacheOptions {
  return typeof cache === "object" ? cache : {};
}

export function createQueryResultCache(dataSource: DataSource): QueryResultCache | undefined {
  if (!dataSource.options.cache) return undefined;
  const { provider, type = "memory", maxSize = DEFAULT_MAX_SIZE, duration = 0 } = cacheOptionsOf(dataSource);
  for (const [name, value] of Object.entries({ maxSize, duration })) {
    if (!(Number(value) >= 0)) throw new InvalidConfigError(`cache.${name} is a number, 0 or more.`);
  }
  if (provider) return provider(dataSource);
  if (type !== "memory" && type !== "database") {
    throw new InvalidConfigError(
      `No "${type}" cache is built in. Give cache.provider a store that uses your client.`,
    );
  }
  return new MemoryCache(Number(maxSize));
}
