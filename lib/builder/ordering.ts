import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { isRecord } from "../metadata/objects";
import type { OrderByCondition } from "../metadata/types";
import { type Fragment, isFragment } from "../sql/fragment";

export type Direction = "ASC" | "DESC";
export type Nulls = "NULLS FIRST" | "NULLS LAST";

/** Beside a fragment, a missing `order` leaves the fragment's own direction. */
export type Sort = Direction | { order?: Direction; nulls?: Nulls; fragment?: Fragment };

/** By SQL text. A fragment has a key that no text can have. */
export type Sorts = Record<string, Sort>;

export type SortInput =
  | string
  | Fragment
  | OrderByCondition
  | readonly (string | Fragment | { column: string | Fragment; direction?: Direction; nulls?: Nulls })[];

export function addSorts(
  sorts: Sorts,
  input: SortInput | undefined,
  order?: unknown,
  nulls?: unknown,
): Sorts {
  if (input === undefined || input === null || input === "") return sorts;
  if (typeof input === "string") {
    const direction = directionOf(order, input) ?? "ASC";
    sorts[input] = nulls ? { order: direction, nulls: nullsOf(nulls, input) } : direction;
  } else if (isFragment(input)) {
    const key = `\0${Object.keys(sorts).length}`;
    sorts[key] = {
      order: directionOf(order, "an expression"),
      nulls: nullsOf(nulls, "an expression"),
      fragment: input,
    };
  } else if (Array.isArray(input)) {
    for (const item of input) {
      if (isRecord(item) && !isFragment(item))
        addSorts(sorts, columnOf(item.column), item.direction, item.nulls);
      else addSorts(sorts, columnOf(item));
    }
  } else if (isRecord(input)) {
    for (const [key, sort] of Object.entries(input as OrderByCondition)) {
      if (isRecord(sort)) addSorts(sorts, key, sort.order, sort.nulls);
      else addSorts(sorts, key, sort);
    }
  } else {
    columnOf(input);
  }
  return sorts;
}

/** For limits and offsets, which often arrive as text from a request. */
export function countOf(label: string, value: unknown): number | undefined {
  if (value === undefined || value === null) return undefined;
  const count = typeof value === "string" || typeof value === "bigint" ? Number(value) : value;
  if (typeof count !== "number" || Number.isNaN(count)) {
    throw new InvalidQueryError(`Provided "${label}" value is not a number. Please provide a numeric value.`);
  }
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new InvalidQueryError(`"${label}" is a whole number, zero or more, and ${count} is not.`);
}

function columnOf(column: unknown): string | Fragment {
  if (typeof column === "string" || isFragment(column)) return column;
  throw new InvalidQueryError(`Rows are ordered by text or a fragment, not by ${describeType(column)}.`);
}

function directionOf(order: unknown, subject: string): Direction | undefined {
  if (order === undefined || order === "ASC" || order === "DESC") return order;
  if (order === "asc" || order === "desc") return order === "asc" ? "ASC" : "DESC";
  throw new InvalidQueryError(
    `Invalid order direction ${shown(order)} for "${subject}". Allowed values: ASC, DESC.`,
  );
}

function nullsOf(nulls: unknown, subject: string): Nulls | undefined {
  if (nulls === undefined || nulls === "NULLS FIRST" || nulls === "NULLS LAST") return nulls;
  throw new InvalidQueryError(
    `Invalid nulls option ${shown(nulls)} for "${subject}". Allowed values: NULLS FIRST, NULLS LAST.`,
  );
}

function shown(value: unknown): string {
  return typeof value === "string" ? `"${value}"` : `(${describeType(value)})`;
}
