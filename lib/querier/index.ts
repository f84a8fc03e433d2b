export { Index } from "../decorators/constraints";
export { SnakeNamingStrategy as SnakeCaseNamingStrategy } from "../naming/snake-naming-strategy";
export { sql } from "../sql/sql";
export { Entity, Field, Id, ManyToMany, ManyToOne, OneToMany, OneToOne } from "./decorators";
export type { FieldOptions, RelationOptions } from "./decorators";
export {
  MariadbQuerierPool,
  MySql2QuerierPool,
  PgQuerierPool,
  querierPoolOf,
  Sqlite3QuerierPool,
} from "./pool";
export type { QuerierPool } from "./pool";
export type { PoolOptions } from "./pool-options";
export type { Querier } from "./querier";
export type { Json, Payload, Query, RunResult, Where } from "./query-types";
export { raw } from "./raw";
export type { Relation } from "../metadata/types";
export type { Result } from "./result-types";
