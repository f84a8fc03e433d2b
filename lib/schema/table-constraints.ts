import type {
  CheckMetadata,
  ExclusionMetadata,
  ForeignKeyMetadata,
  IndexMetadata,
  UniqueMetadata,
} from "../metadata/constraint-metadata";
import type { TableIndexTypes } from "../metadata/types";
import { assignOptions } from "./table-column";

export interface TableIndexOptions {
  name?: string;
  columnNames: string[];
  isUnique?: boolean;
  isSpatial?: boolean;
  isConcurrent?: boolean;
  isFulltext?: boolean;
  parser?: string;
  where?: string;
  type?: TableIndexTypes;
}

export class TableIndex implements TableIndexOptions {
  declare name?: string;
  declare parser?: string;
  declare type?: TableIndexTypes;
  columnNames: string[] = [];
  isUnique = false;
  isSpatial = false;
  isConcurrent = false;
  isFulltext = false;
  where = "";

  constructor(options: TableIndexOptions) {
    assignOptions(this, options);
  }

  clone(): TableIndex {
    return new TableIndex(this);
  }

  static create(metadata: IndexMetadata): TableIndex {
    const { name, isUnique, isSpatial, isConcurrent, isFulltext, parser, where, type } = metadata;
    const columnNames = metadata.columns.map((column) => column.databaseName);
    return new TableIndex({
      name,
      columnNames,
      isUnique,
      isSpatial,
      isConcurrent,
      isFulltext,
      parser,
      where,
      type,
    });
  }
}

export interface TableForeignKeyOptions {
  name?: string;
  columnNames: string[];
  referencedDatabase?: string;
  referencedSchema?: string;
  referencedTableName: string;
  referencedColumnNames: string[];
  onDelete?: string;
  onUpdate?: string;
  deferrable?: string;
}

export class TableForeignKey implements TableForeignKeyOptions {
  declare name?: string;
  declare referencedDatabase?: string;
  declare referencedSchema?: string;
  declare referencedTableName: string;
  declare onDelete?: string;
  declare onUpdate?: string;
  declare deferrable?: string;
  columnNames: string[] = [];
  referencedColumnNames: string[] = [];

  constructor(options: TableForeignKeyOptions) {
    assignOptions(this, options);
  }

  clone(): TableForeignKey {
    return new TableForeignKey(this);
  }

  static create(metadata: ForeignKeyMetadata, _driver?: unknown): TableForeignKey {
    const { name, columnNames, referencedColumnNames, onDelete, onUpdate, deferrable } = metadata;
    return new TableForeignKey({
      name,
      columnNames,
      referencedDatabase: metadata.referencedEntityMetadata.database,
      referencedSchema: metadata.referencedEntityMetadata.schema,
      referencedTableName: metadata.referencedTablePath,
      referencedColumnNames,
      onDelete,
      onUpdate,
      deferrable,
    });
  }
}

export interface TableUniqueOptions {
  name?: string;
  columnNames: string[];
  deferrable?: string;
}

export class TableUnique implements TableUniqueOptions {
  declare name?: string;
  declare deferrable?: string;
  columnNames: string[] = [];

  constructor(options: TableUniqueOptions) {
    assignOptions(this, options);
  }

  clone(): TableUnique {
    return new TableUnique(this);
  }

  static create({ name, columns, deferrable }: UniqueMetadata): TableUnique {
    return new TableUnique({ name, columnNames: columns.map((column) => column.databaseName), deferrable });
  }
}

export interface TableCheckOptions {
  name?: string;
  columnNames?: string[];
  expression?: string;
}

export class TableCheck implements TableCheckOptions {
  declare name?: string;
  declare expression?: string;
  columnNames?: string[] = [];

  constructor(options: TableCheckOptions) {
    assignOptions(this, options);
  }

  clone(): TableCheck {
    return new TableCheck(this);
  }

  static create({ name, expression }: CheckMetadata): TableCheck {
    return new TableCheck({ name, expression });
  }
}

export interface TableExclusionOptions {
  name?: string;
  expression?: string;
  deferrable?: string;
}

export class TableExclusion implements TableExclusionOptions {
  declare name?: string;
  declare expression?: string;
  declare deferrable?: string;

  constructor(options: TableExclusionOptions) {
    assignOptions(this, options);
  }

  clone(): TableExclusion {
    return new TableExclusion(this);
  }

  static create({ name, expression, deferrable }: ExclusionMetadata): TableExclusion {
    return new TableExclusion({ name, expression, deferrable });
  }
}
