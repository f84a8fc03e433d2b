export { getMetadataArgsStorage, MetadataArgsStorage } from "./args-storage";
export { ColumnMetadata } from "./column-metadata";
export type { ColumnType } from "./column-types";
export { EntityMetadata } from "./entity-metadata";
export { EntitySchema, EntitySchemaEmbeddedColumnOptions, EntitySchemaOptions } from "./entity-schema";
export type {
  EntitySchemaColumnOptions,
  EntitySchemaIndexOptions,
  EntitySchemaRelationOptions,
} from "./entity-schema";
export {
  CannotCreateEntityIdMapError,
  CircularRelationsError,
  ColumnTypeUndefinedError,
  DataTypeNotSupportedError,
  InitializedRelationError,
  InvalidEntityError,
  MissingPrimaryColumnError,
  PrimaryColumnCannotBeNullableError,
} from "./errors";
export type * from "./geojson";
export type {
  ColumnOptions,
  EntityOptions,
  IndexOptions,
  JoinColumnOptions,
  JoinTableOptions,
  PrimaryColumnOptions,
  RelationOptions,
} from "./options";
export { RelationMetadata } from "./relation-metadata";
export type {
  DeepPartial,
  EntityTarget,
  MixedList,
  ObjectLiteral,
  ObjectType,
  OrderByCondition,
  Relation,
  ValueTransformer,
} from "./types";
