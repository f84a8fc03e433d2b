/** Turns a query object into a find. */
import { describeType, suggestion } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { Find } from "../find/find";
import { deeper, membersOf } from "../find/members";
import type { FindManyInput, LockMode } from "../find/options";
import type { Extras } from "../find/request";
import { both, type Filter } from "../find/where-filter";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Slots } from "../query/slots";
import type { ReadOptions } from "./query-types";
import { hasRelated, readFilter } from "./where";

type Narrowing = NonNullable<Extras["narrow"]> extends ReadonlyMap<string, infer Rule> ? Rule : never;

export const SEARCH_KEYS = new Set(["$where", "$sort", "$skip", "$limit"]);
const PROJECTION_KEYS = ["$select", "$exclude", "$populate"];
const QUERY_KEYS = new Set([...SEARCH_KEYS, ...PROJECTION_KEYS, "$distinct", "$lock"]);
const TO_MANY_KEYS = new Set([...SEARCH_KEYS, ...PROJECTION_KEYS, "$required"]);
const TO_ONE_KEYS = new Set(["$where", ...PROJECTION_KEYS, "$required"]);

const LOCKS = new Map<unknown, LockMode>([
  ["block", "PESSIMISTIC_WRITE"],
  ["nowait", "PESSIMISTIC_WRITE_NOWAIT"],
  ["skip", "PESSIMISTIC_WRITE_SKIP_LOCKED"],
]);

export function checkQuery(query: unknown, known: ReadonlySet<string>, subject = "this query"): void {
  if (!isRecord(query))
    throw new InvalidQueryError(`Expected an object for ${subject}, not ${describeType(query)}.`);
  for (const name in query) {
    if (known.has(name)) continue;
    const hint = suggestion(name, known) || ` It takes ${[...known].join(", ")}.`;
    throw new InvalidQueryError(`"${name}" is not a key of ${subject}.${hint}`);
  }
}

export function countOf(query: ObjectLiteral, key: string): number | undefined {
  const count: unknown = query[key];
  if (count === undefined || (Number.isSafeInteger(count) && (count as number) >= 0)) return count as number;
  throw new InvalidQueryError(`"${key}" is a whole number from 0 up.`);
}

/** `$where`, and that each `$required` relation has a row. */
export function filterOf(metadata: EntityMetadata, query: ObjectLiteral, slots: Slots): Filter | undefined {
  let filter = query.$where === undefined ? undefined : readFilter(metadata, query.$where, slots);
  if (query.$populate === undefined) return filter;
  for (const [relation, inner] of populated(metadata, query)) {
    if (!inner.$required) continue;
    filter = both(filter, hasRelated(relation, filterOf(relation.inverseEntityMetadata, inner, slots)));
  }
  return filter;
}

function entriesOf(metadata: EntityMetadata, query: ObjectLiteral, key: string): [string, unknown][] {
  const given: unknown = query[key] ?? {};
  if (Array.isArray(given)) return given.map((name) => [String(name), true]);
  if (isRecord(given)) return Object.entries(given).filter(([, value]) => value !== undefined);
  throw new InvalidQueryError(`"${key}" on ${metadata.name} is an object, not ${describeType(given)}.`);
}

function populated(metadata: EntityMetadata, query: ObjectLiteral): [RelationMetadata, ObjectLiteral][] {
  const members = membersOf(metadata);
  return entriesOf(metadata, query, "$populate").flatMap(
    ([name, given]): [RelationMetadata, ObjectLiteral][] => {
      const { relation } = members.require(name);
      if (!relation)
        throw new InvalidQueryError(`${members.label(name)} is not a relation, so it cannot be populated.`);
      if (!given) return [];
      const inner = given === true || given === 1 ? {} : (given as ObjectLiteral);
      checkQuery(inner, relation.isToMany ? TO_MANY_KEYS : TO_ONE_KEYS, `the $populate of ${relation.label}`);
      return [[relation, inner]];
    },
  );
}

/** `$select` less `$exclude`, as a find's `select`, where false alone means all the others. */
function fieldsOf(metadata: EntityMetadata, query: ObjectLiteral): ObjectLiteral {
  const members = membersOf(metadata);
  const select: ObjectLiteral = {};
  const flags = (key: string): [string, unknown][] => {
    const entries = entriesOf(metadata, query, key);
    const [stranger] = entries.find(([name]) => members.require(name).relation) ?? [];
    if (stranger)
      throw new InvalidQueryError(`${members.label(stranger)} is a relation. It belongs in $populate.`);
    return entries;
  };
  for (const [name, flag] of flags("$select")) select[name] = Boolean(flag);
  const listsFields = Object.values(select).includes(true);
  for (const [name, flag] of flags("$exclude")) if (flag) select[name] = false;
  if (listsFields && !Object.values(select).includes(true)) {
    throw new InvalidQueryError(`$exclude leaves nothing of what $select asks of ${metadata.name}.`);
  }
  return select;
}

/** Gathers what `$select`, `$exclude` and `$populate` ask for, at every depth. */
class Projector {
  readonly relations: string[] = [];
  readonly narrow = new Map<string, Narrowing>();

  select(metadata: EntityMetadata, query: ObjectLiteral, prefix = "", depth = 0): ObjectLiteral {
    const select = fieldsOf(metadata, query);
    for (const [{ propertyPath, inverseEntityMetadata: other }, inner] of populated(metadata, query)) {
      const path = prefix + propertyPath;
      this.relations.push(path);
      select[propertyPath] = this.select(other, inner, `${path}.`, deeper(depth, "$populate"));
      const [skip, take] = [countOf(inner, "$skip"), countOf(inner, "$limit")];
      this.narrow.set(path, {
        filter: (slots) => filterOf(other, inner, slots),
        order: inner.$sort,
        skip,
        take,
      });
    }
    return select;
  }
}

function lockOf(manager: BaseManager, given: unknown): LockMode {
  if (given !== true) checkQuery(given, new Set(["wait"]), "$lock");
  const lock = LOCKS.get((given as ObjectLiteral).wait ?? "block");
  if (!lock) throw new InvalidQueryError('"wait" of $lock is "block", "nowait" or "skip".');
  if (manager.session().inTransaction) return lock;
  throw new OrmError(
    "$lock holds rows until a transaction ends, so it needs one.",
    "ORM_TRANSACTION_REQUIRED",
  );
}

/** `only` is a further condition on the root. */
export function findOf(
  manager: BaseManager,
  metadata: EntityMetadata,
  query: ObjectLiteral,
  readOptions: ReadOptions | undefined,
  only?: (slots: Slots) => Filter | undefined,
): Find {
  checkQuery(query, QUERY_KEYS);
  const options: FindManyInput = { ...readOptions };
  if (metadata.eagerRelations.length > 0 || query.$populate) options.loadEagerRelations = false;
  if (query.$sort !== undefined) options.order = query.$sort;
  if (query.$skip !== undefined) options.skip = countOf(query, "$skip");
  if (query.$limit !== undefined) options.take = countOf(query, "$limit");
  if (query.$lock) options.lock = lockOf(manager, query.$lock);
  let narrow: Projector["narrow"] | undefined;
  if (query.$select !== undefined || query.$exclude !== undefined || query.$populate !== undefined) {
    const projector = new Projector();
    options.select = projector.select(metadata, query);
    options.relations = projector.relations;
    narrow = projector.narrow;
  }
  if (query.$distinct && narrow?.size)
    throw new InvalidQueryError("$distinct cannot be used with $populate.");
  const filter = (slots: Slots): Filter | undefined => both(only?.(slots), filterOf(metadata, query, slots));
  return new Find(manager, metadata, options, {
    plain: true,
    filter,
    narrow,
    distinct: query.$distinct ? true : undefined,
  });
}
