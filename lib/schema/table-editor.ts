import { suggestion } from "../errors/describe";
import type { ColumnDefinition, KeyDefinition, Rename, TableDefinition } from "./definitions";
import { SchemaError } from "./errors";
import { pathOf } from "./names";
import type { TableColumnOptions } from "./table-column";
import { isOnlyOver, type Translator } from "./translator";

export interface Constraint {
  name?: string;
  columnNames?: string[];
  expression?: string;
}

/** Changes a copy of a table's definition. Columns and the table keep their old names: the engine applies `renames`. */
export class TableEditor {
  readonly renames: Rename[] = [];

  constructor(
    readonly table: TableDefinition,
    private readonly translator: Translator,
  ) {}

  private get label(): string {
    return `table "${pathOf(this.table.id)}"`;
  }

  column(name: string): ColumnDefinition {
    const found = this.table.columns.find((column) => column.name === name);
    if (found) return found;
    const known = this.table.columns.map((column) => column.name);
    throw new SchemaError(`Column "${name}" was not found in ${this.label}.${suggestion(name, known)}`);
  }

  hasColumn(name: string): boolean {
    return this.table.columns.some((column) => column.name === name);
  }

  addColumn(column: TableColumnOptions): void {
    if (this.hasColumn(column.name))
      throw new SchemaError(`Column "${column.name}" already exists in ${this.label}.`);
    this.table.columns.push(this.translator.column(this.table.id, column));
    if (column.isPrimary) this.setPrimary(column.name, true, column.primaryKeyConstraintName);
    if (column.isUnique) this.makeUnique(column.name);
  }

  /** Keys change only where `after` differs from `before`, since migrations often describe a column without them. */
  changeColumn(before: TableColumnOptions, after: TableColumnOptions): void {
    const { table, translator } = this;
    const { name } = before;
    const current = this.column(name);
    // MariaDB's JSON is reported as longtext, and a copy of that description must not make it so.
    const type = after.type === before.type && current.type === "json" ? current.type : after.type;
    table.columns[table.columns.indexOf(current)] = { ...translator.column(table.id, after), name, type };
    if (Boolean(before.isPrimary) !== Boolean(after.isPrimary)) {
      this.setPrimary(name, Boolean(after.isPrimary), after.primaryKeyConstraintName);
    }
    if (after.isUnique && !translator.isUnique(table, name)) this.makeUnique(name);
    if (before.isUnique && !after.isUnique) {
      table.uniques = table.uniques.filter((unique) => !isOnlyOver(unique, name));
      if (!translator.traits.uniqueConstraints) {
        table.indices = table.indices.filter((index) => !(index.isUnique && isOnlyOver(index, name)));
      }
    }
    if (after.name !== name) this.renameColumn(name, after.name);
  }

  /** Whatever covers the column goes with it. */
  dropColumn(name: string): void {
    const { table } = this;
    const elsewhere = (constraint: Constraint): boolean => !constraint.columnNames?.includes(name);
    table.columns.splice(table.columns.indexOf(this.column(name)), 1);
    this.setPrimary(name, false);
    table.uniques = table.uniques.filter(elsewhere);
    table.checks = table.checks.filter(elsewhere);
    table.exclusions = table.exclusions.filter(elsewhere);
    table.indices = table.indices.filter(elsewhere);
    table.foreignKeys = table.foreignKeys.filter(elsewhere);
  }

  /** Where an index has to serve, TypeORM names it as an index, and later migrations may drop it by that name. */
  private makeUnique(column: string): void {
    const { table, translator } = this;
    const name = translator.traits.uniqueConstraints
      ? undefined
      : translator.naming.indexName(table.id.name, [column]);
    translator.addUnique(table, { name, columnNames: [column] });
  }

  private setPrimary(column: string, isPrimary: boolean, name?: string): void {
    const current = this.table.primaryKey?.columnNames ?? [];
    if (current.includes(column) === isPrimary) return;
    this.setPrimaryKey(
      isPrimary ? [...current, column] : current.filter((member) => member !== column),
      name,
    );
  }

  /** A key that was named by hand keeps its name. */
  setPrimaryKey(columnNames: string[], name?: string): void {
    const { table, translator } = this;
    for (const column of columnNames) this.column(column).isNullable = false;
    const old = table.primaryKey;
    if (old && old.name !== translator.primaryKey(table.id, old.columnNames)?.name) name ??= old.name;
    table.primaryKey = translator.primaryKey(table.id, columnNames, name);
  }

  /** Finds a constraint by its name, or by its columns or expression if it is given without one. */
  remove<T extends Constraint>(list: T[], kind: string, target: Constraint | string, ifExists = false): void {
    const wanted = typeof target === "string" ? { name: target } : target;
    const position = list.findIndex((member) => this.matches(member, wanted, kind));
    if (position >= 0) list.splice(position, 1);
    else if (!ifExists) {
      const name = wanted?.name ?? wanted?.expression ?? wanted?.columnNames?.join(", ");
      const known = list.flatMap((member) => member.name ?? []);
      throw new SchemaError(
        `The ${kind} "${name}" was not found in ${this.label}.${suggestion(String(name), known)}`,
      );
    }
  }

  private matches(member: Constraint, wanted: Constraint | undefined, kind: string): boolean {
    if (!wanted) return false;
    if (wanted.name) return member.name === wanted.name;
    if (!wanted.expression) return String(member.columnNames) === String(wanted.columnNames);
    const { naming } = this.translator;
    const nameFor = kind === "check constraint" ? naming.checkConstraintName : naming.exclusionConstraintName;
    return (
      member.expression === wanted.expression ||
      member.name === nameFor.call(naming, this.table.id.name, wanted.expression)
    );
  }

  renameColumn(from: string, to: string): void {
    this.column(from);
    if (this.hasColumn(to)) throw new SchemaError(`Column "${to}" already exists in ${this.label}.`);
    this.renameConstraints(this.table.id.name, { table: this.table.id, column: from, to });
  }

  renameTable(to: string): void {
    this.renameConstraints(to, { table: this.table.id, to });
  }

  /** A default name is derived from the table's and the columns' names, and so has to follow them. */
  private renameConstraints(tableName: string, rename: Rename): void {
    const { table, translator } = this;
    const { naming } = translator;
    const renamed = (key: KeyDefinition, renames: Rename[]): string[] =>
      key.columnNames.map((column) => renames.find((other) => other.column === column)?.to ?? column);
    const follow = (key: KeyDefinition, nameFor: (table: string, columns: string[]) => string): void => {
      if (key.name !== nameFor(table.id.name, renamed(key, this.renames))) return;
      key.name = nameFor(tableName, renamed(key, [...this.renames, rename]));
    };
    if (table.primaryKey) follow(table.primaryKey, naming.primaryKeyName.bind(naming));
    for (const unique of table.uniques) follow(unique, naming.uniqueConstraintName.bind(naming));
    for (const index of table.indices)
      follow(index, (name, columns) => naming.indexName(name, columns, index.where));
    for (const key of table.foreignKeys) {
      follow(key, (name, columnNames) => translator.foreignKeyName({ name }, { ...key, columnNames }));
    }
    this.renames.push(rename);
  }
}
