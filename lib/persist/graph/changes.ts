/** Works out what a subject's row is to hold, and how that differs from what it holds. */
import type { ColumnMetadata } from "../../metadata/column-metadata";
import { objectAt } from "../../metadata/objects";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import { columnsOf } from "../columns";
import { isUnchanged, sameBound } from "../equality";
import { OptimisticLockError } from "../errors";
import { markOf, remember } from "../partial-relations";
import { bind, givenValue, guardOf, isSql, itemsOf, keyValue } from "../values";
import type { Graph } from "./graph";
import type { Link, Subject } from "./subject";

/** Whether the stored foreign key is that of `parent`: a subject, an entity, a bare id or null. */
function refersTo(graph: Graph, subject: Subject, relation: RelationMetadata, parent: unknown): boolean {
  if (!subject.stored || isSql(parent)) return false;
  if (parent === null) return relation.joinColumns.some((column) => subject.cell(column) === null);
  const known = graph.subjectOf(parent);
  if (known?.isNew) return false;
  return relation.joinColumns.every((column) => {
    const key = column.referencedColumn!;
    return sameBound(column, known ? known.bound(key) : keyValue(key, parent), subject.cell(column));
  });
}

/** Whether a relation is null only because a filter hid its row. */
function isHidden({ entity }: Subject, relation: RelationMetadata): boolean {
  return markOf(entity!, relation, null)?.held.length === 0;
}

/** Whether the entity has a property for the foreign key, and a new value in it. */
function setsKeyItself(subject: Subject, { joinColumns }: RelationMetadata): boolean {
  return joinColumns.some((column) => {
    const value: unknown = column.isVirtual
      ? undefined
      : objectAt(subject.entity!, column.holderPath)?.[column.propertyName];
    return value !== undefined && !sameBound(column, bind(column, value), subject.cell(column));
  });
}

/** Of two sides that disagree, the one that differs from the stored row wins. If both do, the row's own side. */
function linkFor(graph: Graph, subject: Subject, relation: RelationMetadata): Link | undefined {
  const { entity, stored } = subject;
  let value: unknown = entity && (!stored || subject.canUpdate) ? relation.getEntityValue(entity) : undefined;
  if (value === null && (!stored || isHidden(subject, relation) || setsKeyItself(subject, relation)))
    value = undefined;
  if (value) {
    const mark = stored && markOf(entity!, relation, value);
    const items = itemsOf(relation, value);
    if (mark) remember(mark, items);
  }
  if (subject.claims.length > 0 && (value === undefined || refersTo(graph, subject, relation, value))) {
    const isNews = (claim: Link): boolean =>
      claim.relation === relation && !refersTo(graph, subject, relation, claim.parent?.entity ?? null);
    const claim = subject.claims.find(isNews);
    if (claim) return claim;
  }
  const parent = value === null ? null : graph.subjectOf(value);
  return parent === undefined ? undefined : { relation, parent };
}

export function resolveLinks(graph: Graph, subject: Subject): void {
  const relations = subject.metadata.relationsWithJoinColumns;
  if (relations.length === 0) return;
  const links: Link[] = [];
  for (const relation of relations) {
    const link = linkFor(graph, subject, relation);
    if (link) links.push(link);
  }
  subject.links = links;
}

/** Whether the row's value of `column` is to change. Links must be resolved. */
export function changes(subject: Subject, column: ColumnMetadata): boolean {
  const { entity, databaseEntity } = subject;
  const cell = subject.cell(column);
  const relation = column.relationMetadata;
  if (relation) {
    if (subject.linkOf(column)?.parent?.isNew) return true;
    const linked = subject.linked(column);
    if (linked !== undefined) return cell === undefined || !sameBound(column, linked, cell);
  }
  const value = subject.canUpdate ? givenValue(column, entity!) : undefined;
  if (value === undefined) return false;
  if (value === null && relation && column.isVirtual && isHidden(subject, relation)) return false;
  const bound = bind(column, value);
  if (bound === undefined) return false;
  if (cell === undefined) return true;
  if (isUnchanged(column, value, bound, cell)) return false;
  const shown: unknown = relation ? undefined : column.getEntityValue(databaseEntity!);
  return shown === undefined || !sameBound(column, bound, column.toDatabase(shown));
}

/** How far the entity's version is ahead of the row's. */
function versionLead(subject: Subject): number {
  const column = subject.metadata.versionColumn;
  return (column && Number(subject.bound(column)) - Number(subject.cell(column))) || 0;
}

/**
 * Refuses a stale `@Version` even if no column differs, as when both copies took the same amount off a balance. The
 * update's WHERE catches what happens after this.
 */
export function checkVersion(subject: Subject): void {
  const { metadata, entity, stored, key } = subject;
  const guard = subject.canUpdate ? guardOf(metadata, entity!) : undefined;
  if (guard === undefined) return;
  const wasDeleted = !stored && key && metadata.primaryColumns.some((column) => column.isGenerated);
  if (wasDeleted || (stored && versionLead(subject) !== 0))
    throw new OptimisticLockError(metadata.name, guard);
}

export function findChanges(subject: Subject): void {
  const changed = columnsOf(subject.metadata).updatable.filter((column) => changes(subject, column));
  // An old copy must not turn the version or the update date back. A later version is taken as meant.
  subject.changed = changed.filter((column) => {
    if (column.isVersion) return versionLead(subject) > 0;
    return !column.isUpdateDate || versionLead(subject) >= 0;
  });
}
