import { UnsupportedFeatureError } from "../errors/input-errors";
import { CatalogQueryRunner } from "./catalog-query-runner";
import type { Catalog, ViewDefinition } from "./definitions";
import { SchemaError } from "./errors";
import { type Located, nameOf, pathOf } from "./names";
import type { Table } from "./table";
import type { TableColumn } from "./table-column";
import type {
  TableCheck,
  TableExclusion,
  TableForeignKey,
  TableIndex,
  TableUnique,
} from "./table-constraints";
import { type Constraint, TableEditor } from "./table-editor";
import { commentOf } from "./translator";
import type { View } from "./view";

type TableOrName = Table | string;

function nameOfColumn(column: TableColumn | string): string {
  return typeof column === "string" ? column : column?.name;
}

/**
 * The methods with which migrations change the schema. Each edits a copy of the table's definition, and the engine
 * derives the SQL, and the SQL that undoes it, from the difference.
 */
export abstract class SchemaQueryRunner extends CatalogQueryRunner {
  async createTable(
    table: Table,
    ifNotExists = false,
    createForeignKeys = true,
    createIndices = true,
  ): Promise<void> {
    const catalog = await this.inspectOne(table);
    if (ifNotExists && catalog.tables.length > 0) return;
    const definition = this.translator.table({
      ...table,
      foreignKeys: createForeignKeys ? table.foreignKeys : [],
      indices: createIndices ? table.indices : [],
    });
    // If it exists, the database says so in its own words.
    await this.transform({ ...catalog, tables: [], views: [] }, { tables: [definition], views: [] });
  }

  /** A table's own foreign keys and indexes always go with it. */
  async dropTable(
    table: TableOrName,
    ifExists = false,
    _dropForeignKeys?: boolean,
    _dropIndices?: boolean,
  ): Promise<void> {
    const catalog = await this.inspectOne(table);
    if (catalog.tables.length > 0) await this.transform(catalog, { tables: [], views: [] });
    else if (!ifExists) throw this.missing("Table", table);
  }

  /** The table stays in its schema or database. */
  renameTable(table: TableOrName, newName: string): Promise<void> {
    return this.edit(table, (editor) => editor.renameTable(nameOf(this.dataSource, newName).name), false);
  }

  changeTableComment(table: TableOrName, comment?: string): Promise<void> {
    return this.edit(table, (editor) => (editor.table.comment = commentOf(comment)));
  }

  /** With `syncWithMetadata` the expression is also kept in the metadata table, as for a view entity. */
  async createView(view: View, syncWithMetadata = false): Promise<void> {
    const catalog = await this.inspectOne(view);
    const views = [this.translator.view(view, syncWithMetadata)];
    await this.transform({ ...catalog, tables: [], views: [] }, { tables: [], views });
  }

  async dropView(view: View | string, ifExists = false): Promise<void> {
    const catalog = await this.inspectOne(view);
    if (catalog.views.length > 0) await this.transform(catalog, { tables: [], views: [] });
    else if (!ifExists) throw this.missing("View", view);
  }

  addColumn(table: TableOrName, column: TableColumn): Promise<void> {
    return this.addColumns(table, [column]);
  }

  addColumns(table: TableOrName, columns: TableColumn[]): Promise<void> {
    return this.edit(table, (editor) => columns.forEach((column) => editor.addColumn(column)));
  }

  renameColumn(table: TableOrName, from: TableColumn | string, to: TableColumn | string): Promise<void> {
    if (typeof to !== "string") return this.changeColumn(table, from, to);
    return this.edit(table, (editor) => editor.renameColumn(nameOfColumn(from), to));
  }

  /** Alters the column in place, and converts its values. */
  changeColumn(table: TableOrName, oldColumn: TableColumn | string, newColumn: TableColumn): Promise<void> {
    return this.changeColumns(table, [{ oldColumn, newColumn }]);
  }

  changeColumns(
    table: TableOrName,
    changes: { oldColumn: TableColumn | string; newColumn: TableColumn }[],
  ): Promise<void> {
    return this.edit(table, (editor, catalog) => {
      const current = this.translator.toTable(editor.table, catalog);
      for (const { oldColumn, newColumn } of changes) {
        const { name } = editor.column(nameOfColumn(oldColumn));
        editor.changeColumn(
          typeof oldColumn === "string" ? current.findColumnByName(name)! : oldColumn,
          newColumn,
        );
      }
    });
  }

  dropColumn(table: TableOrName, column: TableColumn | string, ifExists?: boolean): Promise<void> {
    return this.dropColumns(table, [nameOfColumn(column)], ifExists);
  }

  dropColumns(table: TableOrName, columns: TableColumn[] | string[], ifExists = false): Promise<void> {
    return this.edit(table, (editor) => {
      for (const name of columns.map(nameOfColumn))
        if (!ifExists || editor.hasColumn(name)) editor.dropColumn(name);
    });
  }

  createPrimaryKey(table: TableOrName, columnNames: string[], constraintName?: string): Promise<void> {
    return this.edit(table, (editor) => {
      if (editor.table.primaryKey)
        throw new SchemaError(`Table "${pathOf(editor.table.id)}" already has a primary key.`);
      editor.setPrimaryKey(columnNames, constraintName);
    });
  }

  updatePrimaryKeys(table: TableOrName, columns: TableColumn[]): Promise<void> {
    return this.edit(table, (editor) =>
      editor.setPrimaryKey(columns.map(nameOfColumn), columns[0]?.primaryKeyConstraintName),
    );
  }

  /** A table has one primary key, so its name is not needed to find it. */
  dropPrimaryKey(table: TableOrName, _constraintName?: string, ifExists = false): Promise<void> {
    return this.edit(table, (editor) => {
      if (!editor.table.primaryKey && !ifExists)
        throw new SchemaError(`Table "${pathOf(editor.table.id)}" has no primary key.`);
      editor.setPrimaryKey([]);
    });
  }

  createUniqueConstraint(table: TableOrName, unique: TableUnique): Promise<void> {
    return this.createUniqueConstraints(table, [unique]);
  }

  createUniqueConstraints(table: TableOrName, uniques: TableUnique[]): Promise<void> {
    return this.edit(table, (editor) => {
      for (const unique of uniques) unique.name = this.translator.addUnique(editor.table, unique);
    });
  }

  dropUniqueConstraint(table: TableOrName, unique: TableUnique | string, ifExists?: boolean): Promise<void> {
    return this.dropUniqueConstraints(table, [unique], ifExists);
  }

  dropUniqueConstraints(
    table: TableOrName,
    uniques: (TableUnique | string)[],
    ifExists?: boolean,
  ): Promise<void> {
    const list = this.link.traits.uniqueConstraints ? "uniques" : "indices";
    return this.removeAll(table, list, "unique constraint", uniques, ifExists);
  }

  createCheckConstraint(table: TableOrName, check: TableCheck): Promise<void> {
    return this.createCheckConstraints(table, [check]);
  }

  createCheckConstraints(table: TableOrName, checks: TableCheck[]): Promise<void> {
    return this.edit(table, ({ table: { id, checks: list } }) => {
      for (const check of checks) add(list, this.translator.check(id, check), check);
    });
  }

  dropCheckConstraint(table: TableOrName, check: TableCheck | string, ifExists?: boolean): Promise<void> {
    return this.dropCheckConstraints(table, [check], ifExists);
  }

  dropCheckConstraints(
    table: TableOrName,
    checks: (TableCheck | string)[],
    ifExists?: boolean,
  ): Promise<void> {
    return this.removeAll(table, "checks", "check constraint", checks, ifExists);
  }

  createExclusionConstraint(table: TableOrName, exclusion: TableExclusion): Promise<void> {
    return this.createExclusionConstraints(table, [exclusion]);
  }

  async createExclusionConstraints(table: TableOrName, exclusions: TableExclusion[]): Promise<void> {
    if (this.link.traits.omits.includes("exclusion constraints")) {
      throw new UnsupportedFeatureError("Only PostgreSQL has exclusion constraints.");
    }
    await this.edit(table, ({ table: { id, exclusions: list } }) => {
      for (const exclusion of exclusions) add(list, this.translator.exclusion(id, exclusion), exclusion);
    });
  }

  dropExclusionConstraint(
    table: TableOrName,
    exclusion: TableExclusion | string,
    ifExists?: boolean,
  ): Promise<void> {
    return this.dropExclusionConstraints(table, [exclusion], ifExists);
  }

  dropExclusionConstraints(
    table: TableOrName,
    exclusions: (TableExclusion | string)[],
    ifExists?: boolean,
  ): Promise<void> {
    return this.removeAll(table, "exclusions", "exclusion constraint", exclusions, ifExists);
  }

  createForeignKey(table: TableOrName, foreignKey: TableForeignKey): Promise<void> {
    return this.createForeignKeys(table, [foreignKey]);
  }

  createForeignKeys(table: TableOrName, foreignKeys: TableForeignKey[]): Promise<void> {
    return this.edit(table, ({ table: { id, foreignKeys: list } }) => {
      for (const key of foreignKeys) add(list, this.translator.foreignKey(id, key), key);
    });
  }

  dropForeignKey(
    table: TableOrName,
    foreignKey: TableForeignKey | string,
    ifExists?: boolean,
  ): Promise<void> {
    return this.dropForeignKeys(table, [foreignKey], ifExists);
  }

  dropForeignKeys(
    table: TableOrName,
    foreignKeys: (TableForeignKey | string)[],
    ifExists?: boolean,
  ): Promise<void> {
    return this.edit(table, (editor, catalog) => {
      for (const key of foreignKeys) editor.remove(editor.table.foreignKeys, "foreign key", key, ifExists);
      // As under TypeORM, the index that MySQL made for a key stays. Migrations drop it by hand.
      for (const key of catalog.tables[0]!.foreignKeys) {
        if (editor.table.foreignKeys.every(({ name }) => name !== key.name)) key.hasOwnIndex = false;
      }
    });
  }

  createIndex(table: TableOrName, index: TableIndex): Promise<void> {
    return this.createIndices(table, [index]);
  }

  createIndices(table: TableOrName, indices: TableIndex[]): Promise<void> {
    return this.edit(table, ({ table: { id, indices: list } }) => {
      for (const index of indices) add(list, this.translator.index(id, index), index);
    });
  }

  dropIndex(table: TableOrName, index: TableIndex | string, ifExists?: boolean): Promise<void> {
    return this.dropIndices(table, [index], ifExists);
  }

  dropIndices(table: TableOrName, indices: (TableIndex | string)[], ifExists?: boolean): Promise<void> {
    return this.removeAll(table, "indices", "index", indices, ifExists);
  }

  /** For a materialized view. */
  createViewIndex(view: View | string, index: TableIndex): Promise<void> {
    return this.createViewIndices(view, [index]);
  }

  createViewIndices(view: View | string, indices: TableIndex[]): Promise<void> {
    return this.editView(view, ({ id, indices: list }) => {
      for (const index of indices) add(list, this.translator.index(id, index), index);
    });
  }

  dropViewIndex(view: View | string, index: TableIndex | string): Promise<void> {
    return this.editView(view, (definition) => {
      const name = typeof index === "string" ? index : this.translator.index(definition.id, index).name;
      const position = definition.indices.findIndex((other) => other.name === name);
      if (position < 0)
        throw new SchemaError(`The index "${name}" was not found in view "${pathOf(definition.id)}".`);
      definition.indices.splice(position, 1);
    });
  }

  private removeAll(
    table: TableOrName,
    list: "uniques" | "checks" | "exclusions" | "indices",
    kind: string,
    targets: (Constraint | string)[],
    ifExists?: boolean,
  ): Promise<void> {
    return this.edit(table, (editor) => {
      for (const target of targets) editor.remove<Constraint>(editor.table[list], kind, target, ifExists);
    });
  }

  /** A `Table` that was passed in is brought up to date, since migrations go on using it. */
  private async edit(
    target: TableOrName,
    change: (editor: TableEditor, catalog: Catalog) => void,
    refresh = true,
  ): Promise<void> {
    const catalog = await this.inspectOne(target);
    if (catalog.tables.length === 0) throw this.missing("Table", target);
    const editor = new TableEditor(structuredClone(catalog.tables[0]!), this.translator);
    change(editor, catalog);
    const { tables } = await this.transform(catalog, { tables: [editor.table], views: [] }, editor.renames);
    if (refresh && typeof target !== "string")
      Object.assign(target, { comment: undefined }, this.translator.toTable(tables[0]!, catalog));
  }

  private async editView(target: View | string, change: (view: ViewDefinition) => void): Promise<void> {
    const catalog = await this.inspectOne(target);
    if (catalog.views.length === 0) throw this.missing("View", target);
    const view = structuredClone(catalog.views[0]!);
    change(view);
    await this.transform(catalog, { tables: [], views: [view] });
  }

  private missing(kind: "Table" | "View", target: Located): SchemaError {
    return new SchemaError(`${kind} "${pathOf(nameOf(this.dataSource, target))}" does not exist.`);
  }
}

/** The caller's object learns its name, so that it can be passed to the method that drops it. */
function add<T extends Constraint>(list: T[], definition: T, source: { name?: string }): void {
  if (list.some(({ name }) => name === definition.name)) {
    throw new SchemaError(`An index or a constraint named "${definition.name}" already exists.`);
  }
  list.push(definition);
  source.name = definition.name;
}
