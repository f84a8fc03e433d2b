/* oxlint-disable typescript/no-explicit-any -- these operators fit a property of any type, as in TypeORM */
import type { ObjectLiteral } from "../metadata/types";
import { EqualOperator, FindOperator } from "./find-operator";

export function Equal<T>(value: T | FindOperator<T>): EqualOperator<T> {
  return new EqualOperator(value);
}

/** Negates a value or another operator. As in SQL, a NULL matches neither `x` nor `Not(x)`. */
export function Not<T>(value: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("not", value);
}

export function LessThan<T>(value: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("lessThan", value);
}

export function LessThanOrEqual<T>(value: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("lessThanOrEqual", value);
}

export function MoreThan<T>(value: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("moreThan", value);
}

export function MoreThanOrEqual<T>(value: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("moreThanOrEqual", value);
}

export function Like<T>(pattern: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("like", pattern);
}

/** `Like`, ignoring case. */
export function ILike<T>(pattern: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("ilike", pattern);
}

/** Includes both ends. */
export function Between<T>(from: T | FindOperator<T>, to: T | FindOperator<T>): FindOperator<T> {
  return new FindOperator("between", [from, to] as T, true, true);
}

/** The list may have any length. An empty one matches nothing. */
export function In<T>(values: readonly T[] | FindOperator<T>): FindOperator<any> {
  return new FindOperator<any>("in", values, true, true);
}

/** The same as `In`. */
export function Any<T>(values: readonly T[] | FindOperator<T>): FindOperator<T> {
  return new FindOperator("any", values as T);
}

export function IsNull(): FindOperator<any> {
  return new FindOperator("isNull", undefined, false);
}

/** PostgreSQL: the array column holds all of `values`. */
export function ArrayContains<T>(values: readonly T[] | FindOperator<T>): FindOperator<any> {
  return new FindOperator<any>("arrayContains", values);
}

/** PostgreSQL: the array column holds nothing but `values`. */
export function ArrayContainedBy<T>(values: readonly T[] | FindOperator<T>): FindOperator<any> {
  return new FindOperator<any>("arrayContainedBy", values);
}

/** PostgreSQL: the array column holds one of `values`. */
export function ArrayOverlap<T>(values: readonly T[] | FindOperator<T>): FindOperator<any> {
  return new FindOperator<any>("arrayOverlap", values);
}

export function JsonContains<T extends Record<string | number | symbol, unknown> | readonly unknown[]>(
  value: T | FindOperator<T>,
): FindOperator<any> {
  return new FindOperator<any>("jsonContains", value);
}

export function And<T>(...operators: FindOperator<T>[]): FindOperator<T> {
  return new FindOperator("and", operators as T, true, true);
}

export function Or<T>(...operators: FindOperator<T>[]): FindOperator<T> {
  return new FindOperator("or", operators as T, true, true);
}

/**
 * SQL of your own. A string is what the column must equal. A function gets the column and writes the whole
 * condition, with `:name` or `:...name` for each of `parameters`.
 */
// oxlint-disable-next-line no-unused-vars -- callers write Raw<T>(…)
export function Raw<T>(
  sql: string | ((column: string) => string),
  parameters?: ObjectLiteral,
): FindOperator<any> {
  return typeof sql === "function"
    ? new FindOperator("raw", [], true, true, sql, parameters)
    : new FindOperator("raw", sql, false, false, undefined, parameters);
}
