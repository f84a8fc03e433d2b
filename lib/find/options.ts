/* oxlint-disable typescript/no-explicit-any -- the default entity type is untyped, as in TypeORM */
import type { CallOptions } from "../engine/session";
import type { Filters, FindOptionsWhere, Scalar } from "./where-types";

/** What a property holds, past its promise and its array. */
type Held<T> =
  T extends Promise<infer Loaded>
    ? Held<NonNullable<Loaded>>
    : T extends Array<infer Item>
      ? Held<NonNullable<Item>>
      : T;

type ByKind<T, ForColumn, ForObject> = T extends Function ? never : T extends Scalar ? ForColumn : ForObject;

export type FindOptionsSelectProperty<T> = ByKind<Held<T>, boolean, FindOptionsSelect<Held<T>> | boolean>;

export type FindOptionsSelect<Entity> = {
  [Name in keyof Entity]?: Name extends "toString"
    ? unknown
    : FindOptionsSelectProperty<NonNullable<Entity[Name]>>;
};

export type FindOptionsRelationsProperty<T> = ByKind<Held<T>, never, FindOptionsRelations<Held<T>> | boolean>;

export type FindOptionsRelations<Entity> = {
  [Name in keyof Entity]?: Name extends "toString"
    ? unknown
    : FindOptionsRelationsProperty<NonNullable<Entity[Name]>>;
};

type Direction = "ASC" | "DESC" | "asc" | "desc";

export type FindOptionsOrderValue =
  | Direction
  | 1
  | -1
  | { direction?: Direction; nulls?: "first" | "last" | "FIRST" | "LAST" };

export type FindOptionsOrderProperty<T> = ByKind<
  Held<T>,
  FindOptionsOrderValue,
  FindOptionsOrder<Held<T>> | FindOptionsOrderValue
>;

export type FindOptionsOrder<Entity> = {
  [Name in keyof Entity]?: Name extends "toString"
    ? unknown
    : FindOptionsOrderProperty<NonNullable<Entity[Name]>>;
};

/** Property names. */
export type FindOptionsSelectByString<Entity> = readonly (keyof Entity & string)[];

/** Dotted paths, such as `"crates.label"`. */
export type FindOptionsRelationByString = readonly string[];

export const LockMode = {
  PESSIMISTIC_WRITE: "PESSIMISTIC_WRITE",
  PESSIMISTIC_READ: "PESSIMISTIC_READ",
  PESSIMISTIC_WRITE_NOWAIT: "PESSIMISTIC_WRITE_NOWAIT",
  PESSIMISTIC_READ_NOWAIT: "PESSIMISTIC_READ_NOWAIT",
  PESSIMISTIC_WRITE_SKIP_LOCKED: "PESSIMISTIC_WRITE_SKIP_LOCKED",
  PESSIMISTIC_READ_SKIP_LOCKED: "PESSIMISTIC_READ_SKIP_LOCKED",
} as const;
export type LockMode = keyof typeof LockMode;

export interface OptimisticLock {
  mode: "optimistic";
  /** What the version column, or for a Date the update date column, must hold. */
  version: number | Date;
}

export interface PessimisticLock {
  mode:
    | "pessimistic_read"
    | "pessimistic_write"
    | "dirty_read"
    | "pessimistic_partial_write"
    | "pessimistic_write_or_fail"
    | "for_no_key_update"
    | "for_key_share";
  /** Names of the tables to lock. */
  tables?: string[];
  onLocked?: "nowait" | "skip_locked";
}

/** `true` keeps the result for the data source's default duration, and a number for that many milliseconds. */
export type CacheRequest = boolean | number | { id: any; milliseconds?: number };

export interface FindOneOptions<Entity = any> {
  select?: FindOptionsSelect<Entity>;
  where?: FindOptionsWhere<Entity> | FindOptionsWhere<Entity>[];
  relations?: FindOptionsRelations<Entity>;
  /** Whether to-one relations are joined, or read by a query each as to-many relations always are. */
  relationLoadStrategy?: "join" | "query";
  loadEagerRelations?: boolean;
  /** Puts ids in place of the related entities. With `disableMixedMap` even a single id is an object. */
  loadRelationIds?: boolean | { relations?: string[]; disableMixedMap?: boolean };
  order?: FindOptionsOrder<Entity>;
  withDeleted?: boolean;
  lock?: OptimisticLock | PessimisticLock;
  cache?: CacheRequest;
  /** Put before each statement, for the server's logs. */
  comment?: string;
  /** Runs the find in a transaction of its own, unless one is open. */
  transaction?: boolean;
}

export interface FindManyOptions<Entity = any> extends FindOneOptions<Entity> {
  skip?: number;
  take?: number;
}

/**
 * All that a find method takes. `FindOneOptions` keeps to TypeORM's forms, so that code which reads or spreads its
 * members need not reckon with the others.
 */
export interface FindOneInput<Entity = any>
  extends Omit<FindOneOptions<Entity>, "select" | "where" | "relations" | "lock">, CallOptions {
  select?: FindOptionsSelect<Entity> | FindOptionsSelectByString<Entity>;
  where?: Filters<Entity>;
  relations?: FindOptionsRelations<Entity> | FindOptionsRelationByString;
  lock?: OptimisticLock | PessimisticLock | LockMode;
  /** Another name for `order`. */
  orderBy?: FindOptionsOrder<Entity>;
  /** Finds soft-deleted entities, and no others. */
  onlyDeleted?: boolean;
}

export interface FindManyInput<Entity = any> extends FindOneInput<Entity> {
  skip?: number;
  take?: number;
  /** Another way to give `take`, or `[skip, take]`. */
  limit?: number | readonly [skip: number, take: number];
}

type Unpaged<Entity> = Omit<FindOneInput<Entity>, "orderBy">;

export interface CursorOptions<Entity = any> extends Unpaged<Entity> {
  /** 20 by default. */
  take?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string | null;
  /** A property to sort by in `direction`, or the same as `order`. */
  orderBy?: (keyof Entity & string) | FindOptionsOrder<Entity>;
  direction?: Direction;
}

export interface CursorPage<Entity> {
  data: Entity[];
  /** The length of `data`. */
  count: number;
  hasNextPage: boolean;
  nextCursor: string | null;
}

export interface PageOptions<Entity = any> extends FindOneInput<Entity> {
  /** Starts at 1. */
  page?: number;
  /** 20 by default. */
  pageSize?: number;
}

export interface Page<Entity> {
  data: Entity[];
  total: number;
  page: number;
  pageSize: number;
  totalPages: number;
  hasNextPage: boolean;
  hasPreviousPage: boolean;
}

export interface FindTreeOptions {
  relations?: string[];
  /** How many levels of children to load. */
  depth?: number;
}
