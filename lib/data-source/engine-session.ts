import { Flag, type Held, Op, OP_MASK } from "../engine/addon";
import type { Engine } from "../engine/engine";
import { Job } from "../engine/job";
import type { CallOptions, Outcome, Plan, ResultSet, RowReader, Session } from "../engine/session";
import { searchPathPlan, tenantValue } from "../tenant/context";
import type { QueryRunner } from "../transaction/query-runner";
import type { DataSource } from "./data-source";
import { isWatched, Watch } from "./watch";

type Row = Record<string, unknown>;

/** Runs each statement on whichever connection of the pool is free. A runner's session extends it with a lease. */
export class EngineSession implements Session {
  protected readonly runner: QueryRunner | undefined = undefined;

  constructor(protected readonly dataSource: DataSource) {}

  get inTransaction(): boolean {
    return false;
  }

  read<T = Row>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): Promise<T[]> {
    const job = new Job(
      this.readOp(plan, reader, options),
      plan,
      this.scoped(plan, values, options),
      reader,
      undefined,
    );
    return this.run(job, options, rowsOf) as Promise<T[]>;
  }

  write<T = Row>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): Promise<Outcome<T>> {
    const job = new Job(plannedOp(reader), plan, this.scoped(plan, values, options), reader, []);
    return this.run(job, options, outcomeOf) as Promise<Outcome<T>>;
  }

  stream<T = Row>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): AsyncGenerator<T[], void, undefined> {
    const op = this.readOp(plan, reader, options) | Flag.Paced;
    return this.chunks(new Job(op, plan, this.scoped(plan, values, options), reader, undefined), options);
  }

  raw(sql: string, parameters: readonly unknown[] = [], options?: CallOptions): Promise<ResultSet[]> {
    const plan = searchPathPlan(this.dataSource, sql, parameters);
    if (plan) return this.write<Row>(plan, parameters, undefined, options).then(({ sets }) => sets);
    const job = new Job(Op.Raw | Flag.WantsNames, undefined, [sql, ...parameters], undefined, []);
    return this.run(job, options, setsOf) as Promise<ResultSet[]>;
  }

  streamRaw(sql: string, parameters: readonly unknown[] = []): AsyncGenerator<Row[], void, undefined> {
    const plan = searchPathPlan(this.dataSource, sql, parameters);
    if (plan) return this.stream(plan, parameters);
    const op = Op.Raw | Flag.WantsNames | Flag.Paced;
    return this.chunks(new Job<Row>(op, undefined, [sql, ...parameters], undefined, undefined), undefined);
  }

  /** The engine that runs the job. It throws if there is none. */
  protected admit(_job: Job): Engine {
    return this.dataSource.engine;
  }

  protected get lease(): Held | undefined {
    return undefined;
  }

  protected run<R>(job: Job, options: CallOptions | undefined, result: (job: Job) => R): Promise<R> {
    try {
      const engine = this.admit(job);
      if (isWatched(this.dataSource, options)) return this.runWatched(engine, job, options, result);
      engine.start(job, this.lease);
      return engine.finish(job, result);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private async runWatched<R>(
    engine: Engine,
    job: Job,
    options: CallOptions | undefined,
    result: (job: Job) => R,
  ): Promise<R> {
    const watch = new Watch(this.dataSource, this.runner, job, options);
    // With nobody to wait for, the job starts in this tick, and so keeps its place among those of a runner.
    const heard = watch.announce();
    if (heard) await heard;
    let value: R;
    try {
      value = await watch.trace(async () => {
        watch.start(engine, this.lease, this.defaultTimeout(job));
        return await engine.finish(job, result);
      });
    } catch (error) {
      await watch.end({ success: false, error });
      throw error;
    }
    await watch.end({ success: true, rawResults: job.sets?.at(-1)?.rows ?? job.rows });
    return value;
  }

  private async *chunks<T>(
    job: Job<T>,
    options: CallOptions | undefined,
  ): AsyncGenerator<T[], void, undefined> {
    const engine = this.admit(job);
    const watch = new Watch(this.dataSource, this.runner, job, options);
    const heard = watch.announce();
    if (heard) await heard;
    let outcome: { success: boolean; error?: unknown } = { success: true };
    try {
      // A stream lasts as long as its reader takes, so `queryTimeout` leaves it alone.
      await watch.trace(async () => watch.start(engine, this.lease, 0));
      yield* engine.chunks(job, !this.inTransaction);
    } catch (error) {
      outcome = { success: false, error };
      throw error;
    } finally {
      await watch.end(outcome);
    }
  }

  /** A COMMIT that is cut short would leave its outcome unknown, so transaction control has no timeout. */
  private defaultTimeout(job: Job): number {
    return (job.op & OP_MASK) <= Op.Raw ? this.dataSource.settings.queryTimeout : 0;
  }

  private scoped(
    plan: Plan,
    values: readonly unknown[],
    options: CallOptions | undefined,
  ): readonly unknown[] {
    return plan.scoped ? [...values, tenantValue(this.dataSource, options)] : values;
  }

  private readOp(plan: Plan, reader: unknown, options: CallOptions | undefined): number {
    const op = plannedOp(reader);
    const onReplica = this.dataSource.settings.readsFromReplicas && plan.readOnly && !options?.useMaster;
    return onReplica ? op | Flag.PrefersReplica : op;
  }
}

/** Without a reader, rows are keyed by the names of their columns. */
function plannedOp(reader: unknown): number {
  return reader ? Op.Planned : Op.Planned | Flag.WantsNames;
}

function rowsOf(job: Job): unknown[] {
  return job.rows ?? [];
}

function setsOf(job: Job): ResultSet<unknown>[] {
  return job.sets!;
}

function outcomeOf(job: Job): Outcome<unknown> {
  const sets = job.sets!;
  return {
    rows: sets.length === 1 ? (sets[0]!.rows ?? []) : sets.flatMap((set) => set.rows ?? []),
    affected: sets.reduce((sum, set) => sum + set.affected, 0),
    sets,
  };
}
