import { EngineSession } from "../data-source/engine-session";
import { type Held, Op, OP_MASK } from "../engine/addon";
import type { Engine } from "../engine/engine";
import { Job } from "../engine/job";
import type { CallOptions } from "../engine/session";
import { nextTurn } from "../engine/timers";
import { QueryRunnerAlreadyReleasedError, TransactionError } from "../errors/state-errors";
import type { IsolationLevel } from "./options";
import type { QueryRunner } from "./query-runner";
import { currentScope, type Level, type Scope } from "./scope";

/** Runs statements in order on one leased connection. A lease that is garbage collected rolls back and returns it. */
export class RunnerSession extends EngineSession implements Level {
  readonly unfinished = new Set<Promise<unknown>>();
  lastTurn: Promise<void> | undefined;
  /** The scopes of the savepoints that `transaction()` has open. */
  readonly savepoints = new Set<Scope>();
  /** Why the open transaction must not commit. */
  spoiled: Error | undefined;
  /** Set while the transaction is being committed or rolled back. */
  ending: Op.Commit | Op.Rollback | undefined;
  private reservation: { scope: Scope; ended: Promise<void> } | undefined;
  private engine: Engine | undefined;
  private held: Held | undefined;

  constructor(protected override readonly runner: QueryRunner) {
    super(runner.dataSource);
  }

  override get inTransaction(): boolean {
    return this.runner.isTransactionActive;
  }

  /** A step of a transaction, which is logged as `name`. */
  control(op: Op, name: string, isolationLevel?: IsolationLevel): Promise<void> {
    return this.run(
      new Job(op, undefined, [name, isolationLevel], undefined, undefined),
      undefined,
      () => {},
    );
  }

  /**
   * Ends the transaction. When one branch of a `Promise.all` fails the others go on, and their next statements
   * would follow the ROLLBACK and be committed. So these are refused, until each branch has had its turn.
   */
  async end(op: Op.Commit | Op.Rollback): Promise<void> {
    this.ending = op;
    try {
      await this.control(op, op === Op.Commit ? "COMMIT" : "ROLLBACK");
    } finally {
      if (op === Op.Rollback) await nextTurn();
      this.ending = undefined;
    }
  }

  /**
   * For a transaction that the user did not ask for, such as that of a `save`. Calls made beside it wait, since they
   * would otherwise be acknowledged and then rolled back with it.
   */
  async reserve<T>(scope: Scope, work: () => Promise<T>): Promise<T> {
    let end!: () => void;
    this.reservation = { scope, ended: new Promise((resolve) => (end = resolve)) };
    try {
      return await work();
    } finally {
      this.reservation = undefined;
      end();
    }
  }

  /** What the caller has to wait for, if the runner is reserved by somebody else. */
  turnOfOther(): Promise<void> | undefined {
    const { reservation } = this;
    return reservation?.scope.isAround(currentScope()) === false ? reservation.ended : undefined;
  }

  /** A change to the lease, which is no statement. */
  async perform(op: Op): Promise<void> {
    await this.open().perform(op, this.held);
  }

  async release(): Promise<void> {
    if (this.engine?.isClosed === false) await this.engine.perform(Op.Release, this.held);
  }

  protected override get lease(): Held | undefined {
    return this.held;
  }

  protected override run<R>(job: Job, options: CallOptions | undefined, result: (job: Job) => R): Promise<R> {
    return this.turnOfOther()?.then(() => this.run(job, options, result)) ?? super.run(job, options, result);
  }

  protected override admit(job: Job): Engine {
    const op = job.op & OP_MASK;
    const startsWork = op <= Op.Raw || op === Op.Begin;
    if (startsWork && this.ending !== undefined) throw tooLate();
    if (startsWork && this.savepoints.size > 0) {
      const caller = currentScope();
      for (const scope of this.savepoints) {
        const isInside = scope.isAround(caller);
        if (isInside && scope.isFailing) throw tooLate();
        if (!isInside && !scope.isFailing && !job.plan?.readOnly) scope.holdsForeignWrite = true;
      }
    }
    return this.open();
  }

  private open(): Engine {
    if (this.runner.isReleased) throw new QueryRunnerAlreadyReleasedError();
    this.engine ??= this.dataSource.engine;
    this.held ??= this.engine.lease(this.runner.getReplicationMode() === "slave");
    return this.engine;
  }
}

function tooLate(): TransactionError {
  return new TransactionError("The statement was not run, because its transaction has just ended.");
}
