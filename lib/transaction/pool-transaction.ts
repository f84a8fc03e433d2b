import type { DataSource } from "../data-source/data-source";
import type { Session } from "../engine/session";
import type { QueryRunner } from "./query-runner";

const BEGINS = /^\s*(BEGIN|START\s+TRANSACTION)[\w\s,]*;?\s*$/i;
const ENDS = /^\s*(COMMIT|END|ROLLBACK)(\s+(TRANSACTION|WORK))?\s*;?\s*$/i;

/**
 * A BEGIN sent to a pool has a meaning only if the pool has one connection, as on SQLite. Then every call belongs to
 * that transaction, until a COMMIT or a ROLLBACK is sent the same way.
 */
export class PoolTransaction {
  runner: QueryRunner | undefined = undefined;

  constructor(private readonly dataSource: DataSource) {}

  /** Whether this text, sent without a runner, starts or ends the transaction. */
  isControlledBy(text: string): boolean {
    return this.runner ? ENDS.test(text) : BEGINS.test(text) && this.dataSource.poolStats().max === 1;
  }

  async control<T>(send: (session: Session) => Promise<T>): Promise<T> {
    const runner = this.runner ?? this.dataSource.createQueryRunner();
    const begins = runner !== this.runner;
    this.runner = begins ? runner : undefined;
    let staysOpen = false;
    try {
      const result = await send(runner.session);
      staysOpen = begins;
      return result;
    } finally {
      if (!staysOpen && this.runner === runner) this.runner = undefined;
      if (!staysOpen) await runner.release();
    }
  }
}
