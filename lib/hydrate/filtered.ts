import type { RelationMetadata } from "../metadata/relation-metadata";

// The mark is on the owner, since applications replace the array: `depot.crates = depot.crates.filter(…)`.
const marks = new WeakMap<object, Map<string, readonly object[]>>();

/** Notes that `loaded` may be only a part of a relation's rows. With undefined, that all of them were loaded. */
export function markFiltered(owner: object, relation: RelationMetadata, loaded: readonly object[] | undefined): void {
  let relations = marks.get(owner);
  if (loaded === undefined) {
    relations?.delete(relation.propertyPath);
    return;
  }
  if (!relations) marks.set(owner, (relations = new Map()));
  relations.set(relation.propertyPath, loaded.slice());
}

/** If the relation was loaded through a filter, the entities that were loaded. `save` may detach no others. */
export function loadedThroughFilter(owner: object, relation: RelationMetadata): readonly object[] | undefined {
  return marks.get(owner)?.get(relation.propertyPath);
}
