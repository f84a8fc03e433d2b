import { types } from "node:util";
import type { DataSource } from "../data-source/data-source";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Expr, Read, TableId } from "./form";

/** What the planner knows of the entities. `src/model/mod.rs` mirrors and explains it. */
export interface Model {
  tables: Table[];
  searchPath: boolean;
}

interface Table {
  entity: string;
  schema: string | undefined;
  name: string;
  columns: Column[];
  paths: Record<string, number>;
  relations: Record<string, Relation>;
  deletedAt: string | undefined;
  discriminator: [column: string, values: unknown[]] | undefined;
  tenancy: { column: string } | "schema" | undefined;
}

interface Column {
  name: string;
  type: string;
  array: boolean;
  primary: boolean;
  read: Read;
  srid: number | undefined;
  default: Expr | undefined;
  query: string[] | undefined;
}

interface Relation {
  junction?: Hop;
  target: Hop;
  owning: boolean;
}

interface Hop {
  table: TableId;
  on: [ours: string, theirs: string][];
}

/** No SQL text holds it. */
const ALIAS_MARK = "\0";

export function toModel(dataSource: DataSource): Model {
  return {
    tables: dataSource.entityMetadatas.map(toTable),
    searchPath: dataSource.options.tenantStrategy === "search_path",
  };
}

function toTable(metadata: EntityMetadata): Table {
  const { tablePath, tableName, discriminatorColumn } = metadata;
  // As in TypeORM, an entity's own name may be `schema.table`.
  const name = tablePath === tableName ? tableName.slice(tableName.lastIndexOf(".") + 1) : tableName;
  const classes = [metadata, ...metadata.childEntityMetadatas];
  return {
    entity: metadata.name,
    schema: tablePath === name ? undefined : tablePath.slice(0, -name.length - 1),
    name,
    columns: metadata.columns.map(toColumn),
    paths: pathsOf(metadata),
    relations: Object.fromEntries(
      metadata.relations.map((relation) => [relation.propertyPath, toRelation(relation)]),
    ),
    deletedAt: metadata.deleteDateColumn?.databaseName,
    discriminator:
      metadata.parentEntityMetadata && discriminatorColumn
        ? [discriminatorColumn.databaseName, classes.map((each) => each.discriminatorValue)]
        : undefined,
    tenancy: tenancyOf(metadata),
  };
}

function toColumn(column: ColumnMetadata): Column {
  return {
    name: column.databaseName,
    type: column.databaseType,
    array: column.isArray,
    primary: column.isPrimary,
    read: column.read,
    srid: column.srid,
    default: defaultOf(column),
    query: column.isVirtualProperty ? column.query?.(ALIAS_MARK).split(ALIAS_MARK) : undefined,
  };
}

/** For a database without the DEFAULT keyword. Like the table's own default, it skips transformers. */
function defaultOf({ default: value, type }: ColumnMetadata): Expr | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === "function") return { parts: [`(${value()})`] };
  if (types.isDate(value)) return { literal: value.toISOString().replace("T", " ").replace("Z", "") };
  if (types.isUint8Array(value)) return { parts: [`X'${Buffer.from(value).toString("hex")}'`] };
  if (typeof value === "bigint") return { parts: [String(value)] };
  if (typeof value !== "object") return { literal: value };
  return { literal: type === "simple-array" ? String(value) : JSON.stringify(value) };
}

/** A property wins over a relation, and both over a column's name in the database. */
function pathsOf({ columns, relations }: EntityMetadata): Record<string, number> {
  const paths = new Map(columns.map((column, index) => [column.databaseName, index]));
  const indexes = new Map(paths);
  const add = (path: string, column: ColumnMetadata | undefined): void => {
    const index = column && indexes.get(column.databaseName);
    if (index !== undefined) paths.set(path, index);
  };
  for (const { isWithJoinColumn, propertyPath, joinColumns } of relations) {
    if (!isWithJoinColumn) continue;
    add(propertyPath, joinColumns[0]);
    for (const column of joinColumns) add(`${propertyPath}.${column.referencedColumn!.propertyPath}`, column);
  }
  columns.forEach((column, index) => paths.set(column.propertyPath, index));
  return Object.fromEntries(paths);
}

function toRelation(relation: RelationMetadata): Relation {
  const { isOwning: owning, junctionEntityMetadata: junction } = relation;
  const { joinColumns, inverseJoinColumns } = owning ? relation : relation.inverseRelation!;
  const table = relation.inverseEntityMetadata.id;
  if (!junction) return { target: { table, on: (owning ? toKeys : fromKeys)(joinColumns) }, owning };
  const [near, far] = owning ? [joinColumns, inverseJoinColumns] : [inverseJoinColumns, joinColumns];
  return { junction: { table: junction.id, on: fromKeys(near) }, target: { table, on: toKeys(far) }, owning };
}

/** Joins the table that has these foreign-key columns. */
function fromKeys(columns: readonly ColumnMetadata[]): Hop["on"] {
  return columns.map((column) => [column.databaseName, column.referencedColumn!.databaseName]);
}

/** Joins the table that these foreign-key columns refer to. */
function toKeys(columns: readonly ColumnMetadata[]): Hop["on"] {
  return fromKeys(columns).map(([foreign, referenced]) => [referenced, foreign]);
}

function tenancyOf(metadata: EntityMetadata): Table["tenancy"] {
  if (metadata.tenantColumn) return { column: metadata.tenantColumn.databaseName };
  const strategy = metadata.dataSource.options.tenantStrategy;
  return (strategy === "schema_qualified" || strategy === "search_path") && !isShared(metadata)
    ? "schema"
    : undefined;
}

/** An entity that names its schema stays there, and a junction is shared if both its sides are. */
function isShared(metadata: EntityMetadata): boolean {
  const { isTenantExempt, tableMetadataArgs } = metadata.parentEntityMetadata ?? metadata;
  if (!metadata.isJunction) return isTenantExempt || tableMetadataArgs.schema !== undefined;
  return metadata.columns.every(({ referencedColumn: key }) => !key || isShared(key.entityMetadata));
}
