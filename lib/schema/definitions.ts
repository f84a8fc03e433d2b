// What crosses to and from src/schema. `model.rs` and `script.rs` there hold the same shapes.

/** `namespace` is a PostgreSQL schema, a MySQL database or an attached SQLite database. The current one is left out. */
export interface Name {
  namespace?: string;
  name: string;
}

export interface ColumnDefinition {
  name: string;
  type: string;
  length?: string;
  precision?: number;
  scale?: number;
  unsigned?: boolean;
  isArray?: boolean;
  isNullable?: boolean;
  /** SQL. */
  default?: string;
  onUpdate?: string;
  generation?: "increment" | "identity" | "uuid";
  generatedIdentity?: "ALWAYS" | "BY DEFAULT";
  asExpression?: string;
  generatedType?: "VIRTUAL" | "STORED";
  comment?: string;
  charset?: string;
  collation?: string;
  enum?: string[];
  /** Left out if the type has its default name. */
  enumType?: Name;
  spatialFeatureType?: string;
  srid?: number;
  /** These three are read from the database, and are of use only to the engine. */
  declared?: string;
  extra?: string;
  sequence?: string;
}

/** A primary key or a unique constraint. Only SQLite has constraints without a name. */
export interface KeyDefinition {
  name?: string;
  columnNames: string[];
  deferrable?: string;
}

/** A check or an exclusion constraint. */
export interface RuleDefinition {
  name?: string;
  expression: string;
  columnNames?: string[];
  deferrable?: string;
}

export interface IndexDefinition {
  name: string;
  columnNames: string[];
  isUnique?: boolean;
  isSpatial?: boolean;
  isFulltext?: boolean;
  isConcurrent?: boolean;
  parser?: string;
  where?: string;
  type?: string;
}

export interface ForeignKeyDefinition extends KeyDefinition {
  references: Name;
  referencedColumnNames: string[];
  onDelete?: string;
  onUpdate?: string;
  /** MySQL made an index for it, which goes with it. */
  hasOwnIndex?: boolean;
}

/** One that was read from a database holds more than this, which survives as long as its objects are reused. */
export interface TableDefinition {
  id: Name;
  columns: ColumnDefinition[];
  primaryKey?: KeyDefinition;
  uniques: KeyDefinition[];
  checks: RuleDefinition[];
  exclusions: RuleDefinition[];
  indices: IndexDefinition[];
  foreignKeys: ForeignKeyDefinition[];
  comment?: string;
  engine?: string;
  withoutRowid?: boolean;
}

export interface ViewDefinition {
  id: Name;
  expression: string;
  materialized: boolean;
  indices: IndexDefinition[];
  /** Its expression is kept in the metadata table. */
  recorded: boolean;
}

export interface Schema {
  tables: TableDefinition[];
  views: ViewDefinition[];
}

/** Part of a database as it is now. */
export interface Catalog extends Schema {
  mariadb?: boolean;
}

export interface Rename {
  table: Name;
  /** If given, this column is renamed, and not the table. */
  column?: string;
  to: string;
}

/** A way in which a step may destroy stored values. */
export interface Loss {
  description: string;
  /** Yields a row, or fails, if any stored value would be lost. */
  probe: string;
  /** Gives up the values that would make the step fail. */
  remedy: string[];
  /** Takes the place of `remedy` when the probe fails. */
  wipe: string[];
}

export interface Step {
  query: string;
  parameters?: (string | null)[];
  losses?: Loss[];
  /** It cannot run inside a transaction. */
  standalone?: boolean;
  /** It drops a SQLite table, whose children must not notice. This query names those children. */
  children?: string;
}

export interface SchemaPlan {
  up: Step[];
  /** In the order in which they run. */
  down: Step[];
}

/** The single statements of `src/schema/command.rs`. */
export type SchemaCommand =
  | { kind: "databases" | "schemas" | "currentDatabase" | "currentSchema" | "extensions" }
  | { kind: "createDatabase" | "dropDatabase" | "createSchema"; name: string; lenient: boolean }
  | { kind: "createExtension"; name: string }
  | { kind: "dropSchema"; name: string; lenient: boolean; cascade: boolean }
  | { kind: "truncate"; table: Name; cascade: boolean }
  | { kind: "anyRow" | "orphans" | "history" | "record" | "forget"; table: Name }
  | { kind: "foreignKeysEnforced" | "childTables" }
  | { kind: "enforceForeignKeys"; on: boolean }
  | { kind: "tryLock" | "unlock"; key: string }
  | { kind: "savepoint" | "releaseSavepoint" | "undoSavepoint" };
