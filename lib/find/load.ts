import type { CallOptions, Plan, RowReader, Session } from "../engine/session";
import type { Hydration, Pending } from "../hydrate/layout";
import type { EntityReader } from "../hydrate/readers";
import type { BaseManager } from "../manager/base-manager";
import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";

/** What the statements of one find share. */
export interface Load {
  readonly manager: BaseManager;
  readonly session: Pick<Session, "read">;
  /** The values of the find's filter. */
  readonly values?: readonly unknown[];
  readonly call?: CallOptions;
}

/** Adds something to entities that an earlier statement read. `keys` are as in `Pending`. */
export interface FollowUp {
  load(load: Load, owners: readonly ObjectLiteral[], keys: readonly unknown[]): Promise<void> | undefined;
}

/** One select, with the reader of its rows and what must follow. It is made once per shape. */
export interface Statement {
  readonly plan: Plan;
  readonly read: EntityReader;
  /** One for each queue that `read` fills. A statement with keys of its own has one more queue, for those. */
  readonly followUps: readonly FollowUp[];
  readonly queues: number;
  /** `read` needs no `Reading`. */
  readonly standalone: boolean;
}

/** One run of a statement: it collects the entities that wait for more. */
export class Reading implements Hydration {
  readonly runner: QueryRunner | undefined;
  readonly pending: Pending[] = [];

  constructor(
    private readonly statement: Statement,
    private readonly load: Load,
  ) {
    this.runner = load.manager.queryRunner;
    for (let queue = 0; queue < statement.queues; queue++) this.pending.push({ owners: [], keys: [] });
  }

  /** Not a field: V8 puts a closure that is assigned to one in the old generation, where it keeps every entity alive. */
  reader(): RowReader<ObjectLiteral> {
    const { read } = this.statement;
    return (cells) => read(cells, this);
  }

  /** The statement's own key cells, row by row. */
  get keys(): unknown[] {
    return this.pending[this.statement.followUps.length]!.keys;
  }

  /**
   * Finishes the entities that were read. Follow-ups run side by side, and none holds a connection while it waits
   * for another, so no pool is too small.
   */
  complete(): Promise<unknown> | undefined {
    const { followUps } = this.statement;
    const running: Promise<void>[] = [];
    for (let index = 0; index < followUps.length; index++) {
      const { owners, keys } = this.pending[index]!;
      const work = owners.length > 0 ? followUps[index]!.load(this.load, owners, keys) : undefined;
      if (work) running.push(work);
    }
    return running.length > 1 ? allEnded(running) : running[0];
  }
}

/** Fails as the first did, but only once all have ended, so that no statement outlives the find or its transaction. */
async function allEnded(running: Promise<void>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(running)) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
}
