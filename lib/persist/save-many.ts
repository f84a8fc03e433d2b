/** The batch methods that give back whole entities. */
import { DEFAULT } from "../engine/session";
import { EntityNotFoundError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import type { Notice } from "../events/broadcaster";
import { entityBuilder, type EntityBuilder } from "../hydrate/readers";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import { keepsTree } from "../tree/upkeep";
import { type Batch, gather } from "./batch";
import { checkItems } from "./check-rows";
import { columnsOf } from "./columns";
import { persist } from "./graph/persist";
import { insertRows } from "./insert-rows";
import { lookUp } from "./read-rows";
import { groupChanges, type RowChange, updateGroup } from "./write-by-key";
import { bind, givenValue, guardOf, keyValue, ownKeyOf, type Row } from "./values";

function builderOf(metadata: EntityMetadata): EntityBuilder {
  return metadata.dataSource.planner.remember(`persist.whole ${metadata.id}`, () => {
    const { selected } = columnsOf(metadata);
    const at = selected.findIndex((column) => column.isDiscriminator);
    const columns = selected.map((column, index) => [column, index] as const);
    return entityBuilder({ metadata, columns, discriminator: at < 0 ? undefined : at });
  });
}

async function announce(
  manager: BaseManager,
  name: `${"before" | "after"}${"Insert" | "Update"}`,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
): Promise<void> {
  const { broadcaster } = manager.dataSource;
  const change = name.endsWith("Insert") ? "Insert" : "Update";
  if (!broadcaster.hears(change, metadata)) return;
  const notices = entities.map((entity): Notice => {
    if (change === "Update") return { metadata, entity, updatedColumns: [], updatedRelations: [] };
    return {
      metadata,
      entity,
      entityId: name === "afterInsert" ? metadata.getEntityIdMixedMap(entity) : undefined,
    };
  });
  await broadcaster.broadcast(name, notices, manager.activeRunner());
}

/** Gives each gap in a nullable column null, and not the column's default. */
function withNulls(batch: Batch): Batch {
  const cells = batch.cells.map((list, at) => {
    const { isNullable, isGenerated, isCreateDate, isUpdateDate } = batch.columns[at]!;
    const takesNull = isNullable && !isGenerated && !isCreateDate && !isUpdateDate;
    return takesNull ? list.map((cell) => (cell === DEFAULT ? null : cell)) : list;
  });
  return { ...batch, cells };
}

function entitiesOf(
  metadata: EntityMetadata,
  rows: readonly (Row | undefined)[],
  count: number,
): ObjectLiteral[] {
  const build = builderOf(metadata);
  return Array.from({ length: count }, (_, index) => {
    const row = rows[index];
    if (row) return build(row);
    throw new OrmError(
      `A ${metadata.name} was written, but could not be read back by its key.`,
      "ORM_PRIMARY_KEY_NOT_FOUND",
    );
  });
}

async function insertWhole(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
  fillsGaps: boolean,
): Promise<ObjectLiteral[]> {
  if (items.length === 0) return [];
  await announce(manager, "beforeInsert", metadata, items);
  const batch = gather(metadata, items, { keepKeys: true });
  const { rows } = await insertRows(manager, fillsGaps ? withNulls(batch) : batch, {
    wanted: columnsOf(metadata).selected,
  });
  const entities = entitiesOf(metadata, rows, items.length);
  await announce(manager, "afterInsert", metadata, entities);
  return entities;
}

export async function insertManyAndReturn(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  checkItems(metadata, items, "insertManyAndReturn");
  if (items.length > 0 && !manager.dataSource.capabilities.insertReturning) {
    const message =
      "insertManyAndReturn needs INSERT ... RETURNING, which this database lacks. Use saveMany.";
    throw new OrmError(message, "ORM_UNSUPPORTED_DATABASE");
  }
  return await insertWhole(manager, metadata, items, false);
}

/** Whether saving the item may touch other rows than its own. */
function reachesFurther(metadata: EntityMetadata, item: ObjectLiteral): boolean {
  return metadata.relations.some((relation) => {
    const related: unknown = relation.getEntityValue(item);
    if (related === undefined || !relation.isWithJoinColumn) return related !== undefined;
    if (!isRecord(related)) return false;
    const isNew = relation.joinColumns.some(
      (column) => keyValue(column.referencedColumn!, related) === undefined,
    );
    return relation.isCascadeUpdate || (relation.isCascadeInsert && isNew);
  });
}

interface ItemChange extends RowChange {
  readonly index: number;
}

function changeOf(metadata: EntityMetadata, item: ObjectLiteral, key: unknown[], index: number): ItemChange {
  const given = columnsOf(metadata)
    .updatable.filter(
      (column) => !column.isVersion && !column.isUpdateDate && givenValue(column, item) !== undefined,
    )
    .map((column) => [column, bind(column, givenValue(column, item))] as const)
    .filter(([, bound]) => bound !== undefined);
  const guard = guardOf(metadata, item);
  return {
    metadata,
    key,
    columns: given.map(([column]) => column),
    values: given.map(([, bound]) => bound),
    guard,
    index,
  };
}

/** The whole row of each item, or undefined where its key has none. */
async function updateWhole(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
): Promise<(Row | undefined)[]> {
  const wanted = columnsOf(metadata).selected;
  const changes = items.map((item, index) => changeOf(metadata, item, ownKeyOf(metadata, item)!, index));
  const rows = new Array<Row | undefined>(items.length);
  for (const group of groupChanges(changes)) {
    const found =
      group[0]!.columns.length > 0
        ? await updateGroup(manager.session(), group, { wanted })
        : await lookUp(
            manager.session(),
            { metadata, by: metadata.primaryColumns, keys: group.map(({ key }) => key) },
            wanted,
          );
    for (const [at, { index }] of group.entries()) rows[index] = found[at];
  }
  return rows;
}

async function saveFlat(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  const { broadcaster } = manager.dataSource;
  const { primaryColumns: by } = metadata;
  let keyed = items.filter((item) => ownKeyOf(metadata, item));
  const isCounted = by.some((column) => column.generationStrategy === "increment");
  // A key of the application's own does not show whether its row exists, which listeners and guards must know.
  if (!isCounted && (broadcaster.hears("Update", metadata) || metadata.versionColumn?.guardsWrites)) {
    const keys = keyed.map((item) => ownKeyOf(metadata, item)!);
    const found = await lookUp(manager.session(), { metadata, by, keys }, by);
    keyed = keyed.filter((_, index) => found[index]);
  }
  await announce(manager, "beforeUpdate", metadata, keyed);
  const rows = await updateWhole(manager, metadata, keyed);
  const saved = new Map<ObjectLiteral, ObjectLiteral>();
  for (const [index, item] of keyed.entries()) {
    if (rows[index]) saved.set(item, builderOf(metadata)(rows[index]));
    else if (isCounted) throw new EntityNotFoundError(metadata.target, metadata.getEntityIdMap(item));
  }
  await announce(manager, "afterUpdate", metadata, [...saved.values()]);
  const fresh = items.filter((item) => !saved.has(item));
  const inserted = await insertWhole(manager, metadata, fresh, true);
  let next = 0;
  return items.map((item) => saved.get(item) ?? inserted[next++]!);
}

async function saveGraphs(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  await persist(manager, "save", metadata, items);
  const keys = items.map((item) => ownKeyOf(metadata, item)!);
  const rows = await lookUp(
    manager.session(),
    { metadata, by: metadata.primaryColumns, keys },
    columnsOf(metadata).selected,
  );
  return entitiesOf(metadata, rows, items.length);
}

export async function saveMany(
  manager: BaseManager,
  metadata: EntityMetadata,
  items: readonly ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  checkItems(metadata, items, "saveMany");
  if (items.length === 0) return [];
  if (keepsTree(metadata) || items.some((item) => reachesFurther(metadata, item))) {
    return await manager.transaction((inner) => saveGraphs(inner, metadata, items));
  }
  const { broadcaster, capabilities } = manager.dataSource;
  const isOneInsert =
    capabilities.insertReturning &&
    !broadcaster.canIntervene("Insert", metadata) &&
    !items.some((item) => ownKeyOf(metadata, item));
  return await (isOneInsert
    ? insertWhole(manager, metadata, items, true)
    : manager.transaction((inner) => saveFlat(inner, metadata, items)));
}
