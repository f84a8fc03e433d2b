// Every deep path of TypeORM, such as `typeorm/util/StringUtils`, resolves to this module. It gives the main entry,
// and the names that applications and libraries can reach in TypeORM only by such a path.
export * from "../index";

export type { QueryExpressionMap } from "../builder/expression-map";
export type {
  BetterSqlite3DataSourceOptions as BetterSqlite3ConnectionOptions,
  MysqlDataSourceOptions as MysqlConnectionOptions,
  PostgresDataSourceOptions as PostgresConnectionOptions,
} from "../data-source/options";
export type * from "../metadata/args";
export type * from "../metadata/column-types";
export {
  CheckMetadata,
  ExclusionMetadata,
  ForeignKeyMetadata,
  IndexMetadata,
  UniqueMetadata,
} from "../metadata/constraint-metadata";
export { EmbeddedMetadata } from "../metadata/embedded-metadata";
export type * from "../metadata/options";
export type * from "../metadata/types";
export { camelCase, snakeCase, titleCase } from "../naming/case";
export { OrmUtils } from "./orm-utils";

export interface WherePredicateOperator {
  operator: string;
  parameters: string[];
}
