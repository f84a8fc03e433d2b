/** Compares bound values with stored cells, which spell the same value in different ways. */
import { types } from "node:util";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { isRecord } from "../metadata/objects";
import { fromCell, SqlValue } from "./values";

/** Equal for equal values. Unequal keys prove nothing, since only the database knows its collations. */
export type Key = string | number | null;

const DECIMAL = /^(-?)0*(\d+?)(?:\.(\d*?)0*)?$/;

/** A number where that is exact, and otherwise the shortest digits. */
function numberKey(text: string): Key {
  const [, sign, whole, fraction] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return text;
  const digits = `${sign}${whole}${fraction ? `.${fraction}` : ""}`;
  return String(Number(digits)) === digits ? Number(digits) : digits;
}

function keyOfValue(column: ColumnMetadata, value: unknown): Key {
  if (value === null || value === undefined) return null;
  if (typeof value === "boolean") return Number(value);
  if (typeof value === "object") {
    if (types.isDate(value)) return value.getTime();
    if (types.isUint8Array(value))
      return Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex");
    if (Array.isArray(value)) return JSON.stringify(value.map((item) => keyOfValue(column, item)));
    return JSON.stringify(value);
  }
  switch (column.kind) {
    case "integer":
    case "bigint":
    case "float":
    case "decimal":
    case "boolean":
      return typeof value === "number" ? value : numberKey(String(value));
    case "uuid":
      return String(value).toLowerCase();
    default:
      return String(value);
  }
}

/** The key of the values of `columns`, which begin at `values[from]`. */
export function keyOf(columns: readonly ColumnMetadata[], values: readonly unknown[], from = 0): Key {
  if (columns.length === 1) return keyOfValue(columns[0]!, values[from]);
  return JSON.stringify(columns.map((column, at) => keyOfValue(column, values[from + at])));
}

/** The order of keys does not count, since the database may not keep it. */
function sameJson(first: unknown, second: unknown): boolean {
  if (Array.isArray(first)) {
    if (!Array.isArray(second) || first.length !== second.length) return false;
    return first.every((item, at) => sameJson(item, second[at]));
  }
  if (!isRecord(first) || !isRecord(second)) return first === second;
  const names = Object.keys(first);
  if (names.length !== Object.keys(second).length) return false;
  return names.every((name) => Object.hasOwn(second, name) && sameJson(first[name], second[name]));
}

export function sameBound(column: ColumnMetadata, first: unknown, second: unknown): boolean {
  return (
    first === second ||
    (!(first instanceof SqlValue) && keyOfValue(column, first) === keyOfValue(column, second))
  );
}

/** Whether writing `value`, which binds as `bound`, would leave `cell` as it is. */
export function isUnchanged(column: ColumnMetadata, value: unknown, bound: unknown, cell: unknown): boolean {
  if (bound instanceof SqlValue) return false;
  if (column.read === "json" && typeof bound === "string") {
    if (sameJson(JSON.parse(bound), cell)) return true;
  } else if (sameBound(column, bound, cell)) return true;
  if (cell === null && !column.transformer) return false;
  // A transformer need not give the same cell twice, so see whether the value is the one that a load gives.
  const loaded = fromCell(column, cell);
  if (typeof loaded !== "object" || loaded === null) return loaded === value;
  return sameBound(column, bound, column.toDatabase(loaded));
}
