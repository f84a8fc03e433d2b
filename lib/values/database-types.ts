/** What differs between the families of databases when an entity is declared. */
import type { DataSource } from "../data-source/data-source";
import type { ColumnMode } from "../metadata/args";
import type { ColumnType } from "../metadata/column-types";
import type { ColumnOptions } from "../metadata/options";

export interface TypeSystem {
  /** Every spelling that a column may use, with the database's own name for it. */
  readonly names: ReadonlyMap<string, string>;
  readonly withLength: ReadonlySet<string>;
  /** The types of date and counter columns that declare none. */
  readonly timestamp: ColumnType;
  readonly counter: ColumnType;
  readonly timestampPrecision?: number;
  now(precision: number | null | undefined): string;
  /** What goes before a table's name in its path. */
  readonly qualifier?: "schema" | "database";
  readonly longestName: number;
  readonly hasArrays?: boolean;
  /** Otherwise true and false are 1 and 0, also as text. */
  readonly hasBooleans?: boolean;
  readonly hasExclusions?: boolean;
  readonly hasIndexTypes?: boolean;
  readonly hasIdentity?: boolean;
  readonly hasOnUpdate?: boolean;
  /** A column's default can make a random UUID. */
  readonly makesUuids?: boolean;
  /** A unique constraint is nothing but a unique index. */
  readonly uniquesAreIndices?: boolean;
  /** A table has at most one column that counts up. */
  readonly hasOneIncrement?: boolean;
  /** The length that a column needs to refer to a UUID kept as text. */
  readonly uuidLength?: string;
  /** A `jsonb` column may hold binary JSON, which the engine hands over as bytes. */
  readonly packsJson?: boolean;
  /** Timestamps are kept as UTC text. */
  readonly storesUtc?: boolean;
  /** A vector is its bytes. */
  readonly packsVectors?: boolean;
  /** Timestamps include "infinity". */
  readonly hasInfinity?: boolean;
  /** The spatial types that an entity holds as well-known text. */
  readonly wellKnownText?: ReadonlySet<string>;
}

/** Each comma-separated group is the database's name for a type, then its other spellings after bars. */
function spellings(groups: string): Map<string, string> {
  const names = new Map<string, string>();
  for (const group of groups.split(/,\s*/)) {
    const all = group.split("|");
    for (const name of all) names.set(name, all[0]!);
  }
  return names;
}

const postgres = (): TypeSystem => ({
  names: spellings(`smallint|int2|tinyint, integer|int|int4|mediumint|number|Number, bigint|int8|BigInt,
    numeric|decimal, real|float4, double precision|float|float8|double, money, boolean|bool|Boolean,
    character varying|varchar|String, character|char, citext, uuid, xml, enum|simple-enum,
    text|simple-array|simple-json|tinytext|mediumtext|longtext, json, jsonb, jsonpath, hstore,
    bytea|blob|tinyblob|mediumblob|longblob|Buffer|Uint8Array, bit, bit varying|varbit,
    date, interval, time without time zone|time, time with time zone|timetz,
    timestamp without time zone|timestamp|datetime|Date, timestamp with time zone|timestamptz,
    point, line, lseg, box, path, polygon, circle, geometry, geography, cube, ltree, vector, halfvec,
    cidr, inet, macaddr, macaddr8, tsvector, tsquery, int4range, int8range, numrange, tsrange, tstzrange,
    daterange, int4multirange, int8multirange, nummultirange, tsmultirange, tstzmultirange, datemultirange`),
  withLength: new Set(["character varying", "character", "bit", "bit varying", "vector", "halfvec"]),
  timestamp: "timestamp",
  counter: "int4",
  now: () => "now()",
  qualifier: "schema",
  longestName: 63,
  hasArrays: true,
  hasBooleans: true,
  hasExclusions: true,
  hasIndexTypes: true,
  hasIdentity: true,
  hasInfinity: true,
  makesUuids: true,
});

const mysql = (): TypeSystem => ({
  names:
    spellings(`tinyint|bool|boolean|Boolean, smallint, mediumint, int|integer|number|Number, bigint|BigInt,
    float, double|double precision|real, decimal|dec|numeric|fixed, bit, char|nchar|national char,
    varchar|nvarchar|national varchar|uuid|String, tinytext, text|simple-array|simple-json, mediumtext, longtext,
    enum|simple-enum, set, json|jsonb, binary, varbinary, tinyblob, blob|bytea|Buffer|Uint8Array, mediumblob,
    longblob, date, time, year, datetime|timestamptz|Date, timestamp, geometry, point, linestring, polygon,
    multipoint, multilinestring, multipolygon, geometrycollection, vector, inet4, inet6`),
  withLength: new Set(["char", "varchar", "binary", "varbinary", "vector"]),
  timestamp: "datetime",
  counter: "int",
  timestampPrecision: 6,
  now: (precision) => (precision ? `CURRENT_TIMESTAMP(${precision})` : "CURRENT_TIMESTAMP"),
  qualifier: "database",
  longestName: 63,
  hasOnUpdate: true,
  uniquesAreIndices: true,
  hasOneIncrement: true,
  packsVectors: true,
  uuidLength: "36",
  wellKnownText: new Set(
    "geometry point linestring polygon multipoint multilinestring multipolygon geometrycollection".split(" "),
  ),
});

const mariadb = (): TypeSystem => {
  const { uuidLength: _, ...shared } = mysql();
  return { ...shared, names: new Map(shared.names).set("uuid", "uuid") };
};

const sqlite = (): TypeSystem => ({
  names: spellings(`integer|int|number|Number, tinyint, smallint, mediumint, bigint|BigInt, unsigned big int,
    int2, int8, real, double, double precision, float, numeric, decimal, boolean|bool|Boolean, character|char,
    varchar|uuid|simple-enum|enum|String, varying character, nchar, native character, nvarchar, clob,
    text|simple-array|simple-json|tinytext|mediumtext|longtext, json, jsonb, date, time,
    blob|bytea|tinyblob|mediumblob|longblob|Buffer|Uint8Array, datetime|timestamp|timestamptz|Date`),
  withLength: new Set(
    "character,varchar,varying character,nchar,native character,nvarchar,text,blob,clob".split(","),
  ),
  timestamp: "datetime",
  counter: "integer",
  now: () => "datetime('now')",
  longestName: Infinity,
  storesUtc: true,
  packsJson: true,
});

const MAKERS = { postgres, mysql, mariadb, sqlite };
const made: Partial<Record<keyof typeof MAKERS, TypeSystem>> = {};

export function typeSystemOf(dataSource: DataSource): TypeSystem {
  const name = hasOwnUuidType(dataSource) ? "mariadb" : dataSource.family;
  return (made[name] ??= MAKERS[name]());
}

/** MariaDB has had one since 10.7. TypeORM uses it only under `type: "mariadb"`, and tables must stay as it made them. */
function hasOwnUuidType({ options, server }: DataSource): boolean {
  if (options.type !== "mariadb" || server?.product !== "mariadb") return false;
  const [major, minor] = server.version;
  return major > 10 || (major === 10 && minor >= 7);
}

/** "varchar" for "varchar", and "String" for the class. */
export function spellingOf(type: ColumnType | undefined): string {
  return typeof type === "function" ? type.name : (type ?? "");
}

const TIMESTAMPS = /^(Date|datetime|timestamp(tz)?)$/;

/** Fills in what date, version and tree level columns leave to the database. */
export function withColumnDefaults(
  types: TypeSystem,
  mode: ColumnMode,
  options: ColumnOptions,
): ColumnOptions {
  if (mode === "version" || mode === "treeLevel") return { ...options, type: options.type ?? types.counter };
  if (mode !== "createDate" && mode !== "updateDate" && mode !== "deleteDate") return options;
  const type = options.type ?? types.timestamp;
  const precision =
    options.precision === undefined && TIMESTAMPS.test(spellingOf(type))
      ? types.timestampPrecision
      : options.precision;
  if (mode === "deleteDate") return { ...options, type, precision, nullable: true };
  const now = types.now(precision);
  const onUpdate = options.onUpdate ?? (mode === "updateDate" && types.hasOnUpdate ? now : undefined);
  return { ...options, type, precision, onUpdate, default: options.default ?? (() => now) };
}
