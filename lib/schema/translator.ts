import type { DataSource } from "../data-source/data-source";
import type { TableIndexTypes } from "../metadata/types";
import type { NamingStrategyInterface } from "../naming/naming-strategy";
import type {
  Catalog,
  ColumnDefinition,
  ForeignKeyDefinition,
  IndexDefinition,
  KeyDefinition,
  Name,
  RuleDefinition,
  TableDefinition,
  ViewDefinition,
} from "./definitions";
import { SchemaError } from "./errors";
import { type Feature, type Traits, traitsOf } from "./families";
import { nameOf, pathOf, placeOf } from "./names";
import { Table, type TableOptions } from "./table";
import type { TableColumnOptions } from "./table-column";
import {
  type TableCheckOptions,
  type TableExclusionOptions,
  type TableForeignKeyOptions,
  TableIndex,
  type TableIndexOptions,
  type TableUniqueOptions,
} from "./table-constraints";
import { View } from "./view";

export function isOnlyOver(constraint: { columnNames: string[] }, column: string): boolean {
  return constraint.columnNames.length === 1 && constraint.columnNames[0] === column;
}

/** No database can store a NUL in a comment. */
export function commentOf(text: string | null | undefined): string | undefined {
  return text?.replaceAll("\0", "") || undefined;
}

/** As TypeORM reports a default: without the casts that PostgreSQL adds to a function's arguments. */
function withoutCasts(sql: string | undefined): string | undefined {
  return sql?.replaceAll(/('(?:[^']|'')*')(?:::[a-z ]+(?=[,)]))?/g, (whole, literal: string) =>
    literal === "'now'" ? whole : literal,
  );
}

function numberOf(value: unknown): number | undefined {
  return value === undefined || value === null ? undefined : Number(value);
}

/** Translates between the public classes and the engine's definitions, and gives constraints their default names. */
export class Translator {
  readonly traits: Traits;

  constructor(private readonly dataSource: DataSource) {
    this.traits = traitsOf(dataSource);
  }

  get naming(): NamingStrategyInterface {
    return this.dataSource.namingStrategy;
  }

  table(table: TableOptions, id: Name = nameOf(this.dataSource, table)): TableDefinition {
    const { columns = [], checks = [], exclusions = [] } = table;
    const primary = columns.filter((column) => column.isPrimary);
    const definition: TableDefinition = {
      id,
      columns: columns.map((column) => this.column(id, column)),
      primaryKey: this.primaryKey(
        id,
        primary.map((column) => column.name),
        primary.find((column) => column.primaryKeyConstraintName)?.primaryKeyConstraintName,
      ),
      uniques: [],
      checks: checks.filter(() => this.admits(id, "check constraints")).map((check) => this.check(id, check)),
      exclusions: exclusions
        .filter(() => this.admits(id, "exclusion constraints"))
        .map((rule) => this.exclusion(id, rule)),
      indices: table.indices?.map((index) => this.index(id, index)) ?? [],
      foreignKeys: table.foreignKeys?.map((key) => this.foreignKey(id, key)) ?? [],
      comment: commentOf(table.comment),
      engine: table.engine,
      withoutRowid: table.withoutRowid,
    };
    for (const unique of table.uniques ?? []) this.addUnique(definition, unique);
    for (const { name, isUnique } of columns) {
      if (isUnique && !this.isUnique(definition, name)) this.addUnique(definition, { columnNames: [name] });
    }
    return definition;
  }

  column(table: Name, column: TableColumnOptions): ColumnDefinition {
    if (!column.name || typeof column.type !== "string" || !column.type) {
      throw new SchemaError(
        `Column "${column.name}" of "${pathOf(table)}" needs a name and a type, both as strings.`,
      );
    }
    const strategy = column.generationStrategy === "rowid" ? "identity" : column.generationStrategy;
    return {
      name: column.name,
      type: column.type,
      length: column.length ? String(column.length) : undefined,
      precision: numberOf(column.precision),
      scale: numberOf(column.scale),
      unsigned: column.unsigned,
      isArray: column.isArray,
      isNullable: column.isNullable,
      default: column.default === undefined || column.default === null ? undefined : String(column.default),
      onUpdate: column.onUpdate || undefined,
      generation: column.isGenerated ? (strategy ?? this.traits.impliedGeneration) : undefined,
      generatedIdentity: column.generatedIdentity,
      asExpression: column.asExpression || undefined,
      generatedType: column.generatedType,
      comment: commentOf(column.comment),
      charset: column.charset || undefined,
      collation: column.collation || undefined,
      enum: column.enum?.map(String),
      enumType: this.enumType(table, column.enumName),
      spatialFeatureType: column.spatialFeatureType,
      srid: numberOf(column.srid),
    };
  }

  enumType(table: Name, name: string | undefined): Name | undefined {
    if (!name) return undefined;
    return name.includes(".") ? nameOf(this.dataSource, name) : { namespace: table.namespace, name };
  }

  primaryKey(table: Name, columnNames: string[], name?: string): KeyDefinition | undefined {
    if (columnNames.length === 0) return undefined;
    if (!this.traits.namedPrimaryKeys) return { columnNames };
    return { name: name ?? this.naming.primaryKeyName(table.name, columnNames), columnNames };
  }

  /** Whether a constraint, or what serves as one, makes this column unique by itself. */
  isUnique(table: TableDefinition, column: string): boolean {
    const keys = this.traits.uniqueConstraints
      ? table.uniques
      : table.indices.filter((index) => index.isUnique);
    return keys.some((key) => isOnlyOver(key, column));
  }

  /** Returns the constraint's name. */
  addUnique(table: TableDefinition, { name, columnNames, deferrable }: TableUniqueOptions): string {
    name ||= this.naming.uniqueConstraintName(table.id.name, columnNames);
    if (this.traits.uniqueConstraints) table.uniques.push({ name, columnNames, deferrable });
    else if (!table.indices.some((index) => index.name === name))
      table.indices.push({ name, columnNames, isUnique: true });
    return name;
  }

  check(table: Name, { name, expression, columnNames }: TableCheckOptions): RuleDefinition {
    if (!expression) throw new SchemaError(`A check constraint of "${pathOf(table)}" has no expression.`);
    return { name: name || this.naming.checkConstraintName(table.name, expression), expression, columnNames };
  }

  exclusion(table: Name, { name, expression, deferrable }: TableExclusionOptions): RuleDefinition {
    if (!expression)
      throw new SchemaError(`An exclusion constraint of "${pathOf(table)}" has no expression.`);
    return {
      name: name || this.naming.exclusionConstraintName(table.name, expression),
      expression,
      deferrable,
    };
  }

  index(table: Name, index: TableIndexOptions): IndexDefinition {
    const { columnNames, where } = index;
    return {
      ...index,
      name: index.name || this.naming.indexName(table.name, columnNames, where || undefined),
      where: where && this.admits(table, "partial indexes") ? where : undefined,
    };
  }

  foreignKey(table: Name, key: TableForeignKeyOptions): ForeignKeyDefinition {
    const {
      columnNames,
      referencedTableName: name,
      referencedColumnNames,
      onDelete,
      onUpdate,
      deferrable,
    } = key;
    const references = nameOf(this.dataSource, {
      name,
      schema: key.referencedSchema,
      database: key.referencedDatabase,
    });
    const definition = { columnNames, references, referencedColumnNames, onDelete, onUpdate, deferrable };
    return { ...definition, name: key.name || this.foreignKeyName(table, definition) };
  }

  foreignKeyName(table: Name, key: ForeignKeyDefinition): string {
    return this.naming.foreignKeyName(
      table.name,
      key.columnNames,
      pathOf(key.references),
      key.referencedColumnNames,
    );
  }

  view(view: View, recorded: boolean, id: Name = nameOf(this.dataSource, view)): ViewDefinition {
    const text =
      typeof view.expression === "function" ? view.expression(this.dataSource).getQuery() : view.expression;
    if (!text?.trim()) throw new SchemaError(`View "${pathOf(id)}" has no expression.`);
    const materialized = Boolean(view.materialized) && this.admits(id, "materialized views");
    const indices = materialized ? (view.indices ?? []).map((index) => this.index(id, index)) : [];
    return { id, expression: text.trim(), materialized, indices, recorded };
  }

  /** Entities are shared between databases, so what TypeORM leaves out on one is left out here too, with a warning. */
  private admits(table: Name, feature: Feature): boolean {
    if (!this.traits.omits.includes(feature)) return true;
    this.dataSource.logger.log(
      "warn",
      `"${pathOf(table)}" declares ${feature}, which are not created on this database.`,
    );
    return false;
  }

  toTable(table: TableDefinition, catalog: Catalog): Table {
    const { id, comment, engine, withoutRowid } = table;
    return new Table({
      ...placeOf(this.dataSource, id),
      comment,
      engine,
      withoutRowid,
      columns: table.columns.map((column) => this.toColumn(table, column, catalog)),
      indices: table.indices.map(toIndex),
      uniques: table.uniques.map(({ name, columnNames, deferrable }) => ({ name, columnNames, deferrable })),
      checks: table.checks.map(({ name, columnNames, expression }) => ({ name, columnNames, expression })),
      exclusions: table.exclusions.map(({ name, expression, deferrable }) => ({
        name,
        expression,
        deferrable,
      })),
      foreignKeys: table.foreignKeys.map((key) => {
        const { name, columnNames, referencedColumnNames, onDelete, onUpdate, deferrable } = key;
        const { name: referencedTableName, schema, database } = placeOf(this.dataSource, key.references);
        const target = { referencedTableName, referencedSchema: schema, referencedDatabase: database };
        return { name, columnNames, ...target, referencedColumnNames, onDelete, onUpdate, deferrable };
      }),
    });
  }

  private toColumn(table: TableDefinition, column: ColumnDefinition, catalog: Catalog): TableColumnOptions {
    const {
      generation,
      enumType,
      declared: _declared,
      extra: _extra,
      sequence: _sequence,
      ...options
    } = column;
    const { primaryKey, id } = table;
    const isPrimary = primaryKey?.columnNames.includes(column.name) ?? false;
    const isNamed =
      isPrimary && primaryKey?.name !== this.primaryKey(id, primaryKey?.columnNames ?? [])?.name;
    return {
      ...options,
      // MariaDB's JSON is an alias, and TypeORM reports what it stands for.
      type: catalog.mariadb && column.type === "json" ? "longtext" : column.type,
      default: generation ? undefined : withoutCasts(column.default),
      isPrimary,
      primaryKeyConstraintName: isNamed ? primaryKey?.name : undefined,
      isUnique: this.isUnique(table, column.name),
      isGenerated: generation !== undefined,
      generationStrategy: generation,
      enumName: enumType && this.toEnumName(id, enumType),
    };
  }

  private toEnumName(table: Name, type: Name): string {
    if (type.namespace === table.namespace) return type.name;
    return `${placeOf(this.dataSource, type).schema}.${type.name}`;
  }

  toView({ id, expression, materialized, indices }: ViewDefinition): View {
    const view = new View({ ...placeOf(this.dataSource, id), expression, materialized });
    view.indices = indices.map(toIndex);
    return view;
  }
}

function toIndex({
  name,
  columnNames,
  isUnique,
  isSpatial,
  isFulltext,
  parser,
  where,
  type,
}: IndexDefinition): TableIndex {
  return new TableIndex({
    name,
    columnNames,
    isUnique,
    isSpatial,
    isFulltext,
    parser,
    where,
    type: type as TableIndexTypes,
  });
}
