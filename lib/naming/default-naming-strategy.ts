import { createHash } from "node:crypto";
import { camelCase, snakeCase, titleCase } from "./case";
import type { NamingStrategyInterface, TableOrName } from "./naming-strategy";

/** TypeORM's names, hashes included, so that a database it made needs no migration. */
export class DefaultNamingStrategy implements NamingStrategyInterface {
  materializedPathColumnName = "mpath";
  nestedSetColumnNames = { left: "nsleft", right: "nsright" };

  tableName(targetName: string, userSpecifiedName: string | undefined): string {
    return userSpecifiedName || snakeCase(targetName);
  }

  prefixTableName(prefix: string, tableName: string): string {
    return prefix + tableName;
  }

  closureJunctionTableName(originalClosureTableName: string): string {
    return `${originalClosureTableName}_closure`;
  }

  columnName(propertyName: string, customName: string | undefined, embeddedPrefixes: string[]): string {
    const name = customName || propertyName;
    return embeddedPrefixes.length === 0 ? name : camelCase(embeddedPrefixes.join("_")) + titleCase(name);
  }

  relationName(propertyName: string): string {
    return propertyName;
  }

  joinColumnName(relationName: string, referencedColumnName: string): string {
    return camelCase(`${relationName}_${referencedColumnName}`);
  }

  joinTableName(
    firstTableName: string,
    secondTableName: string,
    firstPropertyName: string,
    _secondPropertyName?: string,
  ): string {
    return snakeCase(`${firstTableName}_${firstPropertyName.replaceAll(".", "_")}_${secondTableName}`);
  }

  joinTableColumnName(tableName: string, propertyName: string, columnName?: string): string {
    return camelCase(`${tableName}_${columnName || propertyName}`);
  }

  joinTableInverseColumnName(tableName: string, propertyName: string, columnName?: string): string {
    return this.joinTableColumnName(tableName, propertyName, columnName);
  }

  joinTableColumnDuplicationPrefix(columnName: string, index: number): string {
    return `${columnName}_${index}`;
  }

  primaryKeyName(table: TableOrName, columnNames: string[]): string {
    return this.#hashedName("PK", table, columnNames);
  }

  uniqueConstraintName(table: TableOrName, columnNames: string[]): string {
    return this.#hashedName("UQ", table, columnNames);
  }

  relationConstraintName(table: TableOrName, columnNames: string[], where?: string): string {
    return this.#hashedName("REL", table, columnNames, where);
  }

  defaultConstraintName(table: TableOrName, columnName: string): string {
    return this.#hashedName("DF", table, [columnName]);
  }

  foreignKeyName(
    table: TableOrName,
    columnNames: string[],
    _referencedTablePath?: string,
    _referencedColumnNames?: string[],
  ): string {
    return this.#hashedName("FK", table, columnNames);
  }

  indexName(table: TableOrName, columnNames: string[], where?: string): string {
    return this.#hashedName("IDX", table, columnNames, where);
  }

  checkConstraintName(table: TableOrName, expression: string, isEnum?: boolean): string {
    return this.#hashedName("CHK", table, [expression]) + (isEnum ? "_ENUM" : "");
  }

  exclusionConstraintName(table: TableOrName, expression: string): string {
    return this.#hashedName("XCL", table, [expression]);
  }

  /** The name without its schema or database. */
  protected getTableName(table: TableOrName): string {
    const path = typeof table === "string" ? table : table.name;
    return path.slice(path.lastIndexOf(".") + 1);
  }

  protected hash(input: string): string {
    return createHash("sha1").update(input).digest("hex");
  }

  #hashedName(prefix: string, table: TableOrName, parts: string[], where?: string): string {
    const key = `${this.getTableName(table)}_${parts.toSorted().join("_")}${where ? `_${where}` : ""}`;
    return `${prefix}_${this.hash(key)}`.slice(0, 30);
  }
}
