import type { DataSource } from "../data-source/data-source";
import type { PostgresDataSourceOptions } from "../data-source/options";

/** What a table may declare, but TypeORM leaves out on some databases. */
export type Feature =
  | "check constraints"
  | "exclusion constraints"
  | "partial indexes"
  | "materialized views";

/** What schema work must know about a family of databases, besides its SQL. */
export interface Traits {
  /** What the first part of `a.b` names. */
  readonly namespace: "schema" | "database";
  /** Without them, a unique index serves. */
  readonly uniqueConstraints: boolean;
  readonly namedPrimaryKeys: boolean;
  /** What `isGenerated` means without a strategy. */
  readonly impliedGeneration?: "increment";
  readonly omits: readonly Feature[];
  readonly transactionalDdl: boolean;
  /** A failed statement spoils the transaction around it. */
  readonly fragileTransactions: boolean;
  /** One file with one writer: a transaction locks out all others, and tables are altered by copying them. */
  readonly singleWriter: boolean;
  readonly extensions: boolean;
  readonly booleans: readonly [string, string];
  readonly quotesNumbers: boolean;
  readonly padsDecimals: boolean;
  readonly arrays: boolean;
  bytes(hex: string): string;
  instant(date: Date): string;
  jsonb(literal: string): string;
}

function withoutZone(date: Date): string {
  return date.toISOString().replace("T", " ").slice(0, -1);
}

const TRAITS: Record<DataSource["family"], Traits> = {
  postgres: {
    namespace: "schema",
    uniqueConstraints: true,
    namedPrimaryKeys: true,
    impliedGeneration: "increment",
    omits: [],
    transactionalDdl: true,
    fragileTransactions: true,
    singleWriter: false,
    extensions: true,
    booleans: ["false", "true"],
    quotesNumbers: true,
    padsDecimals: false,
    arrays: true,
    bytes: (hex) => `'\\x${hex}'`,
    instant: (date) => date.toISOString(),
    jsonb: (literal) => literal,
  },
  mysql: {
    namespace: "database",
    uniqueConstraints: false,
    namedPrimaryKeys: false,
    omits: ["check constraints", "exclusion constraints", "partial indexes", "materialized views"],
    transactionalDdl: false,
    fragileTransactions: false,
    singleWriter: false,
    extensions: false,
    booleans: ["0", "1"],
    quotesNumbers: true,
    padsDecimals: true,
    arrays: false,
    bytes: (hex) => `X'${hex}'`,
    instant: withoutZone,
    jsonb: (literal) => literal,
  },
  sqlite: {
    namespace: "database",
    uniqueConstraints: true,
    namedPrimaryKeys: false,
    omits: ["exclusion constraints", "materialized views"],
    transactionalDdl: true,
    fragileTransactions: false,
    singleWriter: true,
    extensions: false,
    booleans: ["0", "1"],
    quotesNumbers: false,
    padsDecimals: false,
    arrays: false,
    bytes: (hex) => `X'${hex}'`,
    instant: withoutZone,
    jsonb: (literal) => `jsonb(${literal})`,
  },
};

/** The options that only PostgreSQL has. Elsewhere each is undefined. */
export function postgresOptions({ options }: DataSource): Partial<PostgresDataSourceOptions> {
  return options.type === "postgres" ? options : {};
}

export function traitsOf(dataSource: DataSource): Traits {
  return TRAITS[dataSource.family];
}
