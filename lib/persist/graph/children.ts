/** One-to-many relations and the far side of one-to-ones, which the children's foreign keys keep. */
import type { Session } from "../../engine/session";
import type { ColumnMetadata } from "../../metadata/column-metadata";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import { union } from "../columns";
import { type Key, keyOf } from "../equality";
import { markOf, remember } from "../partial-relations";
import { readGroups } from "../read-rows";
import { keyValue, type Row, toPartial } from "../values";
import { changes, resolveLinks } from "./changes";
import type { Graph, Holder } from "./graph";
import { referenced, type Subject } from "./subject";

/** A stored child that its parent's property no longer holds. */
export interface Orphan {
  readonly relation: RelationMetadata;
  readonly parent: Subject;
  readonly key: readonly unknown[];
}

/** The bound values of `columns` in a related object, if it has them all. */
export function valuesIn(
  graph: Graph,
  columns: readonly ColumnMetadata[],
  item: unknown,
): unknown[] | undefined {
  const subject = graph.subjectOf(item);
  if (subject) return subject.valuesOf(columns);
  const values = columns.map((column) => keyValue(column, item));
  return values.includes(undefined) ? undefined : values;
}

export function keysAmong(
  graph: Graph,
  columns: readonly ColumnMetadata[],
  items: readonly unknown[],
): Set<Key> {
  const keys = new Set<Key>();
  for (const item of items) {
    const values = valuesIn(graph, columns, item);
    if (values) keys.add(keyOf(columns, values));
  }
  return keys;
}

/** For each holder that has a row, the rows of `table` whose columns `by` refer to it. */
export async function readHeld(
  session: Session,
  holders: readonly Holder[],
  { metadata, by }: Pick<Parameters<typeof readGroups>[1], "metadata" | "by">,
  columns: readonly ColumnMetadata[],
): Promise<Row[][]> {
  const targets = referenced(by);
  const keys = holders.map(({ subject }) => subject.stored && subject.valuesOf(targets));
  const groups = await readGroups(
    session,
    { metadata, by, keys: keys.filter((key) => key !== undefined) },
    columns,
  );
  let next = 0;
  return keys.map((key) => (key ? groups[next++]! : []));
}

/** Needs no stored rows, and so can run first: a child's primary key may consist of its parent's. */
export function claimChildren(graph: Graph, relation: RelationMetadata, holders: readonly Holder[]): void {
  for (const { subject, items } of holders) {
    for (const item of items) graph.subjectOf(item)?.claim(relation.inverseRelation!, subject);
  }
}

/** Claims the children that do not cascade, and finds those that were let go. */
export async function compareChildren(
  session: Session,
  graph: Graph,
  relation: RelationMetadata,
  holders: readonly Holder[],
): Promise<Orphan[]> {
  const { inverseEntityMetadata: metadata } = relation;
  const inverse = relation.inverseRelation!;
  const { primaryColumns, deleteDateColumn } = metadata;
  const columns = union(primaryColumns, deleteDateColumn ? [deleteDateColumn] : []);
  const groups = await readHeld(session, holders, { metadata, by: inverse.joinColumns }, columns);
  const orphans: Orphan[] = [];
  for (const [index, { subject: parent, value, items }] of holders.entries()) {
    const rows = groups[index]!;
    const stored = new Set(rows.map((row) => keyOf(primaryColumns, row)));
    for (const item of items) {
      const key = graph.subjectOf(item) ? undefined : valuesIn(graph, primaryColumns, item);
      if (key && !stored.has(keyOf(primaryColumns, key))) graph.ensure(metadata, key).claim(inverse, parent);
    }
    const mark = markOf(parent.entity!, relation, value);
    if (mark) remember(mark, items);
    // A soft-deleted child is missing from a loaded relation without having been let go.
    const live = deleteDateColumn ? rows.filter((row) => row[primaryColumns.length] === null) : rows;
    if (parent.databaseEntity) {
      const ids = live.map((row) => toPartial(primaryColumns, row));
      relation.setEntityValue(parent.databaseEntity, relation.isToMany ? ids : (ids[0] ?? null));
    }
    if (live.length === 0) continue;
    const kept = keysAmong(graph, primaryColumns, items);
    const seen = mark && keysAmong(graph, primaryColumns, mark.held);
    for (const row of live) {
      const key = keyOf(primaryColumns, row);
      if (kept.has(key) || seen?.has(key) === false) continue;
      orphans.push({ relation, parent, key: row.slice(0, primaryColumns.length) });
    }
  }
  return orphans;
}

export interface Fates {
  /** Deleted before anything is inserted, since another row may be about to take their unique foreign key. */
  replaced: Subject[];
  removed: Subject[];
  softRemoved: Subject[];
}

/** Runs after all claims are in, since a child that one parent lets go may be taken by another. */
export function settleOrphans(graph: Graph, orphans: readonly Orphan[], fates: Fates): void {
  for (const { relation, parent, key } of orphans) {
    const inverse = relation.inverseRelation!;
    const action = inverse.orphanedRowAction;
    if (action === "disable") continue;
    const child = graph.ensure(relation.inverseEntityMetadata, key);
    resolveLinks(graph, child);
    if (inverse.joinColumns.some((column) => changes(child, column))) continue;
    // What the caller saves with this very parent says more than a list that was loaded earlier.
    if (graph.isRoot(child) && inverse.getEntityValue(child.entity!) === parent.entity) continue;
    const needsParent = inverse.joinColumns.every((column) => !column.isNullable);
    if (action === "soft-delete") fates.softRemoved.push(child);
    else if (action !== "delete" && !(needsParent && relation.isOneToMany)) child.claim(inverse, null);
    else (relation.isOneToMany ? fates.removed : fates.replaced).push(child);
  }
}
