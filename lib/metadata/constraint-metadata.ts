import type { NamingStrategyInterface } from "../naming/naming-strategy";
import type { CheckMetadataArgs, ExclusionMetadataArgs } from "./args";
import type { ColumnMetadata } from "./column-metadata";
import type { EntityMetadata } from "./entity-metadata";
import type { ForeignKeyOptions, IndexOptions, UniqueOptions } from "./options";
import type { DeferrableType, OnDeleteType, OnUpdateType, TableIndexTypes } from "./types";

function namesOf(columns: readonly ColumnMetadata[]): string[] {
  return columns.map((column) => column.databaseName);
}

/** Default names are hashes, which only schema work needs, so each is computed when it is first read. */
abstract class Constraint {
  #name: string | undefined;

  constructor(
    readonly entityMetadata: EntityMetadata,
    readonly givenName: string | undefined,
  ) {
    this.#name = givenName || undefined;
  }

  get name(): string {
    const { dataSource, tableName } = this.entityMetadata;
    return (this.#name ??= this.defaultName(dataSource.namingStrategy, tableName));
  }

  set name(name: string) {
    this.#name = name;
  }

  protected abstract defaultName(strategy: NamingStrategyInterface, table: string): string;
}

/** The method of the naming strategy that gives the default name. */
type Namer = "indexName" | "uniqueConstraintName" | "relationConstraintName";

export interface Naming {
  name?: string;
  namer?: Namer;
}

export class IndexMetadata extends Constraint {
  readonly isUnique: boolean;
  readonly isSpatial: boolean;
  readonly isFulltext: boolean;
  readonly isConcurrent: boolean;
  readonly parser: string | undefined;
  readonly where: string | undefined;
  readonly type: TableIndexTypes | undefined;
  readonly synchronize: boolean;
  private readonly namer: Namer;

  constructor(
    entityMetadata: EntityMetadata,
    public columns: ColumnMetadata[],
    options: IndexOptions & Naming = {},
  ) {
    super(entityMetadata, options.name);
    this.isUnique = options.unique ?? false;
    this.isSpatial = options.spatial ?? false;
    this.isFulltext = options.fulltext ?? false;
    this.isConcurrent = options.concurrent ?? false;
    this.parser = options.parser;
    this.where = options.where;
    this.type = options.type;
    this.synchronize = options.synchronize ?? true;
    this.namer = options.namer ?? "indexName";
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy[this.namer](table, namesOf(this.columns), this.where);
  }
}

/** MySQL has unique indexes only, so there every unique constraint is an `IndexMetadata`. */
export class UniqueMetadata extends Constraint {
  readonly deferrable: DeferrableType | undefined;
  private readonly namer: Namer;

  constructor(
    entityMetadata: EntityMetadata,
    public columns: ColumnMetadata[],
    options: UniqueOptions & Naming = {},
  ) {
    super(entityMetadata, options.name);
    this.deferrable = options.deferrable;
    this.namer = options.namer ?? "uniqueConstraintName";
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy[this.namer](table, namesOf(this.columns));
  }
}

export class CheckMetadata extends Constraint {
  expression: string;

  constructor(entityMetadata: EntityMetadata, args: CheckMetadataArgs) {
    super(entityMetadata, args.name);
    this.expression = args.expression;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy.checkConstraintName(table, this.expression);
  }
}

export class ExclusionMetadata extends Constraint {
  expression: string;
  readonly deferrable: DeferrableType | undefined;

  constructor(entityMetadata: EntityMetadata, args: ExclusionMetadataArgs) {
    super(entityMetadata, args.name);
    this.expression = args.expression;
    this.deferrable = args.deferrable;
  }

  protected defaultName(strategy: NamingStrategyInterface, table: string): string {
    return strategy.exclusionConstraintName(table, this.expression);
  }
}

export class ForeignKeyMetadata extends Constraint {
  onDelete: OnDeleteType;
  onUpdate: OnUpdateType;
  readonly deferrable: DeferrableType | undefined;

  constructor(
    entityMetadata: EntityMetadata,
    readonly columns: ColumnMetadata[],
    readonly referencedEntityMetadata: EntityMetadata,
    readonly referencedColumns: ColumnMetadata[],
    options: ForeignKeyOptions,
  ) {
    super(entityMetadata, options.name);
    this.onDelete = options.onDelete ?? "NO ACTION";
    this.onUpdate = options.onUpdate ?? "NO ACTION";
    this.deferrable = options.deferrable;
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
    return strategy.foreignKeyName(
      table,
      this.columnNames,
      this.referencedTablePath,
      this.referencedColumnNames,
    );
  }
}
