import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Assignment, Expr, Output } from "../query/form";

/** An entity's columns, sorted by the part that they play in writes. */
export interface WriteColumns {
  /** Those in the table. */
  readonly stored: readonly ColumnMetadata[];
  readonly insertable: readonly ColumnMetadata[];
  /** Those that `save` compares with the stored row. */
  readonly updatable: readonly ColumnMetadata[];
  /** Those whose value only the database knows, after an insert and after an update. */
  readonly afterInsert: readonly ColumnMetadata[];
  readonly afterUpdate: readonly ColumnMetadata[];
  /** Those that are null unless an insert says otherwise. */
  readonly nullByDefault: readonly ColumnMetadata[];
  /** Those that a loaded entity has. */
  readonly selected: readonly ColumnMetadata[];
  readonly serial: ColumnMetadata | undefined;
}

const cache = new WeakMap<EntityMetadata, WriteColumns>();

export function columnsOf(metadata: EntityMetadata): WriteColumns {
  let columns = cache.get(metadata);
  if (!columns) cache.set(metadata, (columns = sortColumns(metadata)));
  return columns;
}

function sortColumns(metadata: EntityMetadata): WriteColumns {
  const stored = union(metadata.columns.filter((column) => !column.isVirtualProperty));
  const writable = stored.filter((column) => !column.asExpression);
  const returned = metadata.getInsertionReturningColumns();
  const properties = stored.filter((column) => !column.isVirtual && metadata.isOwnMember(column));
  const afterInsert = properties.filter((column) => column.isTenant || returned.includes(column));
  return {
    stored,
    insertable: writable.filter((column) => column.isInsert),
    updatable: writable.filter(
      (column) => column.isUpdate && !column.isPrimary && (!column.isVirtual || column.relationMetadata),
    ),
    afterInsert,
    afterUpdate: stored.filter(
      (column) => column.isVersion || column.isUpdateDate || column.asExpression || column.onUpdate,
    ),
    nullByDefault: properties.filter((column) => column.isNullable && !afterInsert.includes(column)),
    selected: stored.filter((column) => column.isDiscriminator || (column.isSelect && !column.isVirtual)),
    serial: stored.find((column) => column.generationStrategy === "increment"),
  };
}

/** Each column once. Classes that share a table each have their own object for a column, so names decide. */
export function union(...lists: (readonly ColumnMetadata[])[]): ColumnMetadata[] {
  const byName = new Map<string, ColumnMetadata>();
  for (const column of lists.flat())
    if (!byName.has(column.databaseName)) byName.set(column.databaseName, column);
  return [...byName.values()];
}

export function positionOf(columns: readonly ColumnMetadata[], { databaseName }: ColumnMetadata): number {
  return columns.findIndex((column) => column.databaseName === databaseName);
}

let lastId = 0;
const ids = new WeakMap<ColumnMetadata, string>();

/** Stands for a list of columns in the key of a plan. */
export function shapeOf(columns: readonly ColumnMetadata[]): string {
  let shape = "";
  for (const column of columns) {
    let id = ids.get(column);
    if (id === undefined) ids.set(column, (id = `${(lastId++).toString(36)},`));
    shape += id;
  }
  return shape;
}

/** The entity that owns the table, through which a statement reaches the rows of all its classes. */
export function tableOf(metadata: EntityMetadata): EntityMetadata {
  return metadata.parentEntityMetadata ?? metadata;
}

export function namesOf(columns: readonly ColumnMetadata[]): string[] {
  return columns.map((column) => column.databaseName);
}

/** The column in the row that is being written. */
export function own(column: ColumnMetadata): Expr {
  return { column: [null, column.databaseName] };
}

export function outputsOf(columns: readonly ColumnMetadata[], alias: string | null = null): Output[] {
  return columns.map((column) => ({ expr: { column: [alias, column.databaseName] } }));
}

/** Counts the version up and sets the update date, unless they are among the `assigned` names. */
export function upkeep(
  { versionColumn, updateDateColumn }: EntityMetadata,
  assigned: readonly string[],
): Assignment[] {
  const set: Assignment[] = [];
  if (versionColumn && !assigned.includes(versionColumn.databaseName)) {
    set.push([versionColumn.databaseName, { arithmetic: [own(versionColumn), "+", { literal: 1 }] }]);
  }
  if (updateDateColumn && !assigned.includes(updateDateColumn.databaseName)) {
    set.push([updateDateColumn.databaseName, "now"]);
  }
  return set;
}

/** For bookkeeping, which is no change of the entity: keeps MySQL's ON UPDATE clauses from firing. */
export function standstill(metadata: EntityMetadata): Assignment[] {
  const automatic = columnsOf(metadata).stored.filter((column) => column.onUpdate);
  return automatic.map((column) => [column.databaseName, own(column)]);
}
