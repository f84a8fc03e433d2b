import { OrmError } from "../errors/orm-error";
import { bulleted } from "../schema/errors";
import type { Migration } from "./migration";

export class ForbiddenTransactionModeOverrideError extends OrmError {
  constructor(migrations: Migration[]) {
    super(
      `Migrations ${migrations.map(({ name }) => `"${name}"`).join(", ")} override the transaction mode, but the ` +
        `global transaction mode is "all". Set "migrationsTransactionMode" to "each" or "none".`,
      "ORM_INVALID_CONFIG",
    );
  }
}

/** What a failed run left behind. */
export interface Aftermath {
  /** Statements of the failed migration that could not be rolled back. */
  applied: string[];
  /** Earlier migrations of the same run that stay applied. */
  completed: string[];
  /** Earlier migrations of the same run that were rolled back with it. */
  undone: string[];
  /** False if the migration ran outside a transaction, or the database committed part of it. */
  rolledBack: boolean;
}

function explain(name: string, cause: unknown, statement: string | undefined, aftermath: Aftermath): string {
  const { applied, completed, undone, rolledBack } = aftermath;
  const lines = [`Migration "${name}" failed: ${cause instanceof Error ? cause.message : String(cause)}`];
  if (statement) lines.push(`Statement: ${statement}`);
  if (rolledBack) lines.push("It was rolled back.");
  else if (applied.length === 0) lines.push("None of its statements had been applied.");
  else
    lines.push(`It could not be rolled back. These statements had already been applied:${bulleted(applied)}`);
  if (undone.length > 0) lines.push(`Rolled back with it: ${undone.join(", ")}.`);
  if (completed.length > 0) lines.push(`Completed before it, and still applied: ${completed.join(", ")}.`);
  return lines.join("\n");
}

/** `cause` is what the migration threw. */
export class MigrationFailedError extends OrmError implements Aftermath {
  /** The statement that the database refused, if that was the failure. */
  readonly query: string | undefined;
  declare readonly applied: string[];
  declare readonly completed: string[];
  declare readonly undone: string[];
  declare readonly rolledBack: boolean;

  constructor(
    readonly migration: string,
    cause: unknown,
    aftermath: Aftermath,
  ) {
    const query = (cause as { query?: string } | undefined)?.query;
    super(explain(migration, cause, query, aftermath), "ORM_MIGRATION_FAILED", { cause });
    this.query = query;
    Object.assign(this, aftermath);
  }
}
