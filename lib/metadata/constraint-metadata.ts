import type { NamingStrategyInterface } from "../naming/naming-strategy";
import type { CheckMetadataArgs, ExclusionMetadataArgs, IndexMetadataArgs, UniqueMetadataArgs } from "./args";
import { columnsNamed, type Place } from "./column-lookup";
import type { ColumnMetadata } from "./column-metadata";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import type { ForeignKeyOptions } from "./options";
import type { DeferrableType, OnDeleteType, OnUpdateType, PropertyList, TableIndexTypes } from "./types";

function namesOf(columns: readonly ColumnMetadata[]): string[] {
  return columns.map((column) => column.databaseName);
}

/** Default names are hashes, which only schema work needs, so each is computed when it is first read. */
abstract class Constraint {
  #name: string | undefined;

  constructor(
    readonly entityMetadata: EntityMetadata,
    public givenName: string | undefined,
  ) {}

  get name(): string {
    const { dataSource, tableName } = this.entityMetadata;
    return (this.#name ??= this.givenName || this.defaultName(dataSource.namingStrategy, tableName));
  }

  set name(name: string) {
    this.#name = name;
  }

  /** Derives the name again, after a change to what it depends on. The strategy is always the data source's. */
  build(_strategy?: NamingStrategyInterface): this {
    this.#name = undefined;
    return this;
  }

  protected abstract defaultName(strategy: NamingStrategyInterface, table: string): string;
}

/** Either `columns` or `args.columns` says which columns. */
export interface KeyParts<Args> extends Place {
  columns?: ColumnMetadata[];
  args?: Partial<Args>;
  /** The method of the naming strategy that gives the default name, where it is not the usual one. */
  namer?: "uniqueConstraintName" | "relationConstraintName";
}

abstract class Key extends Constraint {
  readonly embeddedMetadata: EmbeddedMetadata | undefined;
  readonly givenColumnNames: PropertyList | undefined;
  columns: ColumnMetadata[];
  protected readonly namer: KeyParts<unknown>["namer"];

  constructor(parts: KeyParts<UniqueMetadataArgs>, kind: string) {
    super(parts.entityMetadata, parts.args?.name);
    this.embeddedMetadata = parts.embeddedMetadata;
    this.givenColumnNames = parts.args?.columns;
    this.columns = parts.columns ?? columnsNamed(parts, this.givenColumnNames, kind);
    this.namer = parts.namer;
  }
}

export class IndexMetadata extends Key {
  isUnique: boolean;
  isSpatial: boolean;
  isFulltext: boolean;
  isConcurrent: boolean;
  parser: string | undefined;
  where: string | undefined;
  type: TableIndexTypes | undefined;
  synchronize: boolean;

  constructor(parts: KeyParts<IndexMetadataArgs>) {
    const { args = {} } = parts;
    // An index that is known only by its name is left alone.
    const isForeign = args.synchronize === false || (!!args.name && !args.columns && !parts.columns);
    super(isForeign ? { ...parts, columns: [] } : parts, "An index");
    this.isUnique = args.unique ?? false;
    this.isSpatial = args.spatial ?? false;
    this.isFulltext = args.fulltext ?? false;
    this.isConcurrent = args.concurrent ?? false;
    this.parser = args.parser;
    this.where = args.where;
    this.type = args.type;
    this.synchronize = !isForeign;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy[this.namer ?? "indexName"](table, namesOf(this.columns), this.where);
  }
}

/** MySQL has unique indexes only, so there every unique constraint is an `IndexMetadata`. */
export class UniqueMetadata extends Key {
  deferrable: DeferrableType | undefined;

  constructor(parts: KeyParts<UniqueMetadataArgs>) {
    super(parts, "A unique constraint");
    this.deferrable = parts.args?.deferrable;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy[this.namer ?? "uniqueConstraintName"](table, namesOf(this.columns));
  }
}

export class CheckMetadata extends Constraint {
  expression: string;

  constructor({ entityMetadata, args }: Place & { args: CheckMetadataArgs }) {
    super(entityMetadata, args.name);
    this.expression = args.expression;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy.checkConstraintName(table, this.expression);
  }
}

export class ExclusionMetadata extends CheckMetadata {
  deferrable: DeferrableType | undefined;

  constructor(parts: Place & { args: ExclusionMetadataArgs }) {
    super(parts);
    this.deferrable = parts.args.deferrable;
  }

  protected override defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy.exclusionConstraintName(table, this.expression);
  }
}

interface ForeignKeyParts extends ForeignKeyOptions {
  entityMetadata: EntityMetadata;
  columns: ColumnMetadata[];
  referencedEntityMetadata: EntityMetadata;
  referencedColumns: ColumnMetadata[];
}

export class ForeignKeyMetadata extends Constraint {
  columns: ColumnMetadata[];
  referencedEntityMetadata: EntityMetadata;
  referencedColumns: ColumnMetadata[];
  onDelete: OnDeleteType;
  onUpdate: OnUpdateType;
  deferrable: DeferrableType | undefined;

  constructor(parts: ForeignKeyParts) {
    super(parts.entityMetadata, parts.name);
    this.columns = parts.columns;
    this.referencedEntityMetadata = parts.referencedEntityMetadata;
    this.referencedColumns = parts.referencedColumns;
    this.onDelete = parts.onDelete ?? "NO ACTION";
    this.onUpdate = parts.onUpdate ?? "NO ACTION";
    this.deferrable = parts.deferrable;
  }

  get columnNames(): string[] {
    return namesOf(this.columns);
  }

  get referencedColumnNames(): string[] {
    return namesOf(this.referencedColumns);
  }

  get referencedTablePath(): string {
    return this.referencedEntityMetadata.tablePath;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    const { columnNames, referencedEntityMetadata: other, referencedColumnNames } = this;
    return strategy.foreignKeyName(table, columnNames, other.tableName, referencedColumnNames);
  }
}
