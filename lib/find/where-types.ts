/* oxlint-disable typescript/no-explicit-any -- operators on a relation are untyped, as in TypeORM */
import type { EqualOperator, FindOperator } from "./find-operator";

/** What a column holds whole. */
export type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/** Needs the `operatorObjects` option. Several operators in one object must all hold. */
export interface OperatorObject<T> {
  eq?: T | null;
  ne?: T | null;
  in?: readonly T[];
  notIn?: readonly T[];
  not?: T | null | OperatorObject<T>;
  isNull?: boolean;
  gt?: T;
  gte?: T;
  lt?: T;
  lte?: T;
  between?: readonly [T, T];
  like?: string;
  notLike?: string;
  ilike?: string;
  /** `%` and `_` stand for themselves here, as in `startsWith` and `endsWith`. */
  contains?: string;
  startsWith?: string;
  endsWith?: string;
  /** Full-text search. */
  search?: string;
}

/** A `sql` fragment, which is the whole condition. */
interface Condition {
  readonly strings: readonly string[];
  readonly values: readonly unknown[];
}

/** `Whole` is the property's undivided type, so that `In(["a", "b"])` fits a union of literals. */
export type FindOptionsWhereProperty<Member, Whole = Member> =
  Member extends Promise<infer Loaded>
    ? FindOptionsWhereProperty<NonNullable<Loaded>>
    : Member extends Array<infer Item>
      ? FindOptionsWhereProperty<NonNullable<Item>>
      : Member extends Function
        ? never
        : Member extends Scalar
          ? Whole | FindOperator<Whole> | OperatorObject<Whole> | readonly Whole[] | Condition
          : Member extends object
            ? Filters<Whole> | EqualOperator<Whole> | FindOperator<any> | boolean | Whole
            : Whole | FindOperator<Whole>;

/** `null` needs `invalidWhereValuesBehavior.null` to be "sql-null". */
export type FindOptionsWhere<Entity> = {
  [Name in keyof Entity]?: Name extends "toString"
    ? unknown
    : FindOptionsWhereProperty<NonNullable<Entity[Name]>> | null;
};

/** Needs the `operatorObjects` option. */
export interface Combinators<Entity> {
  OR?: readonly Filter<Entity>[];
  AND?: readonly Filter<Entity>[];
  NOT?: Filters<Entity>;
}

type Filter<Entity> = FindOptionsWhere<Entity> | (FindOptionsWhere<Entity> & Combinators<Entity>);

/** One filter, or several of which any may hold. */
export type Filters<Entity> = Filter<Entity> | Filter<Entity>[];
