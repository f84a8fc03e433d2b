import type { DataSource } from "../data-source/data-source";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Name, Schema, TableDefinition } from "./definitions";
import { SchemaError } from "./errors";
import { nameIn, pathOf } from "./names";
import { Table } from "./table";
import { TableForeignKey } from "./table-constraints";
import { Translator } from "./translator";
import { View } from "./view";

const MEMBERS = ["columns", "uniques", "checks", "exclusions", "indices", "foreignKeys"] as const;

/** The schema that the entities describe. */
export interface DesiredSchema extends Schema {
  /** Indexes declared with `synchronize: false`, which stay as they are. */
  unmanagedIndices: string[];
  /** Primary keys that an entity names itself. Any other keeps the name that it has. */
  namedKeys: string[];
}

/** Not by splitting the path, since a table's own name may hold a dot. */
export function idOf({ dataSource, tablePath, tableName }: EntityMetadata): Name {
  return nameIn(
    dataSource,
    tablePath.slice(0, Math.max(0, tablePath.length - tableName.length - 1)),
    tableName,
  );
}

function inDependencyOrder(views: EntityMetadata[]): EntityMetadata[] {
  const ordered = new Set<EntityMetadata>();
  const visit = (view: EntityMetadata, trail: EntityMetadata[]): void => {
    if (trail.includes(view)) {
      throw new SchemaError(
        `Views depend on each other: ${[...trail, view].map(({ name }) => name).join(" -> ")}.`,
      );
    }
    if (ordered.has(view)) return;
    for (const other of views) {
      if ([other.target, other.name].some((key) => view.dependsOn?.has(key))) visit(other, [...trail, view]);
    }
    ordered.add(view);
  };
  for (const view of views) visit(view, []);
  return [...ordered];
}

/** A foreign key needs the very type of the column that it ends at, and not one with the same members. */
function enumTypeOf(translator: Translator, column: ColumnMetadata): Name {
  const chain = new Set([column]);
  for (const link of chain) if (link.referencedColumn) chain.add(link.referencedColumn);
  const { entityMetadata, enumName, databaseName } = [...chain].at(-1)!;
  const table = idOf(entityMetadata);
  return (
    translator.enumType(table, enumName) ?? {
      ...table,
      name: `${table.name}_${databaseName.toLowerCase()}_enum`,
    }
  );
}

/** Several entities may share a table, which then has the columns and constraints of them all. */
function merged(tables: TableDefinition[]): TableDefinition[] {
  const byPath = new Map<string, TableDefinition>();
  for (const table of tables) {
    const first = byPath.get(pathOf(table.id));
    if (!first) byPath.set(pathOf(table.id), table);
    for (const kind of first ? MEMBERS : []) {
      const known: { name?: string }[] = first![kind];
      known.push(...table[kind].filter(({ name }) => known.every((other) => other.name !== name)));
    }
  }
  return [...byPath.values()];
}

export function desiredSchema(dataSource: DataSource): DesiredSchema {
  const translator = new Translator(dataSource);
  const managed = dataSource.entityMetadatas.filter(
    ({ synchronize, tableType }) => synchronize && tableType !== "entity-child",
  );
  const tables = managed
    .filter((metadata) => metadata.tableType !== "view")
    .map((metadata) => {
      const table = translator.table(Table.create(metadata), idOf(metadata));
      for (const column of table.columns.filter(({ type }) => type === "enum")) {
        const target = metadata.columns.find((it) => it.databaseName === column.name && it.referencedColumn);
        if (target) column.enumType = enumTypeOf(translator, target);
      }
      // A relation to a view has no columns to put a key on.
      table.foreignKeys = metadata.foreignKeys
        .filter((key) => key.columns.length > 0)
        .map((key) => ({
          ...translator.foreignKey(table.id, TableForeignKey.create(key)),
          references: idOf(key.referencedEntityMetadata),
        }));
      return table;
    });
  const views = inDependencyOrder(managed.filter((metadata) => metadata.tableType === "view"));
  return {
    tables: merged(tables),
    views: views.map((metadata) => translator.view(View.create(metadata), true, idOf(metadata))),
    unmanagedIndices: managed.flatMap(({ indices }) =>
      indices.filter((index) => !index.synchronize).map(({ name }) => name),
    ),
    namedKeys: managed.flatMap(({ primaryColumns }) =>
      primaryColumns.flatMap((column) => column.primaryKeyConstraintName ?? []),
    ),
  };
}
