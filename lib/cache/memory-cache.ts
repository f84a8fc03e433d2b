import type { QueryResultCache, QueryResultCacheOptions } from "./query-result-cache";

/** Stands for the objects around an entry's text, so that empty results are bounded too. */
const ENTRY_OVERHEAD = 200;

/** What `tenantCacheKey` puts before an identifier. */
const TENANT_KEY = /^tenant:(?:none|all|"(?:[^"\\]|\\.)*") /;

/** Holds up to `maxSize` characters, and drops the least recently used entries to stay there. */
export class MemoryCache implements QueryResultCache {
  /** In order of use. */
  private readonly entries = new Map<string, QueryResultCacheOptions>();
  private size = 0;

  constructor(private readonly maxSize: number) {}

  async connect(): Promise<void> {}

  async synchronize(): Promise<void> {}

  disconnect(): Promise<void> {
    return this.clear();
  }

  async getFromCache(request: QueryResultCacheOptions): Promise<QueryResultCacheOptions | undefined> {
    const key = keyOf(request);
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry;
  }

  async storeInCache(entry: QueryResultCacheOptions): Promise<void> {
    const key = keyOf(entry);
    this.drop(key);
    if (sizeOf(entry) > this.maxSize) return;
    this.entries.set(key, entry);
    this.size += sizeOf(entry);
    for (const oldest of this.entries.keys()) {
      if (this.size <= this.maxSize) break;
      this.drop(oldest);
    }
  }

  isExpired({ time = 0, duration }: QueryResultCacheOptions): boolean {
    return time + duration <= Date.now();
  }

  async clear(): Promise<void> {
    this.entries.clear();
    this.size = 0;
  }

  /** Removes an id for every tenant. */
  async remove(identifiers: string[]): Promise<void> {
    const unwanted = new Set(identifiers.map(String));
    for (const [key, { identifier }] of this.entries) {
      if (identifier !== undefined && unwanted.has(identifier.replace(TENANT_KEY, ""))) this.drop(key);
    }
  }

  private drop(key: string): void {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.size -= sizeOf(entry);
  }
}

function keyOf({ identifier, query }: QueryResultCacheOptions): string {
  return identifier === undefined ? `query ${query}` : `id ${identifier}`;
}

function sizeOf({ identifier = "", query = "", result }: QueryResultCacheOptions): number {
  return ENTRY_OVERHEAD + identifier.length + query.length + String(result).length;
}
