import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";

/** What is known of a relation that was not loaded whole. */
export interface PartialMark {
  /** The value that the load gave it. */
  readonly loaded: unknown;
  /** Every object that it has held: when it was loaded, and at each save since. */
  readonly held: unknown[];
  /** Nothing but soft deletion kept rows out. */
  readonly onlyDeleted: boolean;
}

/** Keyed by the entity and by its array, since applications copy either one and keep the other. */
const marks = new WeakMap<object, Map<RelationMetadata, PartialMark>>();

/**
 * Notes that a filter may have kept rows out of a relation, whose value on `entity` is now final. `save` then
 * detaches only rows that the relation has held.
 */
export function markPartial(entity: ObjectLiteral, relation: RelationMetadata, onlyDeleted = false): void {
  const loaded: unknown = relation.getEntityValue(entity);
  const mark = { loaded, held: Array.isArray(loaded) ? [...loaded] : loaded ? [loaded] : [], onlyDeleted };
  marks.set(entity, (marks.get(entity) ?? new Map()).set(relation, mark));
  if (Array.isArray(loaded)) marks.set(loaded, new Map([[relation, mark]]));
}

/** The mark of a relation that now holds `value`, if it has one. */
export function markOf(
  entity: ObjectLiteral,
  relation: RelationMetadata,
  value: unknown,
): PartialMark | undefined {
  return within(marks.get(entity), relation) ?? within(marks.get(value as object), relation);
}

// The classes of one table each have their own copy of an inherited relation.
function within(
  found: Map<RelationMetadata, PartialMark> | undefined,
  { propertyPath }: RelationMetadata,
): PartialMark | undefined {
  if (found) for (const [relation, mark] of found) if (relation.propertyPath === propertyPath) return mark;
  return undefined;
}

/** Notes that the relation is saved with `items`, so that a later save may detach them. */
export function remember({ held }: PartialMark, items: readonly unknown[]): void {
  const known = new Set(held);
  for (const item of items) if (!known.has(item)) held.push(item);
}
