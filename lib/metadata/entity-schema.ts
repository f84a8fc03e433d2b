/* oxlint-disable typescript/no-explicit-any -- applications rely on these types being as loose as TypeORM's */
import type { RelationIdFilter, TreeMetadataArgs } from "./args";
import type { ColumnType } from "./column-types";
import type {
  ColumnOptions,
  ExclusionOptions,
  ForeignKeyOptions,
  IndexOptions,
  InheritanceOptions,
  JoinColumnOptions,
  JoinTableMultipleColumnsOptions,
  JoinTableOptions,
  RelationOptions,
  UniqueOptions,
  ViewExpression,
} from "./options";
import type { EntityTarget, OrderByCondition, PropertyList, RelationType, TableType } from "./types";

export interface EntitySchemaColumnOptions extends ColumnOptions {
  type: ColumnType;
  createDate?: boolean;
  updateDate?: boolean;
  deleteDate?: boolean;
  version?: boolean;
  treeLevel?: boolean;
  /** Computed by `query`, as a `@VirtualColumn` is. */
  virtualProperty?: boolean;
  /** Holds the row's tenant, as a `@TenantColumn` does. */
  tenant?: boolean;
  /** @deprecated It has no effect, here or in TypeORM, and is logged as such. */
  columnDefinition?: string;
  foreignKey?: ForeignKeyOptions & { target: EntityTarget<any>; inverseSide?: string };
}

export interface EntitySchemaRelationOptions extends Omit<RelationOptions, "joinColumn" | "joinTable"> {
  target: EntityTarget<any>;
  type: RelationType;
  joinColumn?: boolean | JoinColumnOptions | JoinColumnOptions[];
  joinTable?: boolean | JoinTableOptions | JoinTableMultipleColumnsOptions;
  treeParent?: boolean;
  treeChildren?: boolean;
  /** Makes the join columns part of the primary key. */
  primary?: boolean;
  /** The default of the join column. */
  default?: any;
}

export interface EntitySchemaIndexOptions extends IndexOptions {
  name?: string;
  columns?: PropertyList;
}

export class EntitySchemaEmbeddedColumnOptions {
  declare schema: EntitySchema;
  declare prefix?: string | boolean;
  declare array?: boolean;
}

export class EntitySchemaOptions<T> {
  declare name: string;
  /** The class of the entity's objects. Without one they are plain. */
  declare target?: Function;
  declare tableName?: string;
  declare database?: string;
  declare schema?: string;
  declare type?: TableType;
  declare orderBy?: OrderByCondition;
  declare synchronize?: boolean;
  declare withoutRowid?: boolean;
  declare comment?: string;
  /** All tenants share the rows, as under `@NonTenantEntity`. */
  declare nonTenant?: boolean;
  /** The SELECT of a view. */
  declare expression?: ViewExpression;
  declare columns: { [Property in keyof T]?: EntitySchemaColumnOptions };
  declare embeddeds?: { [Property in keyof Partial<T>]: EntitySchemaEmbeddedColumnOptions };
  declare relations?: { [Property in keyof T]?: EntitySchemaRelationOptions };
  declare relationIds?: {
    [Property in keyof T]?: { relationName: string; alias?: string; queryBuilderFactory?: RelationIdFilter };
  };
  declare indices?: EntitySchemaIndexOptions[];
  declare uniques?: (UniqueOptions & { name?: string; columns?: PropertyList })[];
  declare checks?: { name?: string; expression: string }[];
  declare exclusions?: (ExclusionOptions & { name?: string; expression: string })[];
  declare foreignKeys?: (ForeignKeyOptions & {
    target: EntityTarget<any>;
    columnNames: string[];
    referencedColumnNames: string[];
  })[];
  declare inheritance?: InheritanceOptions;
  declare discriminatorValue?: string;
  declare trees?: Omit<TreeMetadataArgs, "target">[];
}

const MARK = Symbol.for("EntitySchema");

/** An entity declared as data, with no decorators. */
export class EntitySchema<T = any> {
  readonly "@instanceof": symbol = MARK;

  constructor(public options: EntitySchemaOptions<T>) {}
}

/** Also true for a schema made by another copy of the package. */
export function isEntitySchema(value: unknown): value is EntitySchema {
  return (value as Partial<EntitySchema> | null | undefined)?.["@instanceof"] === MARK;
}
