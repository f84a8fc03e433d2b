import { OrmError } from "../errors/orm-error";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { ColumnType } from "../metadata/column-types";
import type { ObjectLiteral } from "../metadata/types";
import type { UpsertType } from "../persist/options";
import { render } from "../query/render";
import { SchemaBuilder } from "../schema/schema-builder";
import { ISOLATION_LEVELS, type IsolationLevel } from "../transaction/options";
import type { QueryRunner } from "../transaction/query-runner";
import { spellingOf, typeSystemOf } from "../values/database-types";
import type { DataSource } from "./data-source";
import type { DataSourceOptions, Family, ReplicationMode } from "./options";

export type ReturningType = "insert" | "update" | "delete";

interface Traits {
  quote: string;
  /** The level of a transaction that names none, on a server with stock settings. */
  isolationLevel: IsolationLevel;
  upsertType: UpsertType;
  placeholder(index: number): string;
  /** A value as the JavaScript driver would need it. */
  plain(value: unknown): unknown;
  /** Which of the two may stand before a table's name. */
  namespace(schema?: string, database?: string): string | undefined;
}

const TRAITS: Record<Family, Traits> = {
  postgres: {
    quote: '"',
    isolationLevel: "READ COMMITTED",
    upsertType: "on-conflict-do-update",
    placeholder: (index) => `$${index + 1}`,
    plain: (value) => value,
    namespace: (schema) => schema,
  },
  mysql: {
    quote: "`",
    isolationLevel: "REPEATABLE READ",
    upsertType: "on-duplicate-key-update",
    placeholder: () => "?",
    plain: (value) => value,
    namespace: (_, database) => database,
  },
  sqlite: {
    quote: '"',
    isolationLevel: "SERIALIZABLE",
    upsertType: "on-conflict-do-update",
    placeholder: () => "?",
    plain: (value) => (typeof value === "boolean" ? Number(value) : value),
    namespace: () => undefined,
  },
};

const MAPPED_TYPES = {
  cacheId: Number,
  cacheIdentifier: "varchar",
  cacheTime: "bigint",
  cacheDuration: Number,
  cacheQuery: "text",
  cacheResult: "text",
  metadataType: "varchar",
  metadataDatabase: "varchar",
  metadataSchema: "varchar",
  metadataTable: "varchar",
  metadataName: "varchar",
  metadataValue: "text",
} as const;

/** The part of TypeORM's `dataSource.driver` that applications and libraries read. */
export class Driver {
  readonly treeSupport = true;
  readonly isGeneratedColumnsSupported = true;
  readonly transactionSupport = "nested";
  readonly supportedIsolationLevels: readonly IsolationLevel[] = ISOLATION_LEVELS;
  private readonly traits: Traits;

  constructor(readonly dataSource: DataSource) {
    this.traits = TRAITS[dataSource.family];
  }

  get options(): DataSourceOptions {
    return this.dataSource.options;
  }

  get version(): string | undefined {
    return this.dataSource.server?.version.join(".");
  }

  get database(): string | undefined {
    return this.dataSource.server?.database ?? this.options.database;
  }

  get schema(): string | undefined {
    const { schema } = this.options as { schema?: string };
    return this.dataSource.capabilities?.schemas === false
      ? undefined
      : (schema ?? this.dataSource.server?.schema ?? undefined);
  }

  get isReplicated(): boolean {
    return "replication" in this.options && !!this.options.replication;
  }

  get maxAliasLength(): number {
    return this.dataSource.capabilities.maxAliasLength;
  }

  get supportedUpsertTypes(): UpsertType[] {
    return [this.traits.upsertType];
  }

  get cteCapabilities(): { enabled: boolean; writable: boolean; materializedHint: boolean } {
    const { writableCte, materializedCte } = this.dataSource.capabilities;
    return { enabled: true, writable: writableCte, materializedHint: materializedCte };
  }

  /** @internal */
  get defaultIsolationLevel(): IsolationLevel {
    return this.traits.isolationLevel;
  }

  /** The types of the bookkeeping tables, for cache providers and migrations that make their own. */
  get mappedDataTypes(): Record<keyof typeof MAPPED_TYPES, ColumnType> {
    return MAPPED_TYPES;
  }

  /** The database's own name for a column type. */
  normalizeType({ type }: { type?: ColumnType | string }): string {
    const spelling = spellingOf(type as ColumnType);
    return typeSystemOf(this.dataSource).names.get(spelling) ?? spelling;
  }

  isReturningSqlSupported(type: ReturningType = "insert"): boolean {
    return this.dataSource.capabilities[`${type}Returning`];
  }

  /** Quotes a name. */
  escape(name: string): string {
    const { quote } = this.traits;
    return quote + name.replaceAll(quote, quote + quote) + quote;
  }

  /** Turns `:name` and `:...list` into the database's own placeholders, for `query`. */
  escapeQueryWithParameters(sql: string, parameters: ObjectLiteral = {}): [string, any[]] {
    const { strings, holes } = render(this.dataSource.planner, { raw: { text: { sql } } });
    const values: unknown[] = [];
    const bind = (value: unknown): string =>
      this.traits.placeholder(values.push(this.traits.plain(value)) - 1);
    const filled = holes.map((hole, index) => {
      const { name, spread } = hole as { name: string; spread?: true };
      if (!Object.hasOwn(parameters, name)) {
        throw new OrmError(`No value was given for the parameter ":${name}".`, "ORM_MISSING_PLACEHOLDER");
      }
      const items: unknown[] = spread ? [parameters[name]].flat() : [parameters[name]];
      return items.map(bind).join(", ") + strings[index + 1];
    });
    return [strings[0] + filled.join(""), values];
  }

  createParameter(_name: string, index: number): string {
    return this.traits.placeholder(index);
  }

  buildTableName(tableName: string, schema?: string, database?: string): string {
    const namespace = this.traits.namespace(schema, database);
    return namespace ? `${namespace}.${tableName}` : tableName;
  }

  preparePersistentValue(value: unknown, column: ColumnMetadata): any {
    return column.toDatabase(value);
  }

  createQueryRunner(mode?: ReplicationMode): QueryRunner {
    return this.dataSource.createQueryRunner(mode);
  }

  createSchemaBuilder(): SchemaBuilder {
    return new SchemaBuilder(this.dataSource);
  }
}
