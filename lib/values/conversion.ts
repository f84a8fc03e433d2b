import { isDate } from "node:util/types";
import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { Read } from "../query/form";
import { type Codec, type Encoder, REFUSED } from "./codec";
import { spellingOf } from "./database-types";
import * as postgres from "./postgres-codecs";
import * as scalar from "./scalar-codecs";
import { date, time, timestamp } from "./time-codecs";
import { fromBinaryJson } from "./sqlite-jsonb";
import { transformFrom, transformTo } from "./transformers";

/** What a column holds, whichever database it is in. For an array column, what each element is. */
export type ValueKind =
  | "integer"
  | "bigint"
  | "float"
  | "decimal"
  | "boolean"
  | "text"
  | "uuid"
  | "enum"
  | "set"
  | "date"
  | "time"
  | "timestamp"
  | "json"
  | "simple-json"
  | "simple-array"
  | "binary"
  | "hstore"
  | "cube"
  | "vector"
  | "spatial"
  | "other";

/** How a column's values cross between an entity and the engine. */
export interface Conversion {
  readonly kind: ValueKind;
  /** What to ask the engine for. */
  readonly read: Read;
  /** An entity's value as a value to bind: transformed, checked and encoded. Null and undefined come through. */
  readonly toDatabase: (value: unknown) => unknown;
  /** The same for one operand of a comparison, which may also be a pattern, or one element of an array column. */
  readonly toFilter: (value: unknown) => unknown;
  /** A cell, null included, as an entity's value. Undefined where the cell is that already. */
  readonly fromDatabase: ((cell: unknown) => unknown) | undefined;
}

type Entry = readonly [ValueKind, Codec];

function table(rows: [types: string, ...Entry][]): Map<string, Entry> {
  return new Map(rows.flatMap(([types, ...entry]) => types.split("|").map((type) => [type, entry] as const)));
}

/** Spellings that say more than the type that stores them does. */
const BY_SPELLING = table([
  ["Boolean|boolean|bool", "boolean", scalar.boolean],
  // A count in a view or a virtual column is a 64-bit integer.
  ["Number", "integer", { ...scalar.integer, read: "number" }],
  ["uuid", "uuid", scalar.text],
  ["enum|simple-enum", "enum", scalar.enumeration],
  ["simple-array", "simple-array", scalar.commaList],
  ["simple-json", "simple-json", scalar.json],
]);

const BY_DATABASE_TYPE = table([
  ["tinyint|smallint|mediumint|int|integer|int2", "integer", scalar.integer],
  ["bigint|int8|unsigned big int", "bigint", scalar.bigint],
  ["real|float|double|double precision", "float", scalar.fraction],
  ["numeric|decimal", "decimal", scalar.fraction],
  [
    "char|nchar|character|native character|varchar|nvarchar|character varying|varying character",
    "text",
    scalar.text,
  ],
  ["tinytext|text|mediumtext|longtext|citext|clob", "text", scalar.text],
  ["bytea|binary|varbinary|tinyblob|blob|mediumblob|longblob", "binary", scalar.binary],
  ["json|jsonb", "json", scalar.json],
  ["bit", "other", scalar.bits],
  ["set", "set", scalar.commaList],
  ["date", "date", date],
  ["time|time without time zone|time with time zone", "time", time],
  ["datetime|timestamp|timestamp without time zone|timestamp with time zone", "timestamp", timestamp],
  ["hstore", "hstore", postgres.hstore],
  ["cube", "cube", postgres.cube],
  ["vector|halfvec", "vector", postgres.vector],
  ["geometry|geography", "spatial", postgres.geoJson],
  ["point", "other", postgres.point],
  ["circle", "other", postgres.circle],
  ["interval", "other", postgres.interval],
  ["ltree", "other", postgres.ltree],
]);

const WELL_KNOWN_TEXT: Entry = ["spatial", scalar.text];
const ENUM_LIST: Entry = ["set", scalar.enumList];
const BINARY_JSON: Entry = ["json", { ...scalar.json, decoder: () => fromBinaryJson }];
const OTHER: Entry = ["other", scalar.other];

function entryOf({ types, type, databaseType, isArray }: ColumnMetadata): Entry {
  if (types.wellKnownText?.has(databaseType)) return WELL_KNOWN_TEXT;
  if (isArray && !types.hasArrays) return ENUM_LIST;
  if (databaseType === "jsonb" && types.packsJson) return BINARY_JSON;
  if (databaseType === "vector" && types.packsVectors) return BY_DATABASE_TYPE.get("blob")!;
  return BY_SPELLING.get(spellingOf(type)) ?? BY_DATABASE_TYPE.get(databaseType) ?? OTHER;
}

export function conversionFor(column: ColumnMetadata): Conversion {
  const { transformer } = column;
  const [kind, codec] = entryOf(column);
  const isArray = column.isArray && column.types.hasArrays;
  const write = checked(column, codec, codec.encode);
  const compare = codec.encodeOperand ? checked(column, codec, codec.encodeOperand) : write;
  // The elements of these arrays are arrays themselves.
  const depth = kind === "json" || kind === "cube" || kind === "vector" ? 1 : MOST_DIMENSIONS;
  const toDatabase = isArray ? wholeArray(column, eachElement(write, depth)) : write;
  const toFilter = isArray ? eachElement(compare, depth) : compare;
  const decode = codec.decoder?.(column);
  const decodeCell = decode && ((cell: unknown) => (cell === null ? null : decode(cell as never)));
  const fromDatabase = decodeCell && isArray ? eachElement(decodeCell, MOST_DIMENSIONS) : decodeCell;
  // TypeORM leaves an array of days to the driver, which gives Dates.
  const read = isArray && kind === "date" ? "natural" : (codec.read ?? "natural");
  if (!transformer) return { kind, read, toDatabase, toFilter, fromDatabase };
  return {
    kind,
    read,
    toDatabase: (value) => toDatabase(transformTo(transformer, value)),
    toFilter: (value) => toFilter(transformTo(transformer, value)),
    fromDatabase: (cell) => transformFrom(transformer, fromDatabase ? fromDatabase(cell) : cell),
  };
}

type Convert = (value: unknown) => unknown;

/** PostgreSQL's limit. */
const MOST_DIMENSIONS = 6;

function checked(column: ColumnMetadata, { takes }: Codec, encode: Encoder): Convert {
  return (value) => {
    if (value === null || value === undefined) return value;
    let encoded = encode(value, column);
    if (encoded === REFUSED) {
      const text = textOf(value);
      encoded = text === undefined ? REFUSED : encode(text, column);
    }
    if (encoded === REFUSED) throw wrongType(column, takes, value);
    return encoded;
  };
}

/** The text of an object that stands for one value, as those of date and decimal libraries do. */
function textOf(value: { toJSON?: unknown }): string | undefined {
  const json: unknown = typeof value.toJSON === "function" && !isDate(value) ? value.toJSON() : undefined;
  return typeof json === "string" ? json : undefined;
}

function eachElement(convert: Convert, depth: number): Convert {
  if (depth === 0) return convert;
  const inner = eachElement(convert, depth - 1);
  return (value) => (Array.isArray(value) ? value.map((element) => inner(element) ?? null) : convert(value));
}

/** Text is taken for an array literal: `{1,2}`. */
function wholeArray(column: ColumnMetadata, convert: Convert): Convert {
  return (value) => {
    if (Array.isArray(value)) return convert(value);
    if (value === null || value === undefined || typeof value === "string") return value;
    throw wrongType(column, "an array", value);
  };
}

function wrongType(column: ColumnMetadata, takes: string, value: unknown): InvalidValueError {
  const source = column.transformer ? "its transformer returned" : "was given";
  return new InvalidValueError(`${column.label} takes ${takes}, but ${source} ${describeType(value)}.`);
}
