/** Writes the related rows that a payload holds. */
import { readIds } from "../find/where";
import { both, type Filter, not } from "../find/where-filter";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { runInsert } from "../persist/insert";
import { itemsOf } from "../persist/values";
import type { Slots } from "../query/slots";
import type { Choice } from "./choice";
import { rowOf } from "./payload";
import type { Writer } from "./writer";

/** The relations under which `rows` hold something to write. */
export function cascading(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): RelationMetadata[] {
  return metadata.ownRelations.filter(
    (relation) =>
      (relation.isCascadeInsert || relation.isCascadeUpdate) &&
      rows.some((row) => row[relation.propertyName] !== undefined),
  );
}

/** The columns of the junction, or of the other entity, that refer to a relation's own entity. */
export function referringColumns(relation: RelationMetadata): ColumnMetadata[] {
  if (relation.isOwning) return relation.joinColumns;
  return relation.isManyToMany
    ? relation.inverseRelation!.inverseJoinColumns
    : relation.inverseRelation!.joinColumns;
}

function referTo(
  row: ObjectLiteral,
  columns: readonly ColumnMetadata[],
  parent: ObjectLiteral,
): ObjectLiteral {
  for (const column of columns) column.setEntityValue(row, column.referencedColumn!.getEntityValue(parent));
  return row;
}

export function referringTo(
  columns: ColumnMetadata[],
  parents: readonly ObjectLiteral[],
  slots: Slots,
): Filter {
  const keyOf = (parent: ObjectLiteral): unknown[] =>
    columns.map((column) => column.toFilter(column.referencedColumn!.getEntityValue(parent)));
  if (columns.length > 1) return { kind: "tuples", columns, slot: slots.add(parents.map(keyOf)) };
  return { kind: "test", subject: columns[0], test: "in", slot: slots.add(parents.flatMap(keyOf)) };
}

export async function saveParents(
  writer: Writer,
  relations: readonly RelationMetadata[],
  rows: ObjectLiteral[],
): Promise<void> {
  for (const { isWithJoinColumn, propertyName, inverseEntityMetadata: other } of relations) {
    const holders = isWithJoinColumn ? rows.filter((row) => isRecord(row[propertyName])) : [];
    // Rows that hold the same object share one parent.
    const parents = new Map(holders.map((row) => [row[propertyName], rowOf(other, row[propertyName])]));
    await writer.beyond(other).save([...parents.values()]);
    for (const row of holders) row[propertyName] = parents.get(row[propertyName]);
  }
}

/** Writes what each of `parents` holds under a relation. With `replaces`, whatever else it had there goes. */
export async function saveChildren(
  writer: Writer,
  relation: RelationMetadata,
  parents: ObjectLiteral[],
  replaces: boolean,
): Promise<void> {
  if (relation.isWithJoinColumn) return;
  const { propertyName, inverseEntityMetadata: other } = relation;
  const columns = referringColumns(relation);
  const families = parents
    .filter((parent) => parent[propertyName] !== undefined)
    .map((parent) => ({ parent, items: itemsOf(relation, parent[propertyName]) }));
  const others = writer.beyond(other);
  if (relation.isManyToMany) {
    const rows = new Map(
      families.flatMap(({ items }) => items.map((item) => [item, rowOf(other, item)] as const)),
    );
    await others.save([...rows.values()]);
    const linker = writer.beyond(relation.junctionEntityMetadata!);
    for (const { parent, items } of families) {
      await link(
        linker,
        relation,
        parent,
        items.map((item) => rows.get(item)!),
        replaces,
      );
    }
    return;
  }
  const children: ObjectLiteral[] = [];
  for (const { parent, items } of families) {
    const back = relation.inverseRelation!.propertyName;
    const rows = items.map((item) => referTo({ ...rowOf(other, item), [back]: undefined }, columns, parent));
    const kept = rows.filter((row) => other.hasId(row));
    const filter: Choice["filter"] = (slots) =>
      both(referringTo(columns, [parent], slots), not(readIds(other, kept, slots)));
    if (replaces) await others.delete({ filter }, false);
    for (const row of rows) children.push(row);
  }
  await others.save(children);
}

/** `writer` is that of the junction. Links that stay are left as they are, since they may have columns of their own. */
async function link(
  writer: Writer,
  relation: RelationMetadata,
  parent: ObjectLiteral,
  others: ObjectLiteral[],
  replaces: boolean,
): Promise<void> {
  const near = referringColumns(relation);
  const far = relation.isOwning ? relation.inverseJoinColumns : relation.inverseRelation!.joinColumns;
  const keyOf = (row: ObjectLiteral): string =>
    JSON.stringify(far.map((column) => String(column.getEntityValue(row))));
  const links = others.map((other) => referTo(referTo({}, near, parent), far, other));
  const wanted = new Map(links.map((row) => [keyOf(row), row]));
  if (replaces) {
    const ofParent = (slots: Slots): Filter => referringTo(near, [parent], slots);
    await writer.delete(
      { filter: (slots) => both(ofParent(slots), not(referringTo(far, others, slots))) },
      true,
    );
    for (const row of await writer.keys({ filter: ofParent }, far)) wanted.delete(keyOf(row));
  }
  await runInsert(writer.manager, {
    target: writer.metadata,
    rows: [...wanted.values()],
    updateEntity: false,
  });
}
