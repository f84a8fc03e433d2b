/** Types that only PostgreSQL has, which an entity holds as objects or arrays. Each also takes its own text. */
import { isRecord } from "../metadata/objects";
import { type Codec, orString, REFUSED } from "./codec";
import { json, other } from "./scalar-codecs";

function isNumeric(item: unknown): boolean {
  return typeof item === "number" || (typeof item === "string" && !Number.isNaN(Number(item)));
}

function isNumbers(value: unknown): value is (number | string)[] {
  return Array.isArray(value) && value.every(isNumeric);
}

function numbersIn(cell: string): number[] {
  return cell.match(/[^\s,()[\]]+/g)?.map(Number) ?? [];
}

function quote(value: unknown): string {
  return value === null || value === undefined ? "NULL" : `"${String(value).replace(/["\\]/g, "\\$&")}"`;
}

function unquote(text: string): string {
  return text.replace(/\\(.)/gs, "$1");
}

const HSTORE_PAIR = /"((?:[^"\\]|\\.)*)"=>(?:NULL|"((?:[^"\\]|\\.)*)")/gs;

function parseHstore(cell: string): Record<string, string | null> {
  return Object.fromEntries(
    Array.from(cell.matchAll(HSTORE_PAIR), ([, key, value]) => [
      unquote(key!),
      value === undefined ? null : unquote(value),
    ]),
  );
}

export const hstore: Codec = {
  takes: "an object of strings",
  read: "text",
  encode: orString((value) => {
    if (!isRecord(value) || Object.values(value).some(isRecord)) return REFUSED;
    return Object.entries(value)
      .map(([key, item]) => `${quote(key)}=>${quote(item)}`)
      .join(",");
  }),
  decoder: (column) => (column.hstoreType === "object" ? parseHstore : undefined),
};

export const cube: Codec = {
  takes: "an array of numbers",
  read: "text",
  encode: orString((value) => (isNumbers(value) ? `(${value.join(",")})` : REFUSED)),
  decoder: () => numbersIn,
};

export const vector: Codec = {
  ...cube,
  encode: orString((value) => (isNumbers(value) ? `[${value.join(",")}]` : REFUSED)),
};

export const point: Codec = {
  takes: "{ x, y }",
  encode: orString((value) =>
    isRecord(value) && isNumbers([value.x, value.y]) ? `(${value.x},${value.y})` : REFUSED,
  ),
};

export const circle: Codec = {
  takes: "{ x, y, radius }",
  encode: orString((value) =>
    isRecord(value) && isNumbers([value.x, value.y, value.radius])
      ? `<(${value.x},${value.y}),${value.radius}>`
      : REFUSED,
  ),
};

const UNITS = new Set(["years", "months", "weeks", "days", "hours", "minutes", "seconds", "milliseconds"]);

export const interval: Codec = {
  takes: 'text such as "2 days", or an object such as { days: 2 }',
  encode(value, column) {
    if (!isRecord(value) || "toPostgres" in value) return other.encode(value, column);
    const parts = Object.entries(value);
    if (!parts.every(([unit, amount]) => UNITS.has(unit) && typeof amount === "number")) return REFUSED;
    return parts.map(([unit, amount]) => `${amount} ${unit}`).join(" ") || "0";
  },
};

export const ltree: Codec = {
  takes: "a string",
  encode: (value) =>
    typeof value === "string" ? value.split(".").filter(Boolean).join(".").replace(/\s+/g, "_") : REFUSED,
};

/** PostGIS values cross as GeoJSON. */
export const geoJson: Codec = { takes: "a GeoJSON geometry", read: "json", encode: orString(json.encode) };
