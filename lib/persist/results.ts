/* oxlint-disable typescript/no-explicit-any -- `raw` differs by database, and is untyped in TypeORM */
import type { ObjectLiteral } from "../metadata/types";

export class InsertResult {
  /** Each row's primary key, in input order. It is undefined for a row whose key is unknown, as after a skip. */
  identifiers: ObjectLiteral[] = [];
  /** The values that the database made for each row, by property. */
  generatedMaps: ObjectLiteral[] = [];
  /** The returned rows by column name. Without any: MySQL's header, or SQLite's last rowid. */
  raw: any = [];
  affected = 0;
}

export class UpdateResult {
  /** The returned rows, by property and through transformers. */
  generatedMaps: ObjectLiteral[] = [];
  /** The returned rows, by column name. */
  raw: any = [];
  affected?: number = 0;
}

export class DeleteResult {
  /** The returned rows, by column name. */
  raw: any = [];
  affected?: number | null = 0;
}
