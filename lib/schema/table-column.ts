import type { ColumnMetadata } from "../metadata/column-metadata";

import { defaultOf } from "./defaults";

export interface TableColumnOptions {
  name: string;
  type: string;
  /** SQL, so a string needs its own quotes: `"'new'"`. */
  // oxlint-disable-next-line typescript/no-explicit-any -- as in TypeORM
  default?: any;
  onUpdate?: string;
  isNullable?: boolean;
  isGenerated?: boolean;
  generationStrategy?: "uuid" | "increment" | "rowid" | "identity";
  isPrimary?: boolean;
  isUnique?: boolean;
  isArray?: boolean;
  comment?: string;
  length?: string;
  charset?: string;
  collation?: string;
  precision?: number | null;
  scale?: number;
  unsigned?: boolean;
  enum?: string[];
  enumName?: string;
  primaryKeyConstraintName?: string;
  foreignKeyConstraintName?: string;
  asExpression?: string;
  generatedType?: "VIRTUAL" | "STORED";
  generatedIdentity?: "ALWAYS" | "BY DEFAULT";
  spatialFeatureType?: string;
  srid?: number;
}

/** Copies the options that are set. Arrays are copied too, so that a clone shares nothing with its source. */
export function assignOptions(target: object, options: object | undefined): void {
  for (const [key, value] of Object.entries(options ?? {})) {
    if (value !== undefined) Reflect.set(target, key, Array.isArray(value) ? [...value] : value);
  }
}

/** A column as the database has it, or as a migration wants it. */
export class TableColumn implements TableColumnOptions {
  declare name: string;
  declare type: string;
  declare default?: TableColumnOptions["default"];
  declare onUpdate?: string;
  declare generationStrategy?: TableColumnOptions["generationStrategy"];
  declare comment?: string;
  declare charset?: string;
  declare collation?: string;
  declare precision?: number | null;
  declare scale?: number;
  declare enum?: string[];
  declare enumName?: string;
  declare primaryKeyConstraintName?: string;
  declare asExpression?: string;
  declare generatedType?: "VIRTUAL" | "STORED";
  declare generatedIdentity?: "ALWAYS" | "BY DEFAULT";
  declare spatialFeatureType?: string;
  declare srid?: number;
  isNullable = false;
  isGenerated = false;
  isPrimary = false;
  isUnique = false;
  isArray = false;
  unsigned = false;
  length = "";

  constructor(options?: TableColumnOptions) {
    assignOptions(this, options);
  }

  clone(): TableColumn {
    return new TableColumn(this);
  }
}

/** Uniqueness is left out: an entity's metadata lists it among the table's constraints. */
export function columnOptionsOf(column: ColumnMetadata): TableColumnOptions {
  return {
    name: column.databaseName,
    type: column.databaseType,
    default: defaultOf(column),
    onUpdate: column.onUpdate,
    isNullable: column.isNullable,
    isGenerated: column.isGenerated,
    generationStrategy:
      column.isGenerated && column.generatedIdentity ? "identity" : column.generationStrategy,
    generatedIdentity: column.generatedIdentity,
    isPrimary: column.isPrimary,
    isArray: column.isArray,
    comment: column.comment,
    length: column.length,
    charset: column.charset,
    collation: column.collation,
    precision: column.precision,
    scale: column.scale,
    unsigned: column.unsigned,
    enum: column.enum?.map(String),
    enumName: column.enumName,
    primaryKeyConstraintName: column.primaryKeyConstraintName,
    asExpression: column.asExpression,
    generatedType: column.generatedType,
    spatialFeatureType: column.spatialFeatureType,
    srid: column.srid,
  };
}
