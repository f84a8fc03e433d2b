/* oxlint-disable typescript/no-explicit-any -- applications rely on these types being as loose as TypeORM's */
import type { DataSource } from "../data-source/data-source";
import type { ColumnMetadata } from "./column-metadata";
import type { ColumnType, PrimaryGeneratedColumnType } from "./column-types";
import type {
  DeferrableType,
  OnDeleteType,
  OnUpdateType,
  OrderByCondition,
  OrphanedRowAction,
  TableIndexTypes,
  Target,
  ValueTransformer,
} from "./types";

export interface EntityOptions {
  /** The table's name. By default the naming strategy derives it from the class's. */
  name?: string;
  /** The order of finds that give none. */
  orderBy?: OrderByCondition | ((object: any) => OrderByCondition | any);
  /** MySQL's storage engine. */
  engine?: string;
  database?: string;
  schema?: string;
  /** False keeps schema synchronization and generated migrations away from the table. */
  synchronize?: boolean;
  /** SQLite's WITHOUT ROWID. */
  withoutRowid?: boolean;
  comment?: string;
}

/** A view's SELECT: its text, or a function that makes a query builder. */
export type ViewExpression = string | ((dataSource: DataSource) => { getQuery(): string });

export interface ViewEntityOptions extends Pick<
  EntityOptions,
  "name" | "database" | "schema" | "synchronize"
> {
  expression?: ViewExpression;
  /** PostgreSQL only. */
  materialized?: boolean;
  /** Views that must be created before this one. */
  dependsOn?: Target[];
}

export type GenerationStrategy = "increment" | "uuid" | "uuid-v7" | "rowid" | "identity";

export interface ColumnOptions {
  type?: ColumnType;
  name?: string;
  length?: string | number;
  nullable?: boolean;
  primary?: boolean;
  unique?: boolean;
  generated?: boolean | GenerationStrategy;
  /** The same as `generated: "increment"`. */
  autoIncrement?: boolean;
  /** False leaves the column out of finds that do not ask for it. */
  select?: boolean;
  /** False leaves the column out of inserts. */
  insert?: boolean;
  /** False leaves the column out of updates. */
  update?: boolean;
  /** A value, or a function that returns SQL. */
  default?: any;
  /** MySQL's ON UPDATE. */
  onUpdate?: string;
  comment?: string;
  precision?: number | null;
  scale?: number;
  unsigned?: boolean;
  charset?: string;
  collation?: string;
  /** The members of an enum or set: a list, or a TypeScript enum. */
  enum?: readonly (string | number)[] | object;
  /** The same as `enum`. */
  enumValues?: readonly string[];
  /** The name of PostgreSQL's enum type. */
  enumName?: string;
  primaryKeyConstraintName?: string;
  foreignKeyConstraintName?: string;
  /** The SQL of a generated column. */
  asExpression?: string;
  generatedType?: "VIRTUAL" | "STORED";
  generatedIdentity?: "ALWAYS" | "BY DEFAULT";
  /** "object" reads an hstore as an object, and not as its text. */
  hstoreType?: "object" | "string" | (string & {});
  /** A PostgreSQL array of `type`. */
  array?: boolean;
  /** Several are applied in order when writing, and in reverse when reading. */
  transformer?: ValueTransformer | ValueTransformer[];
  spatialFeatureType?: string;
  srid?: number;
  /** The SQL of a virtual column, given the quoted alias of its table. */
  query?: (alias: string) => string;
  /** Takes the day of a Date written to a `date` column in UTC, and not in the process's zone. */
  utc?: boolean;
}

export type PrimaryColumnOptions = ColumnOptions & { nullable?: false };

export interface PrimaryGeneratedColumnOptions extends Pick<
  ColumnOptions,
  "name" | "comment" | "unsigned" | "primaryKeyConstraintName" | "generatedIdentity"
> {
  type?: PrimaryGeneratedColumnType;
}

export type ViewColumnOptions = Pick<ColumnOptions, "name" | "type" | "transformer">;

export interface VirtualColumnOptions extends Pick<
  ColumnOptions,
  "type" | "select" | "hstoreType" | "transformer"
> {
  query: (alias: string) => string;
}

export interface ColumnEmbeddedOptions {
  /** Goes before each column's name. By default it is the property's name; false or "" means none. */
  prefix?: string | boolean;
  array?: boolean;
}

export type CascadeOption =
  | boolean
  | ("insert" | "update" | "remove" | "delete" | "soft-remove" | "recover")[];

export interface RelationOptions {
  /** Which operations on an entity also apply to the related ones. "delete" means "remove". */
  cascade?: CascadeOption;
  nullable?: boolean;
  onDelete?: OnDeleteType;
  onUpdate?: OnUpdateType;
  deferrable?: DeferrableType;
  createForeignKeyConstraints?: boolean;
  /** The property holds a promise, and loads when it is first read. */
  lazy?: boolean;
  /** Every find loads the relation. */
  eager?: boolean;
  /** False makes `save` ignore the relation. */
  persistence?: boolean;
  /** What becomes of a row that is taken out of its parent's list. */
  orphanedRowAction?: OrphanedRowAction;
  /** The property on the other side, which owns the relation. */
  mappedBy?: string;
  /** The same as `mappedBy`. */
  inverseSide?: string;
  /** A property that holds the foreign key, with no `@Column` of its own. */
  fkProperty?: string;
  /** The foreign key column's name, in place of `@JoinColumn`. */
  joinColumn?: string;
  /** The property that the foreign key refers to, in place of `@JoinColumn`. */
  references?: string;
  /** The junction's table and column names, in place of `@JoinTable`. */
  joinTable?: { name?: string; joinColumn?: string; inverseJoinColumn?: string };
}

export interface JoinColumnOptions {
  name?: string;
  /** A property of the other entity. By default, its primary key. */
  referencedColumnName?: string;
  foreignKeyConstraintName?: string;
}

export interface RelationColumnOptions {
  name?: string;
  type?: ColumnType;
  nullable?: boolean;
  referencedColumn?: string;
}

type JunctionOptions = Pick<EntityOptions, "name" | "database" | "schema" | "synchronize">;

export interface JoinTableOptions extends JunctionOptions {
  joinColumn?: JoinColumnOptions;
  inverseJoinColumn?: JoinColumnOptions;
}

export interface JoinTableMultipleColumnsOptions extends JunctionOptions {
  joinColumns?: JoinColumnOptions[];
  inverseJoinColumns?: JoinColumnOptions[];
}

export interface IndexOptions {
  unique?: boolean;
  spatial?: boolean;
  /** MySQL only. */
  fulltext?: boolean;
  /** The parser of a full-text index. */
  parser?: string;
  /** The condition of a partial index. */
  where?: string;
  /** PostgreSQL's CREATE INDEX CONCURRENTLY. */
  concurrent?: boolean;
  /** PostgreSQL's index method. */
  type?: TableIndexTypes;
  /** False keeps schema synchronization from creating or dropping the index of this name. */
  synchronize?: boolean;
  /** @deprecated For MongoDB. It is logged as having no effect, as are the three below. */
  sparse?: boolean;
  background?: boolean;
  expireAfterSeconds?: number;
  nullFiltered?: boolean;
}

export interface UniqueOptions {
  deferrable?: DeferrableType;
}

export type ExclusionOptions = UniqueOptions;

export interface ForeignKeyOptions {
  name?: string;
  onDelete?: OnDeleteType;
  onUpdate?: OnUpdateType;
  deferrable?: DeferrableType;
}

export interface ClosureTreeOptions {
  closureTableName?: string;
  closureTableSchema?: string;
  ancestorColumnName?: (column: ColumnMetadata) => string;
  descendantColumnName?: (column: ColumnMetadata) => string;
}

export interface InheritanceOptions {
  pattern?: "STI";
  /** The discriminator. */
  column?: string | ColumnOptions;
}

/** TypeORM's names for parts of the options above. */
export type ColumnCommonOptions = Pick<
  ColumnOptions,
  | "select"
  | "name"
  | "primary"
  | "generated"
  | "unique"
  | "nullable"
  | "default"
  | "onUpdate"
  | "comment"
  | "array"
  | "transformer"
>;
export type ColumnNumericOptions = { precision?: number; scale?: number };
export type ColumnWithLengthOptions = Pick<ColumnOptions, "length">;
export type ColumnEnumOptions = Pick<ColumnOptions, "enum" | "enumName">;
export type SpatialColumnOptions = Pick<ColumnOptions, "spatialFeatureType" | "srid">;
export type {
  PrimaryGeneratedColumnOptions as PrimaryGeneratedColumnIdentityOptions,
  PrimaryGeneratedColumnOptions as PrimaryGeneratedColumnNumericOptions,
  PrimaryGeneratedColumnOptions as PrimaryGeneratedColumnUUIDOptions,
};
