import type { BaseManager } from "../../manager/base-manager";
import type { ColumnMetadata } from "../../metadata/column-metadata";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import type { ObjectLiteral } from "../../metadata/types";
import { columnsOf, union } from "../columns";
import { groupBy } from "../group-by";
import { lookUp } from "../read-rows";
import { fromCell, givenValue, land } from "../values";
import { referenced, type Subject } from "./subject";

const keyColumns = new WeakMap<EntityMetadata, ColumnMetadata[]>();

/** The columns that tie an entity's rows to others. */
function keysOf(metadata: EntityMetadata): ColumnMetadata[] {
  let keys = keyColumns.get(metadata);
  if (!keys) {
    const outgoing = metadata.relationsWithJoinColumns.flatMap((relation) => relation.joinColumns);
    const incoming = metadata.relations.flatMap(
      ({ isWithJoinColumn, isOwning, joinColumns, inverseRelation }) => {
        if (isWithJoinColumn) return [];
        if (isOwning) return referenced(joinColumns);
        return referenced(
          inverseRelation!.isManyToMany ? inverseRelation!.inverseJoinColumns : inverseRelation!.joinColumns,
        );
      },
    );
    keyColumns.set(metadata, (keys = union(metadata.primaryColumns, outgoing, incoming)));
  }
  return keys;
}

export interface Loading {
  /** Reads the columns that the entities have values for, and those that they may get a null for. */
  compares: boolean;
  /** Whether somebody will look at the row as an entity. */
  isShown(metadata: EntityMetadata): boolean;
}

/** Reads the rows of the subjects that have a key, with one statement for each entity. */
export async function loadSubjects(
  manager: BaseManager,
  subjects: readonly Subject[],
  how: Loading,
): Promise<void> {
  const { broadcaster } = manager.dataSource;
  const keyed = subjects.filter((subject) => subject.key);
  for (const [metadata, group] of groupBy(keyed, (subject) => subject.metadata)) {
    // What an afterLoad listener does to an entity is no change to save, so it must see the stored row too.
    const announces = broadcaster.hearsLoad(metadata);
    const isShown = how.isShown(metadata) || (how.compares && announces);
    const keys = keysOf(metadata);
    const isGiven = (column: ColumnMetadata): boolean =>
      how.compares && group.some(({ entity }) => entity && givenValue(column, entity) !== undefined);
    const columns = columnsOf(metadata).stored.filter(
      (column) =>
        keys.includes(column) ||
        (column.isSelect && (isShown || (how.compares && column.isNullable))) ||
        isGiven(column),
    );
    const places = new Map(columns.map((column, at) => [column.databaseName, at]));
    const selection = { metadata, by: metadata.primaryColumns, keys: group.map((subject) => subject.key!) };
    const rows = await lookUp(manager.session(), selection, columns);
    const found = group.filter(
      (subject, index) => (subject.stored = rows[index] && { row: rows[index], places }),
    );
    if (!isShown) continue;
    for (const subject of found) {
      subject.databaseEntity = metadata.create(undefined, { fromDeserializer: true }) as ObjectLiteral;
    }
    land(
      group.map((subject) => subject.databaseEntity),
      columns,
      rows,
    );
    if (announces) {
      await broadcaster.load(
        metadata,
        found.map((subject) => subject.databaseEntity!),
        manager.activeRunner(),
      );
    }
    for (const subject of found) showParents(subject);
  }
}

/** Gives the stored entity the keys of its parents, as far as the given entity names any or they are its own key. */
function showParents(subject: Subject): void {
  const { entity, databaseEntity } = subject;
  for (const relation of subject.metadata.relationsWithJoinColumns) {
    if (!relation.isPrimary && relation.getEntityValue(entity!) === undefined) continue;
    const parent: ObjectLiteral = {};
    for (const column of relation.joinColumns) {
      column.referencedColumn!.setEntityValue(parent, fromCell(column, subject.cell(column)));
    }
    const isSet = relation.joinColumns.every((column) => subject.cell(column) !== null);
    relation.setEntityValue(databaseEntity!, isSet ? parent : null);
  }
}
