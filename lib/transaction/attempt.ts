import { nextTurn } from "../engine/timers";
import type { EntityManager } from "../manager/entity-manager";
import type { IsolationLevel } from "./options";
import type { QueryRunner } from "./query-runner";
import type { Scope } from "./scope";

export type Work<T> = (manager: EntityManager) => Promise<T> | T;

/** One run of a callback, from its BEGIN or savepoint to the end of that. */
export class Attempt {
  /** True also where a subscriber threw after the commit. */
  committed = false;

  constructor(
    private readonly runner: QueryRunner,
    /** It has none if it is the first on a runner of its own, and not ambient. */
    private readonly scope: Scope | undefined,
  ) {}

  run<T>(work: Work<T>, isolationLevel: IsolationLevel | undefined): Promise<T> {
    // The scope spans the commit too, for the calls that subscribers make before it.
    return this.scope
      ? this.scope.run(() => this.steps(work, isolationLevel))
      : this.steps(work, isolationLevel);
  }

  private async steps<T>(work: Work<T>, isolationLevel: IsolationLevel | undefined): Promise<T> {
    const { runner } = this;
    const { session, depth: outerDepth } = runner;
    let isCommitting = false;
    try {
      await runner.startTransaction(isolationLevel);
      const result = await work(runner.manager);
      await this.drain();
      if (outerDepth === 0 && session.spoiled) throw session.spoiled;
      isCommitting = true;
      do await runner.commitTransaction();
      while (runner.depth > outerDepth);
      return result;
    } catch (error) {
      this.committed = isCommitting && runner.depth === outerDepth;
      if (runner.depth > outerDepth) await this.rollBack(outerDepth);
      throw error;
    } finally {
      if (outerDepth === 0) session.spoiled = undefined;
    }
  }

  private async rollBack(outerDepth: number): Promise<void> {
    const { runner, scope } = this;
    await this.drain();
    const failing = outerDepth > 0 ? scope : undefined;
    if (failing) failing.isFailing = true;
    // A failed rollback costs the connection, which ends the transaction too. The first error is the one to tell.
    while (runner.depth > outerDepth) await runner.rollbackTransaction().catch(() => {});
    if (failing) await nextTurn();
  }

  /** Work that the callback started and did not await must not be left half done on either side of the end. */
  private async drain(): Promise<void> {
    const { unfinished } = this.scope ?? this.runner.session;
    while (unfinished.size > 0) await Promise.allSettled(unfinished);
  }
}
