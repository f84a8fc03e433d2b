import { types } from "node:util";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { traitsOf } from "./families";

/** An entity column's default as SQL, spelt so that TypeORM recognises it when it reads the table. */
export function defaultOf(column: ColumnMetadata): string | undefined {
  const value: unknown = column.default;
  if (value === undefined || value === null) return undefined;
  if (typeof value === "function") return String(value());

  const { dataSource } = column.entityMetadata;
  const traits = traitsOf(dataSource);
  const quote = (text: string): string => dataSource.planner.ask<string>("schema.literal", text);
  if (typeof value === "string") return quote(value);
  if (typeof value === "boolean") return traits.booleans[Number(value)];
  if (typeof value === "number" || typeof value === "bigint") {
    const digits =
      column.scale && traits.padsDecimals && typeof value === "number" ? value.toFixed(column.scale) : value;
    return traits.quotesNumbers ? quote(String(digits)) : String(digits);
  }
  if (types.isUint8Array(value)) return traits.bytes(Buffer.from(value).toString("hex"));
  if (types.isDate(value)) return quote(traits.instant(value));
  if (Array.isArray(value)) {
    if (column.isArray) return quote(traits.arrays ? arrayText(value) : value.join(","));
    if (column.type === "set" || column.type === "simple-array") return quote(value.join(","));
  }
  if (column.type === "hstore") return quote(hstoreText(value));
  const json = quote(JSON.stringify(value));
  return column.type === "jsonb" ? traits.jsonb(json) : json;
}

function escaped(text: string): string {
  return `"${text.replaceAll(/["\\]/g, "\\$&")}"`;
}

/** As PostgreSQL prints an array: an element is quoted only if it has to be. */
function arrayText(value: unknown): string {
  if (value === null || value === undefined) return "NULL";
  if (Array.isArray(value)) return `{${value.map(arrayText).join(",")}}`;
  const text = types.isDate(value)
    ? value.toISOString()
    : typeof value === "object"
      ? JSON.stringify(value)
      : String(value);
  return /^$|^null$|[\s"\\,{}]/i.test(text) ? escaped(text) : text;
}

function hstoreText(value: object): string {
  return Object.entries(value)
    .map(([key, item]) => `${escaped(key)}=>${item === null ? "NULL" : escaped(String(item))}`)
    .join(", ");
}
