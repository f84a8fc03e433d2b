/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import type { ObjectLiteral } from "../metadata/types";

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

export type UpsertType = "on-conflict-do-update" | "on-duplicate-key-update" | "primary-key" | "merge-into" | "upsert";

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
