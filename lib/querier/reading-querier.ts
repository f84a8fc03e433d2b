import { checkOptionNames, InvalidValueError } from "../errors/input-errors";
import { describeType } from "../errors/describe";
import { Find } from "../find/find";
import { readIds } from "../find/where";
import type { Filter } from "../find/where-filter";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Slots } from "../query/slots";
import { aggregate } from "./aggregate";
import { BaseQuerier } from "./base-querier";
import { undefinedIn } from "./operators";
import { findOf } from "./query";
import type { EntityClass, Flags, IdOf, Populate, Query, ReadOptions } from "./query-types";
import type { AggregateQuery, AggregateRow, Groups, Result, TypedQuery } from "./result-types";

const READ_OPTIONS = new Set(["withDeleted", "timeout", "signal", "useMaster", "withoutTenantScope"]);

export function byId(metadata: EntityMetadata, id: unknown): (slots: Slots) => Filter {
  if (id === undefined || id === null || Array.isArray(id)) {
    throw new InvalidValueError(`The id of a ${metadata.name} cannot be ${describeType(id)}.`);
  }
  return (slots) => readIds(metadata, [id], slots);
}

/** In each method, `S`, `X` and `P` are what the query gives as `$select`, `$exclude` and `$populate`. */
export class ReadingQuerier extends BaseQuerier {
  async findMany<
    E,
    const S extends Flags<E> = {},
    const X extends Flags<E> = {},
    const P extends Populate<E> = {},
  >(
    entity: EntityClass<E>,
    query: TypedQuery<E, S, X, P> = {},
    options?: ReadOptions,
  ): Promise<Result<E, S, X, P>[]> {
    return (await this.find(this.metadataOf(entity), query, options).many()) as Result<E, S, X, P>[];
  }

  /** Reads a chunk at a time, and frees its connection however the loop ends. */
  async *findManyStream<
    E,
    const S extends Flags<E> = {},
    const X extends Flags<E> = {},
    const P extends Populate<E> = {},
  >(
    entity: EntityClass<E>,
    query: TypedQuery<E, S, X, P> = {},
    options?: ReadOptions,
  ): AsyncGenerator<Result<E, S, X, P>, void, undefined> {
    yield* this.find(this.metadataOf(entity), query, options).stream() as AsyncIterable<Result<E, S, X, P>>;
  }

  /** The rows, and how many there would be without `$skip` and `$limit`. */
  async findManyAndCount<
    E,
    const S extends Flags<E> = {},
    const X extends Flags<E> = {},
    const P extends Populate<E> = {},
  >(
    entity: EntityClass<E>,
    query: TypedQuery<E, S, X, P> = {},
    options?: ReadOptions,
  ): Promise<[rows: Result<E, S, X, P>[], total: number]> {
    return (await this.find(this.metadataOf(entity), query, options).manyAndCount()) as [
      Result<E, S, X, P>[],
      number,
    ];
  }

  async findOne<
    E,
    const S extends Flags<E> = {},
    const X extends Flags<E> = {},
    const P extends Populate<E> = {},
  >(
    entity: EntityClass<E>,
    query: TypedQuery<E, S, X, P> = {},
    options?: ReadOptions,
  ): Promise<Result<E, S, X, P> | undefined> {
    const metadata = this.metadataOf(entity);
    const find = this.find(metadata, query, options);
    // `$where` may be a bare id, and a missing one must not find just any row.
    if ("$where" in query && query.$where === undefined)
      throw undefinedIn(`The $where of a ${metadata.name}`);
    const row = await find.one();
    return (row ?? undefined) as Result<E, S, X, P> | undefined;
  }

  async findOneById<
    E,
    const S extends Flags<E> = {},
    const X extends Flags<E> = {},
    const P extends Populate<E> = {},
  >(
    entity: EntityClass<E>,
    id: IdOf<E>,
    query?: TypedQuery<E, S, X, P>,
    options?: ReadOptions,
  ): Promise<Result<E, S, X, P> | undefined> {
    const metadata = this.metadataOf(entity);
    const filter = byId(metadata, id);
    // The commonest call of all has no query to translate.
    const isBare = query === undefined && options === undefined && metadata.eagerRelations.length === 0;
    const find = isBare
      ? new Find(this.manager, metadata, undefined, { plain: true, filter })
      : this.find(metadata, query ?? {}, options, filter);
    const row = await find.one();
    return (row ?? undefined) as Result<E, S, X, P> | undefined;
  }

  /** Takes any query, so that a page and its total can share one. Paging plays no part. */
  async count<E>(entity: EntityClass<E>, query: Query<E> = {}, options?: ReadOptions): Promise<number> {
    // A find counts the distinct values of what it selects.
    const counted = query?.$select && !query.$distinct ? { ...query, $select: undefined } : query;
    return await this.find(this.metadataOf(entity), counted, options).count();
  }

  async aggregate<E, const G extends Groups<E> = {}, const A extends Groups<E> = {}>(
    entity: EntityClass<E>,
    query: AggregateQuery<E, G, A>,
    options: ReadOptions = {},
  ): Promise<AggregateRow<E, G & A>[]> {
    checkOptionNames(options, READ_OPTIONS, "a querier's read");
    return (await aggregate(this.manager, this.metadataOf(entity), query, options)) as AggregateRow<
      E,
      G & A
    >[];
  }

  private find(
    metadata: EntityMetadata,
    query: ObjectLiteral,
    options: ReadOptions | undefined,
    only?: (slots: Slots) => Filter,
  ): Find {
    if (options) checkOptionNames(options, READ_OPTIONS, "a querier's read");
    return findOf(this.manager, metadata, query, options, only);
  }
}
