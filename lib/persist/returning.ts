import { EntityPropertyNotFoundError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Output } from "../query/form";
import { columnsOf, outputsOf, union } from "./columns";
import { ReturningStatementNotSupportedError } from "./errors";
import { habitsOf } from "./families";
import type { WriteRequest, WriteTarget } from "./requests";
import type { Row } from "./values";

/** What a caller wants back. */
export interface Returning {
  /** Those that are mapped to properties. */
  columns: readonly ColumnMetadata[];
  /** The caller's own SQL. If there is any, it alone makes the raw rows. */
  others: Output[];
}

export function metadataOf(target: WriteTarget): EntityMetadata | undefined {
  return Array.isArray(target) ? undefined : target;
}

export function tableInForm(target: WriteTarget): number | string[] {
  return Array.isArray(target) ? target : target.id;
}

/** By property path, or else by column name. A relation stands for its join columns. */
function find(metadata: EntityMetadata, name: string): readonly ColumnMetadata[] {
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
  if ([returning].flat().some((name) => name.trim() === "*")) {
    const isSpeltOut = metadata && habitsOf(metadata.dataSource).starLeads;
    const others: Output[] = isSpeltOut ? [] : [{ expr: { parts: ["*"] } }];
    return { columns: metadata ? columnsOf(metadata).stored : [], others };
  }
  if (Array.isArray(returning)) {
    if (metadata) return { columns: requireColumns(metadata, returning), others: [] };
    return {
      columns: [],
      others: returning.map((name) => ({ expr: { name: [name] } })),
    };
  }
  const names = returning.split(",").map((name) => name.trim().replace(/^(["`])(.*)\1$/, "$2"));
  if (metadata && names.every((name) => find(metadata, name).length > 0)) {
    return { columns: requireColumns(metadata, names), others: [] };
  }
  return { columns: [], others: [{ expr: { text: { sql: returning } } }] };
}

/** The outputs that make the raw rows. */
export function rawOutputs({ columns, others }: Returning): Output[] {
  return others.length > 0 ? others : outputsOf(columns);
}

/** Puts `columns` before the caller's outputs, whose number is unknown, under names that `takeCells` knows. */
export function beside(others: readonly Output[], columns: readonly ColumnMetadata[]): Output[] {
  return [...outputsOf(columns).map((output, at) => ({ ...output, as: `orm_${at}` })), ...others];
}

/** Takes the cells that `beside` added out of a row. */
export function takeCells(row: ObjectLiteral, width: number): Row {
  return Array.from({ length: width }, (_, at) => {
    const cell: unknown = row[`orm_${at}`];
    delete row[`orm_${at}`];
    return cell;
  });
}
