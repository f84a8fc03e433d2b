/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import type { Filters } from "../find/where-types";
import type { DeepPartial, ObjectLiteral } from "../metadata/types";

/** Any value with the shape of a `sql` fragment. */
interface SqlLike {
  readonly strings: readonly string[];
  readonly values: readonly unknown[];
}

type WriteValue = (() => string) | SqlLike | null;

export type QueryPartialEntity<T> = { [Key in keyof T]?: T[Key] | WriteValue };

type DeepValues<T> = {
  [Key in keyof T]?:
    | (T[Key] extends (infer Item)[]
        ? DeepValues<Item>[]
        : T[Key] extends readonly (infer Item)[]
          ? readonly DeepValues<Item>[]
          : DeepValues<T[Key]>)
    | WriteValue;
};

/** Some of an entity's properties, each with a value or a SQL expression. */
export type QueryDeepPartialEntity<T> = DeepValues<ObjectLiteral extends T ? unknown : T>;

/** Property paths, `"*"`, or the text of a RETURNING clause. */
export type ReturningOption = string | string[];

export interface RemoveOptions {
  /** Subscribers find it as `event.queryRunner.data`. */
  data?: any;
  /** False keeps listeners and subscribers from being called. */
  listeners?: boolean;
  /** False lets each statement commit by itself. */
  transaction?: boolean;
  /** Works through the entities this many at a time, in one transaction. */
  chunk?: number;
}

export interface SaveOptions extends RemoveOptions {
  /** False leaves generated values unread, except for keys that related rows need. */
  reload?: boolean;
}

export interface UpdateOptions {
  returning?: ReturningOption;
}

export type UpsertType =
  | "on-conflict-do-update"
  | "on-duplicate-key-update"
  | "primary-key"
  | "merge-into"
  | "upsert";

export interface UpsertOptions<Entity> extends UpdateOptions {
  conflictPaths: string[] | { [Key in keyof Entity]?: true };
  /** The properties that a conflicting row takes. By default all that are given, apart from its keys. */
  overwrite?: string[];
  skipUpdateIfNoValuesChanged?: boolean;
  /** The condition of a partial unique index, in SQL. */
  indexPredicate?: string;
  /** Limits the rows that a conflict updates. */
  overwriteCondition?: { where: string | ObjectLiteral | ObjectLiteral[]; parameters?: ObjectLiteral };
  /** Each supported database has one kind of upsert, which serves for all of these. */
  upsertType?: UpsertType;
}

export type Id = string | number | bigint | Date | Uint8Array;

/** The rows that a write applies to: an id, a list of ids, or a filter. */
export type Criteria<Entity> = Id | readonly Id[] | Filters<Entity>;

type Directions<T> = { [Key in keyof T]?: "ASC" | "DESC" | "asc" | "desc" | Directions<T[Key]> };

export interface UpdateManyOptions<Entity> {
  where: Filters<Entity>;
  /** With `limit`: which rows come first. */
  orderBy?: Directions<Entity>;
  limit?: number;
  /** Updates soft-deleted rows too. */
  withDeleted?: boolean;
}

export interface BatchResult {
  affected: number;
}

/** What `save` takes: any part of an entity, where null clears a column. */
export type SaveInput<T> = DeepPartial<T> | { [Key in keyof T]?: DeepPartial<T[Key]> | null };
