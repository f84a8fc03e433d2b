import { types } from "node:util";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { type Codec, REFUSED } from "./codec";

function isValidDate(value: unknown): value is Date {
  return types.isDate(value) && !Number.isNaN(value.getTime());
}

function pad(number: number, digits = 2): string {
  return String(number).padStart(digits, "0");
}

/** A day is text on both ways, so no zone can move it. */
export const date: Codec = {
  takes: 'a day such as "2031-03-01", or a Date',
  read: "text",
  encode(value, column) {
    if (typeof value === "string") return value;
    if (!isValidDate(value)) return REFUSED;
    return column.utc
      ? `${pad(value.getUTCFullYear(), 4)}-${pad(value.getUTCMonth() + 1)}-${pad(value.getUTCDate())}`
      : `${pad(value.getFullYear(), 4)}-${pad(value.getMonth() + 1)}-${pad(value.getDate())}`;
  },
};

function padClock(cell: unknown): unknown {
  return typeof cell === "string" ? cell.replace(/(?<=^|:)\d(?=:|$)/g, "0$&") : cell;
}

export const time: Codec = {
  takes: 'a time such as "14:30:00", or a Date',
  encode(value, column) {
    if (typeof value === "string") return value;
    if (!isValidDate(value)) return REFUSED;
    const clock = `${pad(value.getHours())}:${pad(value.getMinutes())}:${pad(value.getSeconds())}`;
    if (column.databaseType !== "time with time zone") return clock;
    const east = -value.getTimezoneOffset();
    return `${clock}${east < 0 ? "-" : "+"}${pad(Math.trunc(Math.abs(east) / 60))}:${pad(Math.abs(east) % 60)}`;
  },
  // Where a time is only text, it is stored as it was written.
  decoder: (column) => (column.types.storesUtc ? padClock : undefined),
};

const DAY = /^(\d{4})-?(\d\d)-?(\d\d)$/;
const WITH_ZONE = /:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
const WITH_MICROSECONDS = /:\d\d\.\d{4,}/;
const WORD = /^(-?infinity|epoch|now)$/i;

function parse(text: string, { types: system, databaseType }: ColumnMetadata): unknown {
  if (!system.storesUtc) {
    // A Date has no microseconds and no "infinity", so the server reads these itself.
    const keepsZone = databaseType === "timestamp with time zone" || !WITH_ZONE.test(text);
    if (WITH_MICROSECONDS.test(text) ? keepsZone : system.hasInfinity && WORD.test(text)) return text;
    text = text.replace(DAY, "$1-$2-$3T00:00");
  }
  const instant = new Date(text);
  return isValidDate(instant) ? instant : REFUSED;
}

function fromDateOrNumber(value: unknown): unknown {
  if (value === Infinity || value === -Infinity) return String(value).toLowerCase();
  const instant = typeof value === "number" ? new Date(value) : value;
  return isValidDate(instant) ? instant : REFUSED;
}

export const timestamp: Codec = {
  takes: "a Date",
  read: "instant",
  encode: (value, column) => (typeof value === "string" ? parse(value, column) : fromDateOrNumber(value)),
  // Text with no zone is compared as it is written. With one, a zoneless column would ignore the zone.
  encodeOperand(value, column) {
    if (typeof value !== "string") return fromDateOrNumber(value);
    return WITH_ZONE.test(value) ? parse(value, column) : value;
  },
};
