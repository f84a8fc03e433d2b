import { describeType } from "../errors/describe";
import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import { entriesOf } from "./branch";
import { deeper, type Members, membersOf } from "./members";

interface Direction {
  desc?: boolean;
  nulls?: "first" | "last";
}

/** One key of a sort. */
export interface Term extends Direction {
  /** The relations that lead to the column's entity. */
  path: readonly RelationMetadata[];
  /** SQL only where an entity's own `orderBy` gives some. */
  column: ColumnMetadata | string;
}

const DIRECTION_OPTIONS = new Set(["direction", "nulls"]);

/** Checks `order`. Without one, the entity's own applies. */
export function readOrder(metadata: EntityMetadata, order: unknown): Term[] {
  const terms = order === undefined || order === null ? [] : termsOf(membersOf(metadata), order, [], 0);
  return terms.length > 0 ? terms : declaredOrder(metadata);
}

export function declaredOrder(metadata: EntityMetadata): Term[] {
  return Object.entries(metadata.orderBy ?? {}).map(([name, given]) => {
    const { order, nulls } = typeof given === "string" ? { order: given, nulls: undefined } : given;
    const column =
      metadata.findColumnWithPropertyPath(name) ?? metadata.findColumnWithDatabaseName(name) ?? name;
    return {
      path: [],
      column,
      ...directionOf(name, { direction: order, nulls: nulls?.slice("NULLS ".length) }),
    };
  });
}

/** Adds the primary key, so that no two entities tie and no page overlaps the next. */
export function withTieBreak(metadata: EntityMetadata, terms: readonly Term[], desc = false): Term[] {
  const missing = metadata.primaryColumns.filter(
    (key) => !terms.some(({ path, column }) => path.length === 0 && column === key),
  );
  return [...terms, ...missing.map((column) => ({ path: [], column, desc }))];
}

/** The terms that lie beyond `relation`, as its entity sees them. */
export function termsBeyond(terms: readonly Term[], relation: RelationMetadata): Term[] {
  return terms
    .filter(({ path }) => path[0] === relation)
    .map((term) => ({ ...term, path: term.path.slice(1) }));
}

function termsOf(members: Members, order: unknown, path: readonly RelationMetadata[], depth: number): Term[] {
  return entriesOf(members, order, "order").flatMap(([name, value]): Term[] => {
    const { column, relation, embedded } = members.require(name);
    if (embedded) return termsOf(embedded, value, path, deeper(depth, "order"));
    if (!relation) return [{ path, column: column!, ...directionOf(members.label(name), value) }];
    const target = membersOf(relation.inverseEntityMetadata);
    if (
      isRecord(value) &&
      !Object.keys(value).some((key) => DIRECTION_OPTIONS.has(key) && !target.has(key))
    ) {
      return termsOf(target, value, [...path, relation], deeper(depth, "order"));
    }
    // A direction on the relation itself sorts by its key.
    const direction = directionOf(members.label(name), value);
    if (relation.isWithJoinColumn)
      return relation.joinColumns.map((key) => ({ path, column: key, ...direction }));
    return target.metadata.primaryColumns.map((key) => ({
      path: [...path, relation],
      column: key,
      ...direction,
    }));
  });
}

function directionOf(label: string, given: unknown): Direction {
  if (isRecord(given)) checkOptionNames(given, DIRECTION_OPTIONS, `the order of ${label}`);
  const { direction = "asc", nulls } = isRecord(given) ? given : { direction: given, nulls: undefined };
  const way: unknown = typeof direction === "string" ? direction.toLowerCase() : direction;
  if (way !== "asc" && way !== "desc" && way !== 1 && way !== -1) {
    throw new InvalidQueryError(`The order of ${label} is "ASC" or "DESC", not ${shown(direction)}.`);
  }
  const end: unknown = typeof nulls === "string" ? nulls.toLowerCase() : nulls;
  if (end !== undefined && end !== "first" && end !== "last") {
    throw new InvalidQueryError(
      `"nulls" in the order of ${label} is "FIRST" or "LAST", not ${shown(nulls)}.`,
    );
  }
  return { desc: way === "desc" || way === -1, nulls: end };
}

function shown(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : describeType(value);
}
