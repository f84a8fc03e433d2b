import { describeType, suggestion } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Slot } from "../query/form";
import { Slots } from "../query/slots";
import type { Narrowing } from "./branch";
import { checkLockSupport, readLock, type RowLock, versionColumnFor } from "./lock";
import { deeper, describeInput, hasProperties, membersOf } from "./members";
import type { FindManyInput } from "./options";
import type { Term } from "./order";
import { readWhere } from "./where";
import { both, type Filter, isNull, not, shapeOf } from "./where-filter";

type FilterMaker = (slots: Slots) => Filter | undefined;

/** What other fronts may ask of a find, beyond its options. */
export interface Extras {
  /** Makes plain objects. */
  plain?: boolean;
  operatorObjects?: boolean;
  /** Picks root entities as `where` does, but thins none of their relations. */
  filter?: FilterMaker;
  distinct?: true;
  /** By the dotted path of a loaded relation. */
  narrow?: ReadonlyMap<string, Omit<Narrowing, "filter"> & { filter?: FilterMaker }>;
  /** Stands in for `order`. */
  terms?: readonly Term[];
  /** Columns of the root whose cells are wanted beside each entity. */
  keyColumns?: ColumnMetadata[];
}

export const FIND_OPTIONS = new Set(
  Object.keys({
    select: 0,
    where: 0,
    relations: 0,
    relationLoadStrategy: 0,
    loadEagerRelations: 0,
    loadRelationIds: 0,
    order: 0,
    orderBy: 0,
    withDeleted: 0,
    onlyDeleted: 0,
    lock: 0,
    cache: 0,
    comment: 0,
    transaction: 0,
    skip: 0,
    take: 0,
    limit: 0,
    timeout: 0,
    signal: 0,
    useMaster: 0,
    withoutTenantScope: 0,
  } satisfies Record<keyof FindManyInput, 0>),
);

/** Options of other libraries, and of older versions of TypeORM, that would change the result. */
const UNSUPPORTED = new Set(["join", "groupBy", "having", "distinct", "withCount"]);

/**
 * Applications spread whole request objects into their options, so a name that means nothing here is let by. One
 * that looks meant for the find is refused: a misspelt option, or a filter outside `where`.
 */
export function checkFindOptions(metadata: EntityMetadata, options: FindManyInput): void {
  for (const name in options) {
    if (FIND_OPTIONS.has(name) || (options as Record<string, unknown>)[name] === undefined) continue;
    let hint = suggestion(name, FIND_OPTIONS);
    if (membersOf(metadata).has(name)) hint = options.where ? "" : ' A filter goes in "where".';
    if (hint || UNSUPPORTED.has(name))
      throw new InvalidQueryError(`"${name}" is not an option of a find.${hint}`);
  }
}

/**
 * The work that a find does on every call: it checks the filter, moves the values to slots, and sums up everything
 * else in `key`. Two requests with one key differ only in their values, and share all that is compiled.
 */
export class Request {
  readonly slots = new Slots();
  key: string;
  /** `where`, which also thins the relations that it looks into. */
  readonly filter: Filter | undefined;
  rootFilter: Filter | undefined = undefined;
  narrowings: Map<string, Narrowing> | undefined = undefined;
  lock: RowLock | undefined = undefined;
  /** Of an optimistic lock. */
  version: number | Date | undefined = undefined;
  skip = 0;
  take: number | undefined = undefined;
  skipSlot: Slot | undefined = undefined;
  takeSlot: Slot | undefined = undefined;

  /** Without `options`, the find has nothing but `where`. */
  constructor(
    readonly metadata: EntityMetadata,
    where: unknown,
    readonly options: FindManyInput | undefined,
    readonly extras: Extras | undefined,
  ) {
    this.filter = readWhere(
      metadata,
      where,
      this.slots,
      extras && { operatorObjects: extras.operatorObjects },
    );
    this.key = `${metadata.id} ${shapeOf(this.filter)}`;
    if (options !== undefined) this.readOptions(options);
    if (extras !== undefined) this.readExtras(extras);
  }

  private readOptions(options: FindManyInput): void {
    if (!hasProperties(options))
      throw new InvalidQueryError(`Find options are an object, not ${describeInput(options)}.`);
    checkFindOptions(this.metadata, options);
    const {
      select,
      relations,
      order = options.orderBy,
      lock,
      comment,
      loadRelationIds,
      relationLoadStrategy,
    } = options;
    if (select) this.key += `|select${outline(select, "select", 0)}`;
    if (relations) this.key += `|relations${outline(relations, "relations", 0)}`;
    if (order) this.key += `|order${outline(order, "order", 0)}`;
    if (loadRelationIds) this.key += `|ids${outline(loadRelationIds, "loadRelationIds", 0)}`;
    if (relationLoadStrategy) this.key += `|${outline(relationLoadStrategy, "relationLoadStrategy", 0)}`;
    if (comment) this.key += `|comment${outline(comment, "comment", 0)}`;
    if (options.loadEagerRelations === false) this.key += "|lean";
    if (options.withDeleted) this.key += "|deleted";
    if (options.onlyDeleted) this.onlyDeleted();
    if (lock) this.readLock(lock);
    this.readPaging(options);
  }

  private onlyDeleted(): void {
    const { deleteDateColumn, name } = this.metadata;
    if (!deleteDateColumn)
      throw new InvalidQueryError(`"onlyDeleted" needs a delete date column, and ${name} has none.`);
    this.rootFilter = not(isNull(deleteDateColumn));
    this.key += "|onlyDeleted";
  }

  private readLock(given: NonNullable<FindManyInput["lock"]>): void {
    if (typeof given === "object" && given.mode === "optimistic") {
      this.version = given.version;
      this.key += `|version ${versionColumnFor(this.metadata, given.version).databaseName}`;
      return;
    }
    this.lock = readLock(given);
    this.key += `|lock${outline(given, "lock", 0)}`;
  }

  /** Apart from `readLock`, since the lack of a transaction is reported first. */
  checkLock(): void {
    checkLockSupport(this.metadata, this.options!.lock as Parameters<typeof readLock>[0], this.lock!);
  }

  private readPaging({ skip, take, limit }: FindManyInput): void {
    const [offset, count] = Array.isArray(limit) ? limit : [undefined, limit];
    this.skip = wholeNumber("skip", skip || offset) ?? 0;
    this.take = wholeNumber("take", take ?? count);
    if (this.skip > 0) {
      this.skipSlot = this.slots.add(this.skip);
      this.key += "|skip";
    }
    if (this.take !== undefined) {
      this.takeSlot = this.slots.add(this.take);
      this.key += "|take";
    }
  }

  private readExtras({ plain, distinct, filter, narrow, terms, keyColumns }: Extras): void {
    const picked = filter?.(this.slots);
    this.rootFilter = both(this.rootFilter, picked);
    this.key += (plain ? "|P" : "|E") + shapeOf(picked);
    if (distinct) this.key += "|distinct";
    if (keyColumns) this.key += `|keys ${keyColumns.map((column) => column.databaseName)}`;
    if (terms) this.key += "|terms ";
    for (const { path, column, desc, nulls } of terms ?? []) {
      const name = typeof column === "string" ? column : column.databaseName;
      this.key += `${path.map((relation) => relation.propertyPath)} ${name} ${desc} ${nulls};`;
    }
    for (const [path, given] of narrow ?? []) {
      const { order } = given;
      const [skip, take] = [wholeNumber("skip", given.skip), wholeNumber("take", given.take)];
      const narrowed = given.filter?.(this.slots);
      (this.narrowings ??= new Map()).set(path, { filter: narrowed, order, skip, take });
      this.key += `|${path} ${skip} ${take} ${outline(order, "order", 0)} ${shapeOf(narrowed)}`;
    }
  }
}

/** Digits are accepted, as they come from a query string. */
export function wholeNumber(option: string, given: unknown, least = 0): number | undefined {
  if (given === undefined || given === null) return undefined;
  const number = typeof given === "string" && /^\s*\d+\s*$/.test(given) ? Number(given) : given;
  if (typeof number === "number" && Number.isSafeInteger(number) && number >= least) return number;
  const shown = typeof given === "number" ? given : describeType(given);
  throw new InvalidQueryError(`"${option}" is a whole number, ${least} or more, not ${shown}.`);
}

/** An option's structure as text. Lengths come before names, so that no name can imitate another structure. */
function outline(value: unknown, option: string, depth: number): string {
  if (value === true) return "+";
  if (typeof value === "string") return `${value.length}"${value}`;
  if (typeof value !== "object" || value === null) return `${typeof value} ${String(value)};`;
  const inner = deeper(depth, option);
  let text = Array.isArray(value) ? "[" : "{";
  for (const name of Object.keys(value)) {
    text += `${name.length}"${name}${outline((value as Record<string, unknown>)[name], option, inner)}`;
  }
  return `${text}}`;
}
