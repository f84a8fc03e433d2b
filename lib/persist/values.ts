/** Values on their way between entities and statements. A "bound" value is one that the engine can take. */
import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord, objectAt } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { DEFAULT } from "../engine/session";
import type { Expr } from "../query/form";
import type { Slots } from "../query/slots";
import { type Fragment, fragmentToExpr, isFragment } from "../sql/fragment";
import { accessOf } from "./access";
import type { Journal } from "./journal";
import { makerOf } from "./requests";

/** The cells of one row, as the engine gave them. */
export type Row = unknown[];

/** SQL that stands in place of a value. */
export class SqlValue {
  constructor(
    private readonly source: Function | Fragment,
    private readonly column?: ColumnMetadata,
  ) {}

  toExpr(slots: Slots): Expr {
    const { source, column } = this;
    if (typeof source !== "function") return fragmentToExpr(source, slots);
    const make = makerOf(source);
    if (make) return make(slots, column!);
    const sql: unknown = source();
    if (isFragment(sql)) return fragmentToExpr(sql, slots);
    if (typeof sql === "string" || typeof sql === "number") return { text: { sql: String(sql) } };
    const subject = column ? ` for ${column.label}` : "";
    throw new InvalidValueError(
      `A function given as the value${subject} must return SQL, not ${describeType(sql)}.`,
    );
  }
}

/** An object of no class, from whichever realm. */
export function isPlain(value: unknown): boolean {
  return isRecord(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}

export function isSql(value: unknown): value is Function | Fragment {
  return typeof value === "function" || (typeof value === "object" && isFragment(value));
}

/** A bound value, a `SqlValue`, or undefined. */
export function bind(column: ColumnMetadata, value: unknown): unknown {
  return isSql(value) ? new SqlValue(value, column) : column.toDatabase(value);
}

export function exprOf(bound: unknown, slots: Slots): Expr {
  if (bound === DEFAULT) return "default";
  return bound instanceof SqlValue ? bound.toExpr(slots) : slots.value(bound);
}

/** The value that `entity` gives a column. */
export function givenValue(column: ColumnMetadata, entity: ObjectLiteral): unknown {
  const value: unknown = column.getEntityValue(entity);
  const relation = column.relationMetadata;
  if (value !== undefined || !relation) return value;
  const related: unknown = relation.getEntityValue(entity);
  if (related !== undefined) return isSql(related) ? related : undefined;
  // `depotId` reaches the foreign key of `depot` without being declared, unless it is a read-only `@RelationId`.
  const name = `${relation.propertyName}Id`;
  const id: unknown = column.isVirtual ? objectAt(entity, relation.holderPath)?.[name] : undefined;
  if (id === undefined || relation.joinColumns.length > 1) return undefined;
  const { relationIds, columns } = column.entityMetadata;
  return [...relationIds, ...columns].some((member) => member.propertyName === name) ? undefined : id;
}

/** `givenValue`, for use on many entities. */
export function readerOf(column: ColumnMetadata): (entity: ObjectLiteral) => unknown {
  return column.referencedColumn ? (entity) => givenValue(column, entity) : accessOf(column).get;
}

/** The bound value of `key` in a related entity, for which its bare id may stand. */
export function keyValue(key: ColumnMetadata, related: unknown): unknown {
  const value: unknown = isRecord(related) ? key.getEntityValue(related) : related;
  return value === undefined || value === null ? undefined : key.toDatabase(value);
}

/** The bound primary key of an entity, if it holds a whole one. A generated key of 0 or "" is none yet. */
export function ownKeyOf({ primaryColumns }: EntityMetadata, entity: ObjectLiteral): unknown[] | undefined {
  const key: unknown[] = [];
  for (const column of primaryColumns) {
    const value = givenValue(column, entity);
    if (value === undefined || value === null || isSql(value) || (column.isGenerated && !value))
      return undefined;
    key.push(column.toDatabase(value));
  }
  return key;
}

/** The `@Version` that an entity holds, and that its row must therefore have. */
export function guardOf({ versionColumn }: EntityMetadata, entity: ObjectLiteral): unknown {
  return versionColumn?.guardsWrites
    ? (versionColumn.toDatabase(versionColumn.getEntityValue(entity)) ?? undefined)
    : undefined;
}

/** What a relation's value holds, whether it is a list, one entity or null. */
export function itemsOf(relation: RelationMetadata, value: unknown): readonly unknown[] {
  if (value === null || value === undefined) return [];
  if (Array.isArray(value) !== relation.isToMany) {
    const wanted = relation.isToMany ? "an array" : "one entity";
    throw new InvalidValueError(`${relation.label} holds ${wanted}, not ${describeType(value)}.`);
  }
  return Array.isArray(value) ? value : [value];
}

export function fromCell(column: ColumnMetadata, cell: unknown): unknown {
  return column.fromDatabase ? column.fromDatabase(cell) : cell;
}

/** Puts the cells of each row on the entity at its index, where there are both. */
export function land(
  entities: readonly (ObjectLiteral | undefined)[],
  columns: readonly ColumnMetadata[],
  rows: readonly (Row | undefined)[],
  journal?: Journal,
): void {
  for (let at = 0; at < columns.length; at++) {
    const column = columns[at]!;
    if (column.isVirtual) continue;
    const access = accessOf(column);
    for (let index = 0; index < rows.length; index++) {
      const entity = entities[index];
      const row = rows[index];
      if (!entity || !row) continue;
      journal?.note(access, entity);
      access.set(entity, fromCell(column, row[at]));
    }
  }
}

/** The cells of `row` by property, in plain objects. */
export function toPartial(columns: readonly ColumnMetadata[], row: Row): ObjectLiteral {
  const partial: ObjectLiteral = {};
  for (let at = 0; at < columns.length; at++) {
    const column = columns[at]!;
    let holder = partial;
    for (const name of column.holderPath) holder = holder[name] ??= {};
    if (column.isVirtual && column.referencedColumn) {
      const related: ObjectLiteral | null = row[at] === null ? null : (holder[column.propertyName] ?? {});
      if (related) column.referencedColumn.setEntityValue(related, fromCell(column, row[at]));
      holder[column.propertyName] = related;
    } else if (!column.isVirtual) holder[column.propertyName] = fromCell(column, row[at]);
  }
  return partial;
}

/** The cells of `row` by column name. */
export function toRaw(columns: readonly ColumnMetadata[], row: Row): ObjectLiteral {
  const raw: ObjectLiteral = {};
  for (let at = 0; at < columns.length; at++) raw[columns[at]!.databaseName] = row[at];
  return raw;
}
