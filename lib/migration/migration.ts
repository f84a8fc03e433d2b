import type { QueryRunner } from "../transaction/query-runner";

export type MigrationTransactionMode = "all" | "each" | "none";

export interface MigrationInterface {
  /** Ends in a 13-digit timestamp, which sets the order. The class's name by default. */
  name?: string;
  /** Overrides the transaction mode for this migration, unless that mode is "all". */
  transaction?: boolean;
  up(queryRunner: QueryRunner): Promise<unknown>;
  down(queryRunner: QueryRunner): Promise<unknown>;
}

/** A migration in the source code, or a row of the migrations table. Only the latter has an `id`. */
export class Migration {
  constructor(
    public id: number | undefined,
    public timestamp: number,
    public name: string,
    public instance?: MigrationInterface,
    public transaction?: boolean,
  ) {}
}
