import { fromText, toText } from "../cache/text";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { Slots } from "../query/slots";
import { Find } from "./find";
import type { CursorOptions, CursorPage, Page, PageOptions } from "./options";
import { readOrder, type Term, withTieBreak } from "./order";
import { wholeNumber } from "./request";
import { both, combine, type Filter, isNull, NEVER, not, type Test } from "./where-filter";

const DEFAULT_SIZE = 20;

/** Values of these kinds have no order that a comparison can follow. */
const UNORDERED = new Set(["json", "hstore", "spatial", "set"]);

interface Key extends Term {
  column: ColumnMetadata;
}

export async function findPage(
  manager: BaseManager,
  target: EntityTarget<unknown>,
  { page: number, pageSize: size, ...options }: PageOptions,
): Promise<Page<ObjectLiteral>> {
  refuse(options, "findWithPage", ["skip", "take", "limit"]);
  const metadata = manager.dataSource.getMetadata(target);
  const page = wholeNumber("page", number, 1) ?? 1;
  const pageSize = wholeNumber("pageSize", size, 1) ?? DEFAULT_SIZE;
  const terms = withTieBreak(metadata, readOrder(metadata, options.order ?? options.orderBy));
  const paged = { ...options, skip: (page - 1) * pageSize, take: pageSize };
  const [data, total] = await new Find(manager, metadata, paged, { terms }).manyAndCount();
  const totalPages = Math.ceil(total / pageSize);
  return {
    data,
    total,
    page,
    pageSize,
    totalPages,
    hasNextPage: page < totalPages,
    hasPreviousPage: page > 1,
  };
}

/** A cursor holds the sort keys of the last row that was seen, so no insert or delete can shift the next page. */
export async function findCursorPage(
  manager: BaseManager,
  target: EntityTarget<unknown>,
  { cursor, take: size, orderBy, direction, order, ...options }: CursorOptions,
): Promise<CursorPage<ObjectLiteral>> {
  refuse(options, "findWithCursor", ["skip", "limit"]);
  const metadata = manager.dataSource.getMetadata(target);
  const take = wholeNumber("take", size, 1) ?? DEFAULT_SIZE;
  const keys = sortKeys(metadata, order ?? orderBy, direction);
  const signature = keys
    .map(({ column, desc, nulls }) => `${column.propertyPath} ${desc ? "desc" : "asc"} ${nulls ?? ""}`)
    .join();
  const last = cursor ? readCursor(cursor, signature, keys.length) : undefined;
  const filter = last && ((slots: Slots): Filter => after(keys, last, slots));
  const extras = { filter, terms: keys, keyColumns: keys.map(({ column }) => column) };
  const found = await new Find(manager, metadata, { ...options, take: take + 1 }, extras).manyWithKeys();
  const data = found.entities.slice(0, take);
  const hasNextPage = found.entities.length > take;
  const cells = keys.length === 1 ? [found.keys[take - 1]] : found.keys[take - 1];
  const nextCursor = hasNextPage ? Buffer.from(toText([signature, cells])).toString("base64url") : null;
  return { data, count: data.length, hasNextPage, nextCursor };
}

function refuse(options: object, method: string, names: readonly string[]): void {
  const name = names.find((one) => (options as ObjectLiteral)[one] !== undefined);
  if (name) throw new InvalidQueryError(`"${name}" is not an option of ${method}.`);
}

function sortKeys(metadata: EntityMetadata, order: unknown, direction: string | undefined): Key[] {
  const { primaryColumns, name } = metadata;
  if (primaryColumns.length === 0)
    throw new InvalidQueryError(`A cursor needs a primary key, and ${name} has none.`);
  if (direction !== undefined && isRecord(order)) {
    throw new InvalidQueryError(
      '"direction" goes with the name of a property in "orderBy", not with an object.',
    );
  }
  const paths = typeof order === "string" ? [order] : primaryColumns.map((column) => column.propertyPath);
  const named = typeof order === "string" || direction !== undefined;
  const given = readOrder(
    metadata,
    named ? Object.fromEntries(paths.map((path) => [path, direction ?? "ASC"])) : order,
  );
  return withTieBreak(metadata, given, given.at(-1)?.desc).map(({ path, column, desc, nulls }) => {
    if (path.length > 0 || typeof column === "string" || column.isArray || UNORDERED.has(column.kind)) {
      const label = typeof column === "string" ? column : column.label;
      throw new InvalidQueryError(
        `A cursor follows the ordered columns of ${name} itself, and ${label} is not one.`,
      );
    }
    // Databases disagree on where NULL sorts, and the filter must know.
    const nullable = column.isNullable || column.isVirtualProperty;
    return { path, column, desc, nulls: nullable ? (nulls ?? (desc ? "first" : "last")) : undefined };
  });
}

function readCursor(cursor: string, signature: string, width: number): unknown[] {
  let content: unknown;
  try {
    content = fromText(Buffer.from(cursor, "base64url").toString());
  } catch {
    // Refused below, as any other text that is no cursor.
  }
  const [order, cells] = Array.isArray(content) ? (content as unknown[]) : [];
  const isCell = (cell: unknown): boolean => !isRecord(cell) && !Array.isArray(cell);
  if (order === signature && Array.isArray(cells) && cells.length === width && cells.every(isCell))
    return cells;
  throw new InvalidValueError('"cursor" is not the nextCursor of a page in this order.');
}

/** The rows that sort after `cells`. Each step is `a >= x AND (a > x OR …)`, whose first half an index can serve. */
function after(keys: readonly Key[], cells: readonly unknown[], slots: Slots): Filter {
  const [{ column, desc, nulls }, ...others] = keys as [Key, ...Key[]];
  const [cell, ...rest] = cells;
  const tied = others.length > 0 ? after(others, rest, slots) : undefined;
  if (cell === null) {
    const amongNulls = tied ? both(isNull(column), tied)! : NEVER;
    return nulls === "first" ? combine("or", [not(isNull(column)), amongNulls]) : amongNulls;
  }
  const compare = (test: Test): Filter => comparison(column, test, cell, slots);
  const beyond = compare(desc ? "<" : ">");
  const later = tied ? both(compare(desc ? "<=" : ">="), combine("or", [beyond, tied]))! : beyond;
  return nulls === "last" ? combine("or", [later, isNull(column)]) : later;
}

function comparison(subject: ColumnMetadata, test: Test, cell: unknown, slots: Slots): Filter {
  if (subject.databaseType !== "enum") return { kind: "test", subject, test, slot: slots.add(cell) };
  // A native enum sorts as it was declared, but MySQL compares it as text.
  const members = subject.enum!.map(String);
  const at = members.indexOf(String(cell));
  const inclusive = test.endsWith("=") ? 1 : 0;
  const passing = test.startsWith(">")
    ? members.slice(at + 1 - inclusive)
    : members.slice(0, Math.max(at + inclusive, 0));
  return { kind: "test", subject, test: "in", slot: slots.add(passing) };
}
