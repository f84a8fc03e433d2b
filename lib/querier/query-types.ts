/** The query object, checked against its entity. */
import type { CallOptions } from "../engine/session";
import type { EntitySchema } from "../metadata/entity-schema";
import type { Fragment } from "../sql/fragment";

export type EntityClass<Entity> = (abstract new (...parameters: never[]) => Entity) | EntitySchema<Entity>;

declare const JSON_FIELD: unique symbol;

/** Marks a field that holds JSON, where its type could be taken for an entity's. */
export type Json<Value> = Value & { readonly [JSON_FIELD]?: true };

type Scalar = string | number | boolean | bigint | Date | Uint8Array;

/** What a property holds, past its promise and its array. */
export type Held<T> =
  NonNullable<Awaited<T>> extends readonly (infer Item)[] ? NonNullable<Item> : NonNullable<Awaited<T>>;

export type Key<Entity> = string &
  keyof { [Name in keyof Entity as NonNullable<Entity[Name]> extends Function ? never : Name]: true };

/** The properties that may be relations. */
export type ObjectKey<Entity> = {
  [Name in Key<Entity>]: Held<Entity[Name]> extends Scalar
    ? never
    : typeof JSON_FIELD extends keyof Held<Entity[Name]>
      ? never
      : Name;
}[Key<Entity>];

/** Types cannot see decorators, so whatever has an `id` is taken for an entity. */
export type RelationKey<Entity> = {
  [Name in ObjectKey<Entity>]: "id" extends keyof Held<Entity[Name]> ? Name : never;
}[ObjectKey<Entity>];

/** A key's value. That of a composite key is an object. */
export type IdOf<Entity> = "id" extends keyof Entity
  ? NonNullable<Entity["id"]>
  : string | number | bigint | Partial<Entity>;

export interface ValueOperators<T> {
  $eq?: T | null | Fragment;
  /** Also matches NULL, unless the value is null. */
  $ne?: T | null | Fragment;
  $not?: Condition<T>;
  $lt?: T | Fragment;
  $lte?: T | Fragment;
  $gt?: T | Fragment;
  $gte?: T | Fragment;
  $between?: readonly [T, T];
  $in?: readonly T[];
  $nin?: readonly T[];
  $isNull?: boolean;
  $isNotNull?: boolean;
}

type TextOperator = `$${"" | "i"}${"like" | "startsWith" | "endsWith" | "includes"}` | "$regex";

type Operators<T> = ValueOperators<T> &
  (T extends string ? { [Name in TextOperator]?: string } : unknown) &
  (T extends readonly (infer Item)[] ? { $all?: readonly Item[] } : unknown);

/** A value, null, a list of values or operators. */
export type Condition<T> = T | null | readonly T[] | Fragment | Operators<T>;

type RelationCondition<Other> = Where<Other> | { $size: Condition<number> } | null;

export type WhereObject<Entity> = {
  [Name in Key<Entity>]?:
    | Condition<NonNullable<Entity[Name]>>
    | (Name extends ObjectKey<Entity> ? RelationCondition<Held<Entity[Name]>> : never);
} & {
  /** A path into a JSON field. */
  [path: `${string}.${string}`]:
    | Condition<string>
    | Condition<number>
    | Condition<boolean>
    | { $all: readonly unknown[] };
} & {
  [Name in "$and" | "$or" | "$not" | "$nor"]?: readonly Where<Entity>[];
} & {
  $text?: { $value: string; $fields: readonly Key<Entity>[] };
  $exists?: Fragment;
  $nexists?: Fragment;
};

export type Where<Entity> =
  | WhereObject<Entity>
  | Extract<IdOf<Entity>, Scalar>
  | readonly IdOf<Entity>[]
  | Fragment;

export type Direction = 1 | -1 | "asc" | "desc";

export type Sort<Entity> = {
  [Name in Key<Entity>]?: Direction | (Name extends ObjectKey<Entity> ? Sort<Held<Entity[Name]>> : never);
};

export type Flags<Entity> = { [Name in Key<Entity>]?: boolean | 0 | 1 };

export type Populate<Entity> = {
  [Name in ObjectKey<Entity>]?:
    | boolean
    | (Projection<Held<Entity[Name]>> & Search<Held<Entity[Name]>> & { $required?: boolean });
};

/** Which rows. */
export interface Search<Entity> {
  $where?: Where<Entity>;
  $sort?: Sort<Entity>;
  $skip?: number;
  $limit?: number;
}

/** What of each row. */
export interface Projection<Entity> {
  $select?: Flags<Entity>;
  $exclude?: Flags<Entity>;
  $populate?: Populate<Entity>;
}

export interface Query<Entity> extends Search<Entity>, Projection<Entity> {
  $distinct?: boolean;
  /** Locks the rows until the transaction ends. */
  $lock?: boolean | { wait?: "block" | "nowait" | "skip" };
}

/** A partial entity to write. Related rows are written only under `cascade`. */
export type Payload<Entity> = {
  [Name in Key<Entity>]?:
    | Entity[Name]
    | null
    | Fragment
    | (Name extends ObjectKey<Entity>
        ? NonNullable<Entity[Name]> extends readonly unknown[]
          ? readonly Payload<Held<Entity[Name]>>[]
          : Payload<Held<Entity[Name]>>
        : never);
};

export interface ReadOptions extends CallOptions {
  /** Includes soft-deleted rows. */
  withDeleted?: boolean;
}

export interface WriteOptions {
  /** Allows a write with no condition. */
  all?: boolean;
  /** Lets an update reach soft-deleted rows. */
  withDeleted?: boolean;
}

export interface DeleteOptions {
  /** Allows a delete with no condition. */
  all?: boolean;
  /** Removes rows that would be soft-deleted, and those that already are. */
  hardDelete?: boolean;
  /** False is the same as `hardDelete`. */
  softDelete?: boolean;
}

export interface RunResult<Id = string | number | bigint> {
  /** How many rows were written. MySQL counts 2 for each row that an upsert updated. */
  changes: number;
  ids: Id[];
  firstId: Id | undefined;
}

export interface TransactionOptions {
  isolationLevel?: "read uncommitted" | "read committed" | "repeatable read" | "serializable";
}
