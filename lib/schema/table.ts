import type { EntityMetadata } from "../metadata/entity-metadata";
import { assignOptions, columnOptionsOf, TableColumn, type TableColumnOptions } from "./table-column";
import {
  TableCheck,
  type TableCheckOptions,
  TableExclusion,
  type TableExclusionOptions,
  TableForeignKey,
  type TableForeignKeyOptions,
  TableIndex,
  type TableIndexOptions,
  TableUnique,
  type TableUniqueOptions,
} from "./table-constraints";

export interface TableOptions {
  schema?: string;
  database?: string;
  /** The name, or `schema.name` on PostgreSQL and `database.name` on MySQL. */
  name: string;
  columns?: TableColumnOptions[];
  indices?: TableIndexOptions[];
  foreignKeys?: TableForeignKeyOptions[];
  uniques?: TableUniqueOptions[];
  checks?: TableCheckOptions[];
  exclusions?: TableExclusionOptions[];
  justCreated?: boolean;
  withoutRowid?: boolean;
  engine?: string;
  comment?: string;
}

/** Removes the member that has the same name as `like`, and says whether there was one. */
export function removeNamed<T extends { name?: string }>(list: T[], like: T): boolean {
  const position = list.findIndex((member) => member.name === like.name);
  if (position >= 0) list.splice(position, 1);
  return position >= 0;
}

function covering<T extends { columnNames?: string[] }>(list: T[], column: TableColumn): T[] {
  return list.filter((member) => member.columnNames?.includes(column.name));
}

/** A description of a table. Its methods change the description only: a query runner changes the database. */
export class Table implements TableOptions {
  declare database?: string;
  declare schema?: string;
  declare name: string;
  declare withoutRowid?: boolean;
  declare engine?: string;
  declare comment?: string;
  columns: TableColumn[];
  indices: TableIndex[];
  foreignKeys: TableForeignKey[];
  uniques: TableUnique[];
  checks: TableCheck[];
  exclusions: TableExclusion[];
  justCreated = false;

  constructor(options?: TableOptions) {
    assignOptions(this, options);
    this.columns = options?.columns?.map((column) => new TableColumn(column)) ?? [];
    this.indices = options?.indices?.map((index) => new TableIndex(index)) ?? [];
    this.foreignKeys =
      options?.foreignKeys?.map(
        (key) =>
          new TableForeignKey({
            ...key,
            referencedDatabase: key.referencedDatabase ?? options.database,
            referencedSchema: key.referencedSchema ?? options.schema,
          }),
      ) ?? [];
    this.uniques = options?.uniques?.map((unique) => new TableUnique(unique)) ?? [];
    this.checks = options?.checks?.map((check) => new TableCheck(check)) ?? [];
    this.exclusions = options?.exclusions?.map((exclusion) => new TableExclusion(exclusion)) ?? [];
  }

  get primaryColumns(): TableColumn[] {
    return this.columns.filter((column) => column.isPrimary);
  }

  clone(): Table {
    return new Table(this);
  }

  addColumn(column: TableColumn): void {
    this.columns.push(column);
  }

  removeColumn(column: TableColumn): void {
    removeNamed(this.columns, column);
  }

  addUniqueConstraint(unique: TableUnique): void {
    this.uniques.push(unique);
    this.markUnique(unique.columnNames, true);
  }

  removeUniqueConstraint(unique: TableUnique): void {
    if (removeNamed(this.uniques, unique)) this.markUnique(unique.columnNames, false);
  }

  addCheckConstraint(check: TableCheck): void {
    this.checks.push(check);
  }

  removeCheckConstraint(check: TableCheck): void {
    removeNamed(this.checks, check);
  }

  addExclusionConstraint(exclusion: TableExclusion): void {
    this.exclusions.push(exclusion);
  }

  removeExclusionConstraint(exclusion: TableExclusion): void {
    removeNamed(this.exclusions, exclusion);
  }

  addForeignKey(foreignKey: TableForeignKey): void {
    this.foreignKeys.push(foreignKey);
  }

  removeForeignKey(foreignKey: TableForeignKey): void {
    removeNamed(this.foreignKeys, foreignKey);
  }

  /** On MySQL a unique index over one column is what makes that column unique. */
  addIndex(index: TableIndex, isMysql = false): void {
    this.indices.push(index);
    if (isMysql && index.isUnique) this.markUnique(index.columnNames, true);
  }

  removeIndex(index: TableIndex, isMysql = false): void {
    if (removeNamed(this.indices, index) && isMysql && index.isUnique)
      this.markUnique(index.columnNames, false);
  }

  findColumnByName(name: string): TableColumn | undefined {
    return this.columns.find((column) => column.name === name);
  }

  findColumnIndices(column: TableColumn): TableIndex[] {
    return covering(this.indices, column);
  }

  findColumnForeignKeys(column: TableColumn): TableForeignKey[] {
    return covering(this.foreignKeys, column);
  }

  findColumnUniques(column: TableColumn): TableUnique[] {
    return covering(this.uniques, column);
  }

  findColumnChecks(column: TableColumn): TableCheck[] {
    return covering(this.checks, column);
  }

  private markUnique(columnNames: string[], isUnique: boolean): void {
    const column = columnNames.length === 1 ? this.findColumnByName(columnNames[0]!) : undefined;
    if (column) column.isUnique = isUnique;
  }

  /** The table of an entity, without its foreign keys. */
  static create(metadata: EntityMetadata, _driver?: unknown): Table {
    const { database, schema, tablePath: name, withoutRowid, engine, comment } = metadata;
    return new Table({
      database,
      schema,
      name,
      withoutRowid,
      engine,
      comment,
      columns: metadata.columns.filter((column) => !column.isVirtualProperty).map(columnOptionsOf),
      indices: metadata.indices.filter((index) => index.synchronize).map(TableIndex.create),
      uniques: metadata.uniques.map(TableUnique.create),
      checks: metadata.checks.map(TableCheck.create),
      exclusions: metadata.exclusions.map(TableExclusion.create),
    });
  }
}
