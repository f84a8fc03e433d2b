import type { DataSource } from "../data-source/data-source";
import type { QueryRunner } from "../transaction/query-runner";
import type { BaseEvent } from "./events";

/** One round of calls to listeners and subscribers: all are called in turn, then all are awaited. */
export class Round {
  private readonly pending: unknown[] = [];
  private lent: QueryRunner | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly runner: QueryRunner | undefined,
  ) {}

  /** Work on the pool has no runner, so its events get one that lasts for the round. It connects only if used. */
  event<Details extends object>(details: Details): BaseEvent & Details {
    const { dataSource } = this;
    const queryRunner = this.runner ?? (this.lent ??= dataSource.createQueryRunner());
    const { manager } = this.runner ?? dataSource;
    return { dataSource, connection: dataSource, queryRunner, manager, ...details };
  }

  add(result: unknown): void {
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === "function") this.pending.push(result);
  }

  /** Gives undefined if there is nothing to wait for. */
  run(calls: (round: Round) => void): Promise<void> | undefined {
    try {
      calls(this);
    } catch (error) {
      this.pending.unshift(Promise.reject(error));
    }
    return this.pending.length > 0 || this.lent ? this.settle() : undefined;
  }

  // Waits for all even if one fails, or the others' statements would arrive after the rollback.
  private async settle(): Promise<void> {
    const results = await Promise.allSettled(this.pending);
    await this.lent?.release();
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}
