export type { Aggregate, Expression, FrameBound, TimeUnit, WindowFunction } from "./expression";
export {
  type AliasExpressions,
  type CaseBuilder,
  Expressions,
  qAlias,
  type ValueCaseBuilder,
} from "./expressions";
export type { Fragment } from "./fragment";
export type { AliasRef, SqlRef } from "./refs";
export { bulk, empty, join, raw, Sql, sql } from "./sql";
export type { Ordering } from "./term";
