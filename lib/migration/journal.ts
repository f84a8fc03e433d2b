import type { QueryRunner } from "../transaction/query-runner";

const READS = /^[\s(]*(?:select|show|explain|pragma|describe)\b/i;
const DEFINES = /^\s*(?:create|alter|drop|rename|truncate)\b(?!\s+temporary\b)/i;

/** Notes what a migration sends through its runner, to tell after a failure how far it got. */
export class Journal {
  /** The statements that succeeded and may have changed something. */
  readonly applied: string[] = [];
  /** MySQL commits before such a statement, even if it then fails, and carries on outside a transaction. */
  triedDdl = false;

  async watch(runner: QueryRunner, work: () => Promise<unknown>): Promise<void> {
    const own = Object.getOwnPropertyDescriptor(runner, "query");
    const query = runner.query.bind(runner) as (sql: unknown, ...rest: unknown[]) => Promise<unknown>;
    const noted = async (sql: unknown, ...rest: unknown[]): Promise<unknown> => {
      if (typeof sql !== "string") return query(sql, ...rest);
      this.triedDdl ||= DEFINES.test(sql);
      const result = await query(sql, ...rest);
      if (!READS.test(sql)) this.applied.push(sql);
      return result;
    };
    Object.defineProperty(runner, "query", { value: noted, configurable: true, writable: true });
    try {
      await work();
    } finally {
      if (own) Object.defineProperty(runner, "query", own);
      else Reflect.deleteProperty(runner, "query");
    }
  }
}
