import { types } from "node:util";
import { type Codec, type Encoder, orString, REFUSED } from "./codec";

const NUMERAL = /^\s*[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|infinity|nan)\s*$/i;

const encodeNumber: Encoder = (value) => {
  if (typeof value === "number" || typeof value === "bigint") return value;
  // Flags are often kept in a tinyint.
  if (typeof value === "boolean") return Number(value);
  return typeof value === "string" && NUMERAL.test(value) ? value : REFUSED;
};

const encodeInteger: Encoder = (value, column) => {
  if (typeof value !== "number") return encodeNumber(value, column);
  return Number.isFinite(value) ? value : REFUSED;
};

export const integer: Codec = {
  takes: "a whole number",
  encode: encodeInteger,
  encodeOperand: orString(encodeInteger),
};

export const bigint: Codec = {
  ...integer,
  read: "int8",
  decoder: (column) => (column.type === BigInt ? BigInt : undefined),
};

export const fraction: Codec = {
  takes: "a number",
  encode: encodeNumber,
  encodeOperand: orString(encodeNumber),
};

export const boolean: Codec = {
  takes: "a boolean",
  read: "boolean",
  encode(value) {
    if (typeof value === "boolean") return value;
    if (Number.isInteger(value)) return value !== 0;
    if (typeof value !== "string") return REFUSED;
    // The words that PostgreSQL takes.
    if (/^(1|t|true|y|yes|on)$/i.test(value)) return true;
    return /^(0|f|false|n|no|off)$/i.test(value) ? false : REFUSED;
  },
};

/** Numbers go as text, or MySQL would compare the column as a number, and `code = 0` would match every word. */
const encodeText: Encoder = (value, column) => {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (typeof value === "boolean") return String(column.types.hasBooleans ? value : Number(value));
  return types.isDate(value) || types.isUint8Array(value) ? value : REFUSED;
};

export const text: Codec = { takes: "a string", encode: encodeText };

export const binary: Codec = {
  takes: "a Buffer",
  encode: (value) => (types.isUint8Array(value) || typeof value === "string" ? value : REFUSED),
};

export const enumeration: Codec = {
  takes: "a member of its enum",
  read: "text",
  encode: (value) => (typeof value === "object" || typeof value === "function" ? REFUSED : String(value)),
  decoder(column) {
    const numbers = new Map(
      column.enum?.filter((member) => typeof member === "number").map((n) => [String(n), n]),
    );
    return numbers.size === 0 ? undefined : (cell: string) => numbers.get(cell) ?? cell;
  },
};

const encodeCommaList: Encoder = (value) => {
  if (typeof value === "string" || typeof value === "number") return String(value);
  if (!Array.isArray(value)) return REFUSED;
  // An item with a comma would come back as two.
  const fits = (item: unknown): boolean => typeof item !== "object" && !String(item).includes(",");
  return value.every(fits) ? value.join(",") : REFUSED;
};

function splitCommas(cell: string): string[] {
  return cell === "" ? [] : cell.split(",");
}

export const commaList: Codec = {
  takes: "an array of strings or numbers without commas",
  read: "text",
  encode: encodeCommaList,
  decoder: () => splitCommas,
};

/** A simple-enum with `array: true`, where the database has no arrays. */
export const enumList: Codec = {
  ...commaList,
  decoder(column) {
    const member = enumeration.decoder!(column) as ((cell: string) => unknown) | undefined;
    return (cell: string) => (member ? splitCommas(cell).map(member) : splitCommas(cell));
  },
};

const encodeJson: Encoder = (value) => {
  try {
    return JSON.stringify(value) ?? REFUSED;
  } catch {
    return REFUSED;
  }
};

export const json: Codec = {
  takes: "a value that JSON can hold, with no BigInt or cycle in it",
  read: "json",
  encode: encodeJson,
  // Under TypeORM a filter gives JSON as its text, or a pattern for that text.
  encodeOperand: (value, column) =>
    typeof value === "string" && /^[[{"%]/.test(value) ? value : encodeJson(value, column),
};

/** The database judges the types that have no codec. Only what could never be one value is refused. */
export const other: Codec = {
  takes: "a single value",
  encode(value) {
    if (typeof value !== "object" || types.isDate(value) || types.isUint8Array(value)) return value;
    const { toPostgres } = value as { toPostgres?: unknown };
    return typeof toPostgres === "function" ? toPostgres.call(value) : REFUSED;
  },
};

/** MySQL gives bits as bytes, but compares them as a number. */
export const bits: Codec = {
  ...other,
  encodeOperand: (value, column) =>
    types.isUint8Array(value)
      ? BigInt(`0x0${Buffer.from(value).toString("hex")}`)
      : other.encode(value, column),
};
