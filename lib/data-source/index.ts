export { DataSource } from "./data-source";
export type { Driver, ReturningType } from "./driver";
export type {
  BaseDataSourceOptions,
  BetterSqlite3DataSourceOptions,
  DatabaseType,
  DataSourceOptions,
  InvalidFindOptionsWhereBehavior,
  MysqlDataSourceOptions,
  PoolOptions,
  PostgresDataSourceOptions,
  ReplicationMode,
} from "./options";
export type { PoolStats } from "./server";
export type { QueryTrace } from "./watch";
