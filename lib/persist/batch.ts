import { DEFAULT } from "../engine/session";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr } from "../query/form";
import type { Slots } from "../query/slots";
import { columnsOf, positionOf } from "./columns";
import { habitsOf } from "./families";
import { bind, exprOf, givenValue, readerOf, SqlValue } from "./values";

/** Rows to insert, column by column. A column that no row provides is left out. */
export interface Batch {
  readonly metadata: EntityMetadata;
  readonly count: number;
  readonly columns: readonly ColumnMetadata[];
  /** For each column, one bound value, `SqlValue` or `DEFAULT` per row. */
  readonly cells: readonly unknown[][];
  /** As `cells`, but with `DEFAULT` also where a transformer or a filler made a value of nothing. */
  readonly given?: readonly unknown[][];
  /** The columns in which some cell is a `SqlValue`. */
  readonly computed: readonly ColumnMetadata[];
}

export interface Gathering {
  /** By default, all that can be inserted. */
  columns?: readonly ColumnMetadata[];
  keepKeys?: boolean;
  /** The bound value of a foreign key, where it is not the one that the row holds. */
  foreignKey?(index: number, column: ColumnMetadata): unknown;
}

/** What an insert writes where the entity has no value, if that is not the column's default. */
function fillerOf(column: ColumnMetadata): (() => unknown) | undefined {
  if (column.generateValue) return () => column.toDatabase(column.generateValue!());
  if (column.isVersion || (column.isTreeLevel && column.default === undefined)) return () => 1;
  // Until its tree places a node, it lies outside every interval.
  return column.isNestedSetLeft || column.isNestedSetRight ? () => 0 : undefined;
}

function discriminatorOf(metadata: EntityMetadata, column: ColumnMetadata, row: ObjectLiteral): unknown {
  return metadata.findInheritanceMetadata(row).discriminatorValue ?? bind(column, givenValue(column, row));
}

/** Binds and checks every value, so that a bad row fails before anything is sent. */
export function gather(metadata: EntityMetadata, rows: readonly ObjectLiteral[], how: Gathering = {}): Batch {
  const { insertable, serial } = columnsOf(metadata);
  const { sequences, zeroGenerates } = habitsOf(metadata.dataSource);
  const count = rows.length;
  const columns: ColumnMetadata[] = [];
  const cells: unknown[][] = [];
  const given: unknown[][] = [];
  const computed: ColumnMetadata[] = [];
  for (const column of how.columns ?? insertable) {
    if (column === serial && sequences && !how.keepKeys && !how.columns) continue;
    const read = readerOf(column);
    const fill = fillerOf(column);
    const foreignKey = column.relationMetadata && how.foreignKey;
    const isAutomatic = column.isGenerated || column.isCreateDate || column.isUpdateDate || column.isVersion;
    const absentKey = column === serial && zeroGenerates ? 0 : null;
    const list = new Array<unknown>(count);
    let provided = false;
    let hasSql = false;
    for (let index = 0; index < count; index++) {
      const row = rows[index]!;
      let cell = column.isDiscriminator
        ? discriminatorOf(metadata, column, row)
        : foreignKey?.(index, column);
      if (cell === undefined) {
        const value = read(row);
        if (value !== undefined || column.transformer) cell = bind(column, value);
      }
      if (isAutomatic && !column.isNullable && (cell === null || cell === absentKey)) cell = undefined;
      if (cell === undefined && fill) cell = fill();
      if (cell === undefined) cell = DEFAULT;
      else provided = true;
      if (cell instanceof SqlValue) hasSql = true;
      list[index] = cell;
    }
    if (!provided) continue;
    columns.push(column);
    cells.push(list);
    const mayMakeUp = column.transformer || column.isTreeLevel;
    given.push(
      mayMakeUp ? list.map((cell, index) => (read(rows[index]!) === undefined ? DEFAULT : cell)) : list,
    );
    if (hasSql) computed.push(column);
  }
  return { metadata, count, columns, cells, given, computed };
}

export function cellsOf(batch: Batch, column: ColumnMetadata): unknown[] | undefined {
  return batch.cells[positionOf(batch.columns, column)];
}

/** The rows at `indexes`, without the columns that none of them provides. */
export function subset(batch: Batch, indexes: readonly number[]): Batch {
  const pick = (list: unknown[]): unknown[] => indexes.map((index) => list[index]);
  const isKept = (_: unknown, at: number): boolean =>
    indexes.some((index) => batch.cells[at]![index] !== DEFAULT);
  return {
    ...batch,
    count: indexes.length,
    columns: batch.columns.filter(isKept),
    cells: batch.cells.filter(isKept).map(pick),
    given: batch.given?.filter(isKept).map(pick),
  };
}

/** The columns that the rows themselves give a value. */
export function givenColumns({ columns, cells, given = cells }: Batch): ColumnMetadata[] {
  return columns.filter((_, at) => given[at]!.some((cell) => cell !== DEFAULT));
}

/** The columns in which some row gets a value, other than null, that it did not give. */
export function madeUpColumns({ columns, cells, given = cells }: Batch): ColumnMetadata[] {
  return columns.filter(
    (_, at) =>
      given[at] !== cells[at] &&
      cells[at]!.some((cell, index) => cell !== null && cell !== given[at]![index]),
  );
}

/** Each row's values in `columns`. It is undefined where one of them is null, missing or SQL. */
export function keysIn(batch: Batch, columns: readonly ColumnMetadata[]): (unknown[] | undefined)[] {
  const lists = columns.map((column) => cellsOf(batch, column));
  return Array.from({ length: batch.count }, (_, index) => {
    const key = lists.map((list) => list?.[index] ?? DEFAULT);
    return key.some((cell) => cell === DEFAULT || cell instanceof SqlValue) ? undefined : key;
  });
}

/** The rows of a VALUES list. */
export function spellOut({ cells, count }: Pick<Batch, "cells" | "count">, slots: Slots): Expr[][] {
  return Array.from({ length: count }, (_, index) => cells.map((list) => exprOf(list[index], slots)));
}
