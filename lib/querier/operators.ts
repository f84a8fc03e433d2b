/** The `$` operators on one value: a field, a path into JSON, the size of a relation or an aggregate. */
import { describeType, suggestion } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { deeper } from "../find/members";
import { combine, type Filter, not, type Test } from "../find/where-filter";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import { isFragment } from "../sql/fragment";

/** What is tested. */
export interface Operand {
  readonly label: string;
  /** Set if an array is one of its values, and so no list of them. */
  readonly holdsLists?: boolean;
  /** `value` is never undefined. It is a list for "in" and "between", and is left out for "isNull". */
  test(test: Test, value?: unknown): Filter;
}

type Operator = (operand: Operand, value: unknown, name: string, depth: number) => Filter;

function wrong(operand: Operand, name: string, wanted: string, value: unknown): Error {
  return new InvalidValueError(`"${name}" on ${operand.label} takes ${wanted}, not ${describeType(value)}.`);
}

export function undefinedIn(label: string): Error {
  return new InvalidValueError(`${label} is undefined in a filter. Leave it out, or use null to match NULL.`);
}

function equal(operand: Operand, value: unknown): Filter {
  return value === null ? operand.test("isNull") : operand.test("=", value);
}

function listOf(operand: Operand, value: unknown, name: string): unknown[] {
  if (!Array.isArray(value)) throw wrong(operand, name, "an array", value);
  if (value.includes(undefined)) throw undefinedIn(`An item of ${operand.label}.${name}`);
  return value;
}

/** In SQL a NULL in the list would make NOT IN match nothing. */
function among(operand: Operand, value: unknown, name: string): Filter {
  const list = listOf(operand, value, name);
  if (!list.includes(null)) return operand.test("in", list);
  const values = list.filter((item) => item !== null);
  return combine("or", [operand.test("in", values), operand.test("isNull")]);
}

function comparison(test: Test): Operator {
  return (operand, value, name) => {
    if (value === null) throw wrong(operand, name, "a value", value);
    return operand.test(test, value);
  };
}

function nullness(whenTrue: boolean): Operator {
  return (operand, value, name) => {
    if (typeof value !== "boolean") throw wrong(operand, name, "true or false", value);
    return value === whenTrue ? operand.test("isNull") : not(operand.test("isNull"));
  };
}

function pattern(test: Test, make = (text: string): string => text): Operator {
  return (operand, value, name) => {
    if (typeof value !== "string") throw wrong(operand, name, "a string", value);
    return operand.test(test, make(value));
  };
}

function literally(name: string, before: string, after: string): [string, Operator][] {
  const make = (text: string): string => before + text.replace(/[\\%_]/g, "\\$&") + after;
  return [
    [`$${name}`, pattern("likeEscaped", make)],
    [`$i${name}`, pattern("ilikeEscaped", make)],
  ];
}

const OPERATORS = new Map<string, Operator>([
  ["$eq", equal],
  ["$ne", (operand, value) => (value === null ? not(equal(operand, null)) : operand.test("distinct", value))],
  ["$not", (operand, value, _, depth) => not(readCondition(operand, value, deeper(depth, "$where")))],
  ["$lt", comparison("<")],
  ["$lte", comparison("<=")],
  ["$gt", comparison(">")],
  ["$gte", comparison(">=")],
  ["$in", among],
  ["$nin", (operand, value, name) => not(among(operand, value, name))],
  [
    "$between",
    (operand, value, name) => {
      if (listOf(operand, value, name).length !== 2) throw wrong(operand, name, "two values", value);
      return operand.test("between", value);
    },
  ],
  ["$isNull", nullness(true)],
  ["$isNotNull", nullness(false)],
  ["$like", pattern("like")],
  ["$ilike", pattern("ilike")],
  ["$regex", pattern("regex")],
  ...literally("startsWith", "", "%"),
  ...literally("endsWith", "%", ""),
  ...literally("includes", "%", "%"),
  ["$all", (operand, value, name) => operand.test("arrayContains", listOf(operand, value, name))],
]);

export function hasOperators(value: unknown): value is ObjectLiteral {
  return isRecord(value) && !isFragment(value) && Object.keys(value).some((name) => name.startsWith("$"));
}

export function readCondition(operand: Operand, condition: unknown, depth: number): Filter {
  if (condition === undefined) throw undefinedIn(operand.label);
  if (typeof condition !== "object") return operand.test("=", condition);
  if (Array.isArray(condition) && !operand.holdsLists) return among(operand, condition, "$in");
  if (!hasOperators(condition)) return equal(operand, condition);
  const filters = Object.entries(condition).map(([name, value]) => {
    const operator = OPERATORS.get(name);
    if (!operator) {
      throw new InvalidQueryError(
        `"${name}" on ${operand.label} is not an operator.${suggestion(name, OPERATORS.keys())}`,
      );
    }
    if (value === undefined) throw undefinedIn(`${operand.label}.${name}`);
    return operator(operand, value, name, depth);
  });
  return combine("and", filters);
}
