import type { DataSource } from "../data-source/data-source";
import { Cells } from "../engine/cells";
import type { CallOptions, Plan, RowReader, Session } from "../engine/session";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { CacheRequest } from "../find/options";
import { tenantCacheKey } from "../tenant/context";
import type { QueryRunner } from "../transaction/query-runner";
import { cacheOptionsOf } from "./create";
import type { QueryResultCache, QueryResultCacheOptions } from "./query-result-cache";
import { fromText, toText } from "./text";

const DEFAULT_DURATION = 1000;

export type Reader = Pick<Session, "read">;

/** One statement's result. Its rows are arrays of cells if it had a reader, and else plain objects. */
type Recorded = [sql: string, values: string, rows: string[]];

export function usesCache(dataSource: DataSource, request: CacheRequest | undefined): boolean {
  if (!dataSource.queryResultCache) return false;
  return Boolean(request ?? cacheOptionsOf(dataSource).alwaysEnabled);
}

/**
 * Runs `work` on a reader that answers from the cache. All its statements make one entry, so they expire together.
 * Cells are kept, not entities, so that every caller builds objects of its own.
 */
export async function cached<T>(
  dataSource: DataSource,
  session: Session,
  request: CacheRequest | undefined,
  call: CallOptions | undefined,
  work: (reader: Reader) => Promise<T>,
): Promise<T> {
  if (!usesCache(dataSource, request)) return work(session);
  const recorder = new Recorder(dataSource, session, request, tenantCacheKey(dataSource, call));
  const result = await work(recorder);
  // What a transaction has read may never be committed.
  if (!session.inTransaction) await recorder.store();
  return result;
}

class Recorder implements Reader {
  private readonly cache: QueryResultCache;
  private readonly ignoreErrors: boolean;
  private readonly entry: QueryResultCacheOptions;
  private saved: QueryResultCacheOptions | undefined;
  private known: Promise<Recorded[]> | undefined;
  private readonly fresh: Recorded[] = [];
  private replayed = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly session: Session,
    request: CacheRequest | undefined,
    private readonly tenant: string,
  ) {
    const { duration: usual = DEFAULT_DURATION, ignoreErrors = false } = cacheOptionsOf(dataSource);
    const { id, milliseconds } =
      typeof request === "object" ? request : { id: undefined, milliseconds: request };
    const given = milliseconds === undefined || milliseconds === true ? usual : milliseconds;
    const duration = Number(given);
    if (!(duration >= 0)) {
      throw new InvalidQueryError(
        `A cache duration is a number of milliseconds, not ${describeType(given)}.`,
      );
    }
    this.cache = dataSource.queryResultCache!;
    this.ignoreErrors = ignoreErrors;
    const name = typeof id === "object" ? toText(id) : String(id);
    this.entry = { identifier: id === undefined || id === null ? undefined : tenant + name, duration };
  }

  async read<T>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    call?: CallOptions,
  ): Promise<T[]> {
    if (!plan.readOnly) return this.session.read(plan, values, reader, call);
    // One statement can be read as entities or as raw rows.
    const [sql, bound] = [`${plan.sql} -- ${reader ? "cells" : "rows"}`, toText(values)];
    const recorded = this.pick(
      await (this.known ??= this.fetch(`${this.tenant}${sql} ${bound}`)),
      sql,
      bound,
    );
    if (recorded) {
      this.replayed = true;
      return recorded[2].map((row) =>
        reader ? reader(new Replay(fromText(row) as unknown[])) : (fromText(row) as T),
      );
    }
    const rows: string[] = [];
    const result = await this.session.read(plan, values, reader && recording(reader, rows), call);
    this.fresh.push([sql, bound, reader ? rows : result.map(toText)]);
    return result;
  }

  async store(): Promise<void> {
    if (this.replayed || this.fresh.length === 0) return;
    const entry = { ...this.entry, time: Date.now(), result: JSON.stringify(this.fresh) };
    await this.guarded((runner) => this.cache.storeInCache(entry, this.saved, runner));
  }

  /** An id names a result whatever the values, which may hold the time of day. */
  private pick(known: Recorded[], sql: string, bound: string): Recorded | undefined {
    const alike = known.filter((recorded) => recorded[0] === sql);
    const byId = this.entry.identifier !== undefined && alike.length === 1;
    return byId ? alike[0] : alike.find((recorded) => recorded[1] === bound);
  }

  private async fetch(query: string): Promise<Recorded[]> {
    this.entry.query = query;
    const known = await this.guarded(async (runner) => {
      this.saved = await this.cache.getFromCache({ ...this.entry }, runner);
      return this.saved && !this.cache.isExpired(this.saved)
        ? (JSON.parse(this.saved.result) as unknown)
        : undefined;
    });
    // A shared store may hold what another library left under the same id.
    return Array.isArray(known)
      ? known.filter((recorded): recorded is Recorded => Array.isArray(recorded))
      : [];
  }

  /** A store that lives in the database is lent a runner, which takes a connection only if it is used. */
  private async guarded<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T | undefined> {
    const runner = this.dataSource.createQueryRunner();
    try {
      return await work(runner);
    } catch (error) {
      if (!this.ignoreErrors) throw error;
      return undefined;
    } finally {
      await runner.release();
    }
  }
}

/** Each cell is written down before a transformer or a setter can change it. */
function recording<T>(reader: RowReader<T>, rows: string[]): RowReader<T> {
  return (cells) => {
    const tap = new Tap(cells);
    const row = reader(tap);
    rows.push(`["array",[${tap.seen.join()}]]`);
    return row;
  };
}

class Tap extends Cells {
  readonly seen: string[] = [];

  constructor(private readonly source: Cells) {
    super();
  }

  override next(): unknown {
    const cell = this.source.next();
    this.seen.push(toText(cell));
    return cell;
  }
}

class Replay extends Cells {
  private at = 0;

  constructor(private readonly row: readonly unknown[]) {
    super();
  }

  override next(): unknown {
    return this.row[this.at++];
  }
}
