import { tracingChannel } from "node:diagnostics_channel";
import { performance } from "node:perf_hooks";
import type { Held } from "../engine/addon";
import type { Engine } from "../engine/engine";
import type { Job } from "../engine/job";
import type { CallOptions } from "../engine/session";
import { clearTimeout, setTimeout } from "../engine/timers";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { QueryTimeoutError } from "../errors/query-errors";
import { ignoresQueries } from "../logging/loggers";
import type { QueryRunner } from "../transaction/query-runner";
import type { DataSource } from "./data-source";
import type { BetterSqlite3DataSourceOptions } from "./options";

/** What subscribers of the tracing channel `ironloom.query` receive. */
export interface QueryTrace {
  readonly dataSource: DataSource;
  readonly query: string;
  readonly parameters: unknown[] | undefined;
  result?: unknown;
  error?: unknown;
}

const channel = tracingChannel<unknown, QueryTrace>("ironloom.query");

/** A timer with a longer delay would fire at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

function isTraced(): boolean {
  const { start, asyncEnd, asyncStart, end, error } = channel;
  return (
    start.hasSubscribers ||
    asyncEnd.hasSubscribers ||
    asyncStart.hasSubscribers ||
    end.hasSubscribers ||
    error.hasSubscribers
  );
}

/** Whether a statement needs a `Watch`. Most do not, and pay only for this test. */
export function isWatched(dataSource: DataSource, options: CallOptions | undefined): boolean {
  return (
    dataSource.settings.watchesQueries ||
    (options !== undefined && (options.timeout !== undefined || options.signal !== undefined)) ||
    !ignoresQueries(dataSource.logger) ||
    dataSource.broadcaster.hearsQueries ||
    isTraced()
  );
}

/** Follows one statement for the logger, subscribers and tracers, and stops it at its timeout or signal. */
export class Watch {
  private readonly query: string;
  private readonly parameters: unknown[] | undefined;
  private startedAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private onAbort: (() => void) | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly runner: QueryRunner | undefined,
    private readonly job: Job,
    private readonly options: CallOptions | undefined,
  ) {
    [this.query, this.parameters] = job.describe();
  }

  trace<R>(work: () => Promise<R>): Promise<R> {
    const { dataSource, query, parameters } = this;
    return isTraced() ? channel.tracePromise(work, { dataSource, query, parameters }) : work();
  }

  announce(): Promise<void> | undefined {
    const { dataSource, query, parameters, runner } = this;
    dataSource.logger.logQuery(query, parameters, runner);
    (dataSource.options as BetterSqlite3DataSourceOptions).verbose?.(query);
    if (!dataSource.broadcaster.hearsQueries) return undefined;
    return dataSource.broadcaster.beforeQuery({ query, parameters }, runner);
  }

  /** The timeout counts from here, and so includes the wait for a connection. */
  start(engine: Engine, lease: Held | undefined, defaultTimeout: number): void {
    const { job, query, parameters } = this;
    const { timeout = defaultTimeout, signal } = this.options ?? {};
    checkLimits(timeout, signal);
    if (signal?.aborted) throw cancelled(signal);
    this.startedAt = performance.now();
    engine.start(job, lease);
    if (job.done) return;
    if (timeout > 0 && timeout <= MAX_DELAY_MS) {
      const expire = (): void => engine.cancel(job, new QueryTimeoutError(query, parameters, timeout));
      this.timer = setTimeout(expire, timeout).unref();
    }
    if (!signal) return;
    // Named first, since V8 would put a closure that is written into a field in the old generation, with its job.
    const onAbort = (): void => engine.cancel(job, cancelled(signal));
    signal.addEventListener("abort", (this.onAbort = onAbort));
  }

  end(outcome: { success: boolean; rawResults?: unknown; error?: unknown }): Promise<void> | undefined {
    const { dataSource, query, parameters, runner } = this;
    clearTimeout(this.timer);
    if (this.onAbort) this.options?.signal?.removeEventListener("abort", this.onAbort);
    const time = this.startedAt && performance.now() - this.startedAt;
    const executionTime = Math.round(time);
    if (time > (dataSource.options.maxQueryExecutionTime || Infinity)) {
      dataSource.logger.logQuerySlow(executionTime, query, parameters, runner);
    }
    if (!outcome.success) dataSource.logger.logQueryError(outcome.error as Error, query, parameters, runner);
    if (!dataSource.broadcaster.hearsQueries) return undefined;
    return dataSource.broadcaster.afterQuery({ query, parameters, executionTime, ...outcome }, runner);
  }
}

function checkLimits(timeout: unknown, signal: AbortSignal | undefined): void {
  if (typeof timeout !== "number" || !(timeout >= 0)) {
    throw new InvalidQueryError(`"timeout" must be a number of milliseconds, or 0 for no limit.`);
  }
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw new InvalidQueryError(`"signal" must be an AbortSignal, not ${describeType(signal)}.`);
  }
}

function cancelled(signal: AbortSignal): OrmError {
  return new OrmError("The query was cancelled by its signal.", "ORM_QUERY_CANCELLED", {
    cause: signal.reason,
  });
}
