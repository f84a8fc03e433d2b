/** A table's name, possibly after its schema, or an object that has one. */
export type TableOrName = string | { name: string };

/** Decides every name that an entity does not give. Extend `DefaultNamingStrategy` to change some of them. */
export interface NamingStrategyInterface {
  name?: string;
  materializedPathColumnName: string;
  nestedSetColumnNames: { left: string; right: string };
  tableName(targetName: string, userSpecifiedName: string | undefined): string;
  prefixTableName(prefix: string, tableName: string): string;
  closureJunctionTableName(originalClosureTableName: string): string;
  columnName(propertyName: string, customName: string | undefined, embeddedPrefixes: string[]): string;
  relationName(propertyName: string): string;
  joinColumnName(relationName: string, referencedColumnName: string): string;
  joinTableName(
    firstTableName: string,
    secondTableName: string,
    firstPropertyName: string,
    secondPropertyName: string,
  ): string;
  joinTableColumnName(tableName: string, propertyName: string, columnName?: string): string;
  joinTableInverseColumnName(tableName: string, propertyName: string, columnName?: string): string;
  /** Tells apart two columns of a junction that would have the same name. `index` is 1 or 2. */
  joinTableColumnDuplicationPrefix(columnName: string, index: number): string;
  primaryKeyName(table: TableOrName, columnNames: string[]): string;
  uniqueConstraintName(table: TableOrName, columnNames: string[]): string;
  /** The constraint that keeps a one-to-one relation unique. */
  relationConstraintName(table: TableOrName, columnNames: string[], where?: string): string;
  defaultConstraintName(table: TableOrName, columnName: string): string;
  foreignKeyName(
    table: TableOrName,
    columnNames: string[],
    referencedTablePath?: string,
    referencedColumnNames?: string[],
  ): string;
  indexName(table: TableOrName, columnNames: string[], where?: string): string;
  checkConstraintName(table: TableOrName, expression: string, isEnum?: boolean): string;
  exclusionConstraintName(table: TableOrName, expression: string): string;
}
