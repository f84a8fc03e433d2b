import type { QueryRunner } from "../transaction/query-runner";

const READS = /^[\s(]*(?:select|show|explain|pragma|describe)\b/i;
const DEFINES = /^\s*(?:create|alter|drop|rename|truncate)\b(?!\s+temporary\b)/i;
const COMMITS = /^\s*(?:commit|end)\b/i;

/** Notes what a migration sends through its runner, to tell after a failure how far it got. */
export class Journal {
  /** The statements that succeeded and may have changed something. */
  private readonly sent: string[] = [];
  /** MySQL commits before such a statement, even if it then fails, and carries on outside a transaction. */
  private triedDdl = false;
  /** How many of `sent` the migration committed by itself, if it ever did. */
  private committed: number | undefined;

  async watch(runner: QueryRunner, work: () => Promise<unknown>): Promise<void> {
    const query = runner.query.bind(runner) as (sql: unknown, ...rest: unknown[]) => Promise<unknown>;
    const start = runner.startTransaction.bind(runner);
    const commit = runner.commitTransaction.bind(runner);
    const watchers = {
      query: async (sql: unknown, ...rest: unknown[]): Promise<unknown> => {
        if (typeof sql !== "string") return query(sql, ...rest);
        this.triedDdl ||= DEFINES.test(sql);
        const result = await query(sql, ...rest);
        if (COMMITS.test(sql)) this.committed = Infinity;
        else if (!READS.test(sql)) this.sent.push(sql);
        return result;
      },
      commitTransaction: async (): Promise<void> => {
        await commit();
        if (!runner.isTransactionActive) this.committed = Infinity;
      },
      startTransaction: (...args: Parameters<QueryRunner["startTransaction"]>): Promise<void> => {
        if (!runner.isTransactionActive && this.committed !== undefined) this.committed = this.sent.length;
        return start(...args);
      },
    };

    const own = Object.getOwnPropertyDescriptors(runner);
    Object.assign(runner, watchers);
    try {
      await work();
    } finally {
      for (const name of Object.keys(watchers)) {
        if (own[name]) Object.defineProperty(runner, name, own[name]);
        else Reflect.deleteProperty(runner, name);
      }
    }
  }

  /** What stays of the migration after its transaction, if it had one that the run could roll back. */
  outcome(wasTransactional: boolean, transactionalDdl: boolean): { rolledBack: boolean; applied: string[] } {
    const isProtected = wasTransactional && (transactionalDdl || !this.triedDdl);
    const stays = isProtected ? this.committed : Infinity;
    return { rolledBack: stays === undefined, applied: this.sent.slice(0, stays ?? 0) };
  }
}
