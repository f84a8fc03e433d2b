/** Turns the arguments of the manager's direct writes into requests to the pipelines. */
import { describeType } from "../errors/describe";
import { checkOptionNames, EntityPropertyNotFoundError, InvalidQueryError } from "../errors/input-errors";
import { membersOf } from "../find/members";
import { compileWhere } from "../find/where";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord, nest } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr, Order } from "../query/form";
import { Slots } from "../query/slots";
import { namesOf, own } from "./columns";
import { pick } from "./criteria";
import type { ReturningOption, UpdateManyOptions, UpdateOptions, UpsertOptions } from "./options";
import { computed, type Conflict, type InsertRequest, type UpdateRequest } from "./requests";
import { requireColumns } from "./returning";

const UPDATE_OPTIONS = new Set(["returning"]);
const UPDATE_MANY_OPTIONS = new Set(["where", "orderBy", "limit", "withDeleted"]);
const UPSERT_OPTIONS = new Set([
  "conflictPaths",
  "overwrite",
  "skipUpdateIfNoValuesChanged",
  "indexPredicate",
  "overwriteCondition",
  "upsertType",
  "returning",
]);

export function returningIn(options: UpdateOptions | undefined): ReturningOption | undefined {
  if (options) checkOptionNames(options, UPDATE_OPTIONS, "update");
  return options?.returning;
}

/** The paths to the leaves of `{ a: true, b: { c: true } }`, each with its value. */
function leavesOf(tree: ObjectLiteral, prefix = ""): [path: string, value: unknown][] {
  return Object.entries(tree).flatMap(([name, value]): [string, unknown][] =>
    isRecord(value) && prefix.length < 1000 ? leavesOf(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

export function upsertRequest(
  target: EntityMetadata,
  rows: readonly ObjectLiteral[],
  given: readonly string[] | UpsertOptions<ObjectLiteral> | undefined,
): InsertRequest {
  const options = (isRecord(given) ? given : { conflictPaths: given ?? [] }) as UpsertOptions<ObjectLiteral>;
  checkOptionNames(options, UPSERT_OPTIONS, "upsert");
  const { conflictPaths = [], overwrite, indexPredicate, overwriteCondition, returning } = options;
  if (typeof conflictPaths !== "object") {
    throw new InvalidQueryError(
      `The conflict paths of an upsert are a list, not ${describeType(conflictPaths)}.`,
    );
  }
  const paths = Array.isArray(conflictPaths)
    ? conflictPaths
    : leavesOf(conflictPaths).flatMap(([path, on]) => (on ? path : []));
  const slots = new Slots();
  const conflict: Conflict = {
    target: namesOf(paths.length > 0 ? requireColumns(target, paths) : target.primaryColumns),
    overwrite: overwrite ? namesOf(requireColumns(target, overwrite)) : "given",
    skipUnchanged: options.skipUpdateIfNoValuesChanged,
  };
  if (indexPredicate) conflict.indexPredicate = { parts: [indexPredicate] };
  if (overwriteCondition) {
    const { where, parameters = {} } = overwriteCondition;
    const params = Object.fromEntries(
      Object.entries(parameters).map(([name, value]) => [name, slots.value(value)]),
    );
    conflict.where =
      typeof where === "string" ? { text: { sql: where, params } } : compileWhere(target, null, where, slots);
  }
  return { target, rows, conflict, slots, returning };
}

function orderOf(metadata: EntityMetadata, orderBy: ObjectLiteral): Order[] {
  return leavesOf(orderBy).flatMap(([path, direction]) => {
    if (direction === undefined) return [];
    if (typeof direction !== "string" || !/^(asc|desc)$/i.test(direction)) {
      throw new InvalidQueryError(`The order of ${metadata.name}.${path} must be "ASC" or "DESC".`);
    }
    const desc = direction.toLowerCase() === "desc";
    return requireColumns(metadata, [path]).map((column) => ({ expr: own(column), desc }));
  });
}

export function updateManyRequest(
  target: EntityMetadata,
  values: ObjectLiteral,
  options: UpdateManyOptions<ObjectLiteral> | undefined,
): UpdateRequest {
  if (options) checkOptionNames(options, UPDATE_MANY_OPTIONS, "updateMany");
  const { where, slots } = pick(target, options?.where, "updateMany");
  const { orderBy, limit, withDeleted } = options!;
  if (limit !== undefined && !(Number.isSafeInteger(limit) && limit >= 0)) {
    throw new InvalidQueryError(`"limit" is a whole number of rows, not ${String(limit)}.`);
  }
  const deleteDate = withDeleted ? undefined : target.deleteDateColumn;
  return {
    target,
    slots,
    values,
    where: deleteDate ? { and: [where, { isNull: own(deleteDate) }] } : where,
    orderBy: orderBy && orderOf(target, orderBy),
    limit: limit === undefined ? undefined : slots.value(limit),
    listeners: false,
  };
}

const WHOLE = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function stepRequest(
  target: EntityMetadata,
  criteria: unknown,
  path: string,
  by: unknown,
  method: "increment" | "decrement",
): UpdateRequest {
  const column = membersOf(target).get(path)?.column;
  if (!column || column.isVirtualProperty) throw new EntityPropertyNotFoundError(path, target);
  if (!column.isUpdate) throw new InvalidQueryError(`${column.label} is declared with "update: false".`);
  const digits = ["number", "bigint", "string"].includes(typeof by) ? String(by).trim() : "";
  if (!DECIMAL.test(digits)) throw new InvalidQueryError(`Value "${String(by)}" is not a number.`);
  if (Number(digits) === 0 && target.dataSource.settings.zeroIncrement === false) {
    throw new InvalidQueryError(`Cannot ${method} ${column.label} by 0.`);
  }
  const operator = method === "increment" ? "+" : "-";
  const amount = (slots: Slots): Expr => {
    if (WHOLE.test(digits))
      return slots.value(Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits));
    // MySQL would add a bound fraction in floating point. The pattern has let nothing but a numeral through.
    return column.kind === "decimal" ? { parts: [`(${digits})`] } : slots.value(Number(digits));
  };
  const value = computed(
    (slots) => ({ arithmetic: [own(column), operator, amount(slots)] }),
    `${column.databaseName} ${operator} ${digits}`,
  );
  return { ...pick(target, criteria, method), values: nest(path.split("."), value) };
}
