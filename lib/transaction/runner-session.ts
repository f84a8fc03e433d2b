import { EngineSession } from "../data-source/engine-session";
import { Op, OP_MASK } from "../engine/addon";
import type { Engine } from "../engine/engine";
import { Job } from "../engine/job";
import { QueryRunnerAlreadyReleasedError } from "../errors/state-errors";
import type { IsolationLevel } from "./options";
import type { QueryRunner } from "./query-runner";
import { currentScope, type Scope } from "./scope";

/** Runs statements in order on one leased connection. A lease that is garbage collected rolls back and returns it. */
export class RunnerSession extends EngineSession {
  /** The scopes of the savepoints that `transaction()` has open. */
  readonly savepoints: Scope[] = [];
  private engine: Engine | undefined;
  private handle: unknown;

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

  /** A change to the lease, which is no statement. */
  async perform(op: Op): Promise<void> {
    await this.open().perform(op, this.handle);
  }

  async release(): Promise<void> {
    if (this.engine?.isClosed === false) await this.engine.perform(Op.Release, this.handle);
  }

  protected override get lease(): unknown {
    return this.handle;
  }

  protected override admit(job: Job): Engine {
    if (this.savepoints.length > 0 && (job.op & OP_MASK) <= Op.Raw && !job.plan?.readOnly) {
      const writer = currentScope();
      for (const scope of this.savepoints)
        scope.holdsForeignWrite ||= scope.isOpen && !scope.isAround(writer);
    }
    return this.open();
  }

  private open(): Engine {
    if (this.runner.isReleased) throw new QueryRunnerAlreadyReleasedError();
    this.engine ??= this.dataSource.engine;
    this.handle ??= this.engine.native.lease(this.runner.getReplicationMode() === "slave");
    return this.engine;
  }
}
