import type { DataSource } from "../data-source/data-source";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Name, Schema } from "./definitions";
import { SchemaError } from "./errors";
import { nameIn, pathOf } from "./names";
import { Table } from "./table";
import { TableForeignKey } from "./table-constraints";
import { Translator } from "./translator";
import { View } from "./view";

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

export function desiredSchema(dataSource: DataSource): DesiredSchema {
  const translator = new Translator(dataSource);
  // Of several entities over one table, the first describes it.
  const byPath = new Map<string, EntityMetadata>();
  for (const metadata of dataSource.entityMetadatas) {
    const path = pathOf(idOf(metadata));
    if (metadata.synchronize && metadata.tableType !== "entity-child" && !byPath.has(path))
      byPath.set(path, metadata);
  }
  const managed = [...byPath.values()];
  const tables = managed
    .filter((metadata) => metadata.tableType !== "view")
    .map((metadata) => {
      const table = translator.table(Table.create(metadata), idOf(metadata));
      table.foreignKeys = metadata.foreignKeys.map((key) => ({
        ...translator.foreignKey(table.id, TableForeignKey.create(key)),
        references: idOf(key.referencedEntityMetadata),
      }));
      return table;
    });
  const views = inDependencyOrder(managed.filter((metadata) => metadata.tableType === "view"));
  return {
    tables,
    views: views.map((metadata) => translator.view(View.create(metadata), true, idOf(metadata))),
    unmanagedIndices: managed.flatMap(({ indices }) =>
      indices.filter((index) => !index.synchronize).map(({ name }) => name),
    ),
    namedKeys: managed.flatMap(({ primaryColumns }) =>
      primaryColumns.flatMap((column) => column.primaryKeyConstraintName ?? []),
    ),
  };
}
