import type { RelationMetadata } from "../metadata/relation-metadata";
import { combine, type Filter } from "./where-filter";

// A filter that looks into a loaded collection also narrows it, as it would if the collection were joined.

/** What a row of `relation` must pass to have helped its owner through `filter`. It may let too many rows by. */
export function filterBeyond(filter: Filter | undefined, relation: RelationMetadata): Filter | undefined {
  if (filter?.kind === "related") return filter.relation === relation ? filter.of : undefined;
  if (filter?.kind !== "and" && filter?.kind !== "or") return undefined;
  const parts = filter.of.flatMap((part) => filterBeyond(part, relation) ?? []);
  if (parts.length === 0 || (filter.kind === "or" && parts.length < filter.of.length)) return undefined;
  // Different rows may have met different conditions, even under AND.
  return combine("or", parts);
}

/** The part of `filter` that decides on the rows of `relation`, if that also depends on their owner. */
export function filterWithOwner(filter: Filter | undefined, relation: RelationMetadata): Filter | undefined {
  const parts = conjuncts(filter).filter((part) => looksInto(part, relation));
  return parts.some((part) => part.kind !== "related") ? combine("or", parts) : undefined;
}

function conjuncts(filter: Filter | undefined): Filter[] {
  if (!filter) return [];
  return filter.kind === "and" ? filter.of.flatMap(conjuncts) : [filter];
}

function looksInto(filter: Filter, relation: RelationMetadata): boolean {
  if (filter.kind === "related") return filter.relation === relation;
  return (
    (filter.kind === "and" || filter.kind === "or") && filter.of.some((part) => looksInto(part, relation))
  );
}
