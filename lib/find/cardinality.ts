import type { RelationMetadata } from "../metadata/relation-metadata";

/** Whether a join could repeat the owner's row. A to-one relation can, unless a key on its far side forbids it. */
export function mayMultiply(relation: RelationMetadata): boolean {
  if (relation.isToMany) return true;
  const far = relation.isWithJoinColumn
    ? relation.joinColumns.map((column) => column.referencedColumn!)
    : relation.inverseRelation!.joinColumns;
  const names = new Set(far.map((column) => column.databaseName));
  const { primaryColumns, uniques, indices } = relation.inverseEntityMetadata;
  const keys = [...uniques, ...indices.filter((index) => index.isUnique && !index.where)].map(
    (key) => key.columns,
  );
  return ![primaryColumns, ...keys].some(
    (key) => key.length > 0 && key.every((column) => names.has(column.databaseName)),
  );
}
