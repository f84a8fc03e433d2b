export type { Fragment } from "./fragment";
export type { AliasRef, SqlRef } from "./refs";
export { bulk, empty, join, raw, Sql, sql } from "./sql";
