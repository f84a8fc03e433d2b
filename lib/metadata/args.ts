/* oxlint-disable typescript/no-explicit-any -- applications rely on these types being as loose as TypeORM's */
/** Declarations as decorators and schemas record them. Libraries read and add to these, so their shape is TypeORM's. */
import type { SelectQueryBuilder } from "../builder/select-query-builder";
import type { Read } from "../query/form";
import type {
  ClosureTreeOptions,
  ColumnOptions,
  EntityOptions,
  ForeignKeyOptions,
  GenerationStrategy,
  IndexOptions,
  JoinColumnOptions,
  JoinTableMultipleColumnsOptions,
  RelationOptions,
  UniqueOptions,
  ViewExpression,
} from "./options";
import type {
  EventListenerType,
  PropertyList,
  PropertyTypeFactory,
  RelationType,
  RelationTypeInFunction,
  TableType,
  Target,
  TreeType,
} from "./types";

export interface ClassArgs {
  target: Target;
}

export interface PropertyArgs extends ClassArgs {
  propertyName: string;
}

export interface TableMetadataArgs extends ClassArgs, EntityOptions {
  type: TableType;
  expression?: ViewExpression;
  dependsOn?: Set<Target>;
  materialized?: boolean;
  /** The name by which a schema with a class is also known. */
  entityName?: string;
  /** The querier declares that deleting must keep the rows. */
  softDelete?: boolean;
}

export type ColumnMode =
  | "regular"
  | "virtual"
  | "virtual-property"
  | "createDate"
  | "updateDate"
  | "deleteDate"
  | "version"
  | "treeLevel"
  | "tenant";

/** Functions of the querier's `@Field` that give a value to writes that have none. */
export interface ValueMakers {
  onInsert?: () => unknown;
  onUpdate?: () => unknown;
  onDelete?: () => unknown;
}

export interface ColumnMetadataArgs extends PropertyArgs {
  mode: ColumnMode;
  options: ColumnOptions;
  /** Set by `@Version`. */
  guardsWrites?: boolean;
  makers?: ValueMakers;
  /** In place of what the type implies. */
  read?: Read;
}

export interface GeneratedMetadataArgs extends PropertyArgs {
  strategy: GenerationStrategy;
}

export interface EmbeddedMetadataArgs extends PropertyArgs {
  type: (type?: any) => Target;
  prefix?: string | boolean;
  isArray: boolean;
}

export interface RelationMetadataArgs extends PropertyArgs {
  relationType: RelationType;
  type: RelationTypeInFunction;
  inverseSideProperty?: PropertyTypeFactory<any>;
  options: RelationOptions;
  isLazy: boolean;
  isTreeParent?: boolean;
  isTreeChildren?: boolean;
  /** An entity that serves as the junction, and its properties that refer to this side and to the other. */
  through?: { type: RelationTypeInFunction; properties?: string[] };
  /** What a schema says of the join columns. */
  keyOptions?: Pick<ColumnOptions, "primary" | "default">;
}

export interface JoinColumnMetadataArgs extends PropertyArgs, JoinColumnOptions {
  /** Set by `@RelationColumn`, which also gives the key a property of its own. */
  column?: Pick<ColumnOptions, "type" | "nullable"> & { propertyName?: string };
}

export interface JoinTableMetadataArgs extends PropertyArgs, JoinTableMultipleColumnsOptions {}

export type RelationIdFilter = (builder: SelectQueryBuilder<any>) => SelectQueryBuilder<any>;

export interface RelationIdMetadataArgs extends PropertyArgs {
  relation: PropertyTypeFactory<any>;
  alias?: string;
  queryBuilderFactory?: RelationIdFilter;
}

export interface UniqueMetadataArgs extends ClassArgs, UniqueOptions {
  name?: string;
  columns?: PropertyList;
}

export interface IndexMetadataArgs extends ClassArgs, IndexOptions {
  name?: string;
  columns?: PropertyList;
}

export interface CheckMetadataArgs extends ClassArgs {
  name?: string;
  expression: string;
}

export interface ExclusionMetadataArgs extends CheckMetadataArgs, UniqueOptions {}

export interface ForeignKeyMetadataArgs extends ClassArgs, ForeignKeyOptions {
  type: RelationTypeInFunction;
  propertyName?: string;
  inverseSide?: PropertyTypeFactory<any>;
  columnNames?: readonly string[];
  referencedColumnNames?: readonly string[];
}

export interface EntityListenerMetadataArgs extends PropertyArgs {
  type: EventListenerType;
}

export interface EntitySubscriberMetadataArgs {
  target: Function;
}

export interface InheritanceMetadataArgs extends ClassArgs {
  pattern: "STI";
  column?: ColumnOptions;
}

export interface DiscriminatorValueMetadataArgs extends ClassArgs {
  value: any;
}

export interface TreeMetadataArgs extends ClassArgs {
  type: TreeType;
  options?: ClosureTreeOptions;
}
