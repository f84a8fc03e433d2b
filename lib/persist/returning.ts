import { EntityPropertyNotFoundError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Output } from "../query/form";
import { columnsOf, union } from "./columns";
import { ReturningStatementNotSupportedError } from "./errors";
import type { WriteRequest, WriteTarget } from "./requests";

/** What a caller wants back: columns of the entity, or else whatever its own SQL yields. */
export interface Returning {
  columns: readonly ColumnMetadata[];
  others: Output[];
}

export function metadataOf(target: WriteTarget): EntityMetadata | undefined {
  return Array.isArray(target) ? undefined : target;
}

export function tableFor(target: WriteTarget): number | string[] {
  return Array.isArray(target) ? target : target.id;
}

/** By property path, or else by column name. A relation stands for its join columns. */
function find(metadata: EntityMetadata, name: string): readonly ColumnMetadata[] {
  if (name === "*") return columnsOf(metadata).stored;
  const columns = metadata
    .findColumnsWithPropertyPath(name)
    .filter((column) => !column.entityMetadata.isJunction || metadata.isJunction);
  const named = columns.length > 0 ? undefined : metadata.findColumnWithDatabaseName(name);
  return named ? [named] : columns;
}

export function requireColumns(metadata: EntityMetadata, names: readonly string[]): ColumnMetadata[] {
  return union(
    names.flatMap((name) => {
      const columns = find(metadata, name);
      if (columns.length === 0) throw new EntityPropertyNotFoundError(name, metadata);
      return columns;
    }),
  );
}

export function readReturning(
  { target, returning }: WriteRequest,
  isSupported: boolean,
  statement: string,
): Returning | undefined {
  if (!returning?.length) return undefined;
  if (!isSupported) throw new ReturningStatementNotSupportedError(statement);
  const metadata = metadataOf(target);
  if (Array.isArray(returning)) {
    if (metadata) return { columns: requireColumns(metadata, returning), others: [] };
    return {
      columns: [],
      others: returning.map((name) => ({ expr: name === "*" ? { parts: ["*"] } : { name: [name] } })),
    };
  }
  const names = returning.split(",").map((name) => name.trim().replace(/^(["`])(.*)\1$/, "$2"));
  if (metadata && names.every((name) => find(metadata, name).length > 0)) {
    return { columns: requireColumns(metadata, names), others: [] };
  }
  return { columns: [], others: [{ expr: { text: { sql: returning } } }] };
}

/** The outputs of a statement whose rows are read by name. */
export function namedOutputs({ columns, others }: Returning): Output[] {
  return [
    ...columns.map(({ databaseName: as }): Output => ({ expr: { column: [null, as] }, as })),
    ...others,
  ];
}
