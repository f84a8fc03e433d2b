import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";

/** Keyed by the entity and by its array, since applications copy either one and keep the other. */
const marks = new WeakMap<object, Map<RelationMetadata, unknown[]>>();

/**
 * Notes that a filter may have kept rows out of a relation, whose value on `entity` is now final. `save` then
 * detaches only rows that the relation has held.
 */
export function markPartial(entity: ObjectLiteral, relation: RelationMetadata): void {
  const value: unknown = relation.getEntityValue(entity);
  const held: unknown[] = Array.isArray(value) ? [...value] : value ? [value] : [];
  marks.set(entity, (marks.get(entity) ?? new Map()).set(relation, held));
  if (Array.isArray(value)) marks.set(value, new Map([[relation, held]]));
}

/** Everything that a partly loaded relation has held, its present `value` included. Undefined for a whole one. */
export function everHeld(entity: ObjectLiteral, relation: RelationMetadata, value: unknown): unknown[] | undefined {
  const held = (marks.get(entity) ?? marks.get(value as object))?.get(relation);
  if (!held) return undefined;
  const known = new Set(held);
  for (const item of Array.isArray(value) ? value : [value]) if (item && !known.has(item)) held.push(item);
  return held;
}
