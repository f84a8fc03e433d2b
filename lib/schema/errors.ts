import { OrmError } from "../errors/orm-error";

/** A schema change that cannot be made as it was asked for. */
export class SchemaError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_SCHEMA_ERROR");
  }
}

export function bulleted(lines: readonly string[]): string {
  return lines.map((line) => `\n  - ${line}`).join("");
}

/** Synchronizing would destroy stored values. Nothing has been changed. */
export class DestructiveChangeError extends OrmError {
  constructor(readonly changes: string[]) {
    super(
      `The schema was not synchronized, because these steps would destroy stored values:${bulleted(changes)}\n` +
        `Move the values with a migration, or accept the loss with the option "allowDataLoss: true" ` +
        `(--allow-data-loss on the command line).`,
      "ORM_DESTRUCTIVE_CHANGE",
    );
  }
}
