export { Brackets, NotBrackets, type WhereExpressionBuilder } from "./brackets";
export {
  DeleteQueryBuilder,
  LimitOnUpdateNotSupportedError,
  SoftDeleteQueryBuilder,
  UpdateQueryBuilder,
} from "./change-query-builders";
export type { QueryBuilderCteOptions } from "./expression-map";
export { type InsertOrUpdateOptions, InsertQueryBuilder } from "./insert-query-builder";
export { QueryBuilder } from "./query-builder";
export type { WindowColumn } from "./raw-builder";
export { RelationQueryBuilder } from "./relation-query-builder";
export { type RawQueryBuilder, SelectQueryBuilder } from "./select-query-builder";
