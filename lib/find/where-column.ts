import { describeType, suggestion } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr, Slot } from "../query/form";
import type { Slots } from "../query/slots";
import { FindOperator, type FindOperatorType, isOperator, type OperatorData } from "./find-operator";
import { deeper } from "./members";
import { both, combine, type Filter, isNull, not, type Subject, type Test } from "./where-filter";

/** What a bare null or undefined means. "no-match" binds NULL, which equals nothing. */
export interface WhereRules {
  null: "throw" | "ignore" | "sql-null" | "no-match";
  undefined: "throw" | "ignore" | "no-match";
  operatorObjects: boolean;
}

export const OPERATOR_TESTS: Partial<Record<FindOperatorType, Test>> = {
  equal: "=",
  lessThan: "<",
  lessThanOrEqual: "<=",
  moreThan: ">",
  moreThanOrEqual: ">=",
  like: "like",
  ilike: "ilike",
  between: "between",
  in: "in",
  any: "in",
  arrayContains: "arrayContains",
  arrayContainedBy: "arrayContainedBy",
  arrayOverlap: "arrayOverlap",
  jsonContains: "jsonContains",
};

const OBJECT_TESTS = new Map<string, Test>([
  ["eq", "="],
  ["ne", "<>"],
  ["not", "<>"],
  ["gt", ">"],
  ["gte", ">="],
  ["lt", "<"],
  ["lte", "<="],
  ["between", "between"],
  ["in", "in"],
  ["notIn", "in"],
  ["isNull", "isNull"],
  ["like", "like"],
  ["notLike", "like"],
  ["ilike", "ilike"],
  ["contains", "likeEscaped"],
  ["startsWith", "likeEscaped"],
  ["endsWith", "likeEscaped"],
  ["search", "search"],
]);

/** An object or an array given for such a column is the column's own value. */
const DOCUMENTS = new Set(["json", "simple-json", "hstore", "spatial"]);
const LISTS = new Set(["simple-array", "set", "cube", "vector"]);

const CUSTOM = "custom" as FindOperatorType;

interface Custom {
  key: string;
  values: readonly unknown[];
  build: (column: Expr, ...slots: Slot[]) => Expr;
}

/** An operator for other fronts. `key` tells apart all that `build` may give; `values` are bound as they are. */
export function customOperator(
  key: string,
  values: Custom["values"],
  build: Custom["build"],
): FindOperator<unknown> {
  return new FindOperator<unknown>(CUSTOM, { key, values, build });
}

/** Reads what a `where` asks of one column. */
export class ColumnReader {
  constructor(
    protected readonly slots: Slots,
    protected readonly rules: WhereRules,
  ) {}

  protected column(column: ColumnMetadata, value: unknown, depth: number): Filter | undefined {
    if (value === undefined || value === null) return this.absent(column.label, value, isNull(column));
    if (typeof value === "object") {
      if (isOperator(value)) return this.operator(column, value, depth);
      if (this.rules.operatorObjects && !DOCUMENTS.has(column.kind)) {
        if (isOperatorObject(value)) return this.operatorObject(column, value, depth);
        if (Array.isArray(value) && !column.isArray && !LISTS.has(column.kind))
          return this.test(column, "in", value);
      }
    }
    return this.test(column, "=", value);
  }

  protected absent(label: string, value: null | undefined, ifNull: Filter): Filter | undefined {
    const rule = value === null ? this.rules.null : this.rules.undefined;
    if (rule === "throw") throw value === null ? nullError(label) : undefinedError(label);
    if (rule === "no-match") return combine("or", []);
    return rule === "sql-null" ? ifNull : undefined;
  }

  protected operator(subject: Subject, operator: OperatorData, depth: number): Filter {
    const { _type: type, _value: operand } = operator;
    const test = OPERATOR_TESTS[type];
    if (test)
      return isOperator(operand) ? this.wrapped(subject, test, operand) : this.test(subject, test, operand);
    const inner = (part: unknown): Filter =>
      isOperator(part) ? this.operator(subject, part, deeper(depth, "where")) : this.test(subject, "=", part);
    switch (type) {
      case "isNull":
        return isNull(subject);
      case "not":
        return isOperator(operand) ? not(inner(operand)) : this.test(subject, "<>", operand);
      case "and":
      case "or":
        return combine(type, listOf(subject, type, operand).map(inner));
      case "raw":
        return this.raw(subject, "=", operator);
      case CUSTOM: {
        const { key, values, build } = operand as Custom;
        const slots = values.map((value) => this.slots.add(value));
        return { kind: "custom", subject, key, nullable: true, build: (column) => build(column, ...slots) };
      }
      default:
        throw new InvalidQueryError(`"${String(type)}" is not a find operator.`);
    }
  }

  protected test(subject: Subject, test: Test, operand: unknown): Filter {
    let slot: Slot;
    if (test === "in") {
      const list = operand === undefined ? [this.bind(subject, operand)] : listOf(subject, test, operand);
      slot = this.slots.add(Array.from(list, (item) => this.bind(subject, item)));
    } else if (test === "between") {
      const ends = listOf(subject, test, operand);
      if (ends.length !== 2)
        throw new InvalidValueError(`"between" on ${labelOf(subject)} takes two values.`);
      slot = this.slots.add(this.bind(subject, ends[0]));
      this.slots.add(this.bind(subject, ends[1]));
    } else {
      slot = this.slots.add(this.bind(subject, operand));
    }
    return { kind: "test", subject, test, slot };
  }

  protected bind(subject: Subject, value: unknown): unknown {
    if (value === undefined) {
      // An operator is never dropped for want of an operand: that would widen the filter.
      if (this.rules.undefined === "throw") throw undefinedError(labelOf(subject));
      return null;
    }
    if (subject === undefined) {
      if (typeof value === "number") return value;
      throw new InvalidValueError(
        `The size of a relation is compared with a number, not ${describeType(value)}.`,
      );
    }
    const key = subject.referencedColumn;
    if (key && isRecord(value) && (key.holderPath[0] ?? key.propertyName) in value) {
      return this.bind(subject, key.getEntityValue(value));
    }
    return subject.toFilter(value);
  }

  /** `MoreThan(Raw("…"))` compares with the SQL. No other operator can be an operand. */
  private wrapped(subject: Subject, test: Test, operand: OperatorData): Filter {
    if (operand._type === "raw" && !operand._getSql && test !== "in" && test !== "between") {
      return this.raw(subject, test, operand);
    }
    throw new InvalidQueryError(
      `An operator on ${labelOf(subject)} has another operator where a value belongs.`,
    );
  }

  private raw(subject: Subject, test: Test, operator: OperatorData): Filter {
    const name = labelOf(subject);
    const given = operator._getSql ? operator._getSql(name) : operator._value;
    if (typeof given !== "string") {
      throw new InvalidValueError(`Raw on ${name} must give SQL text, not ${describeType(given)}.`);
    }
    const params: Record<string, Expr> = {};
    let key = `${operator._getSql ? "" : test} ${given}`;
    for (const [parameter, value] of Object.entries(operator._objectLiteralParameters ?? {})) {
      const sql = typeof value === "function" ? String(value()) : undefined;
      if (value === undefined && this.rules.undefined === "throw" && given.includes(`:${parameter}`)) {
        throw undefinedError(`${name}, parameter ${parameter}`);
      }
      params[parameter] = sql === undefined ? { value: this.slots.add(value ?? null) } : { parts: [sql] };
      key += `\0${parameter}${sql === undefined ? "" : `=${sql}`}`;
    }
    const build = (column: Expr): Expr => {
      if (!operator._getSql) return { compare: [column, test as "=", { text: { sql: given, params } }] };
      // The column is known by its entity's name only until its alias is.
      const sql = given.replace(new RegExp(`(?<![\\w.$])${escapeRegExp(name)}(?![\\w$])`, "g"), ":_subject_");
      return { parts: ["(", { text: { sql, params: { ...params, _subject_: column } } }, ")"] };
    };
    return { kind: "custom", subject, key, nullable: /null|coalesce|distinct/i.test(given), build };
  }

  private operatorObject(column: ColumnMetadata, object: ObjectLiteral, depth: number): Filter | undefined {
    let filter: Filter | undefined;
    for (const name of Object.keys(object)) {
      const operand: unknown = object[name];
      const part =
        operand === undefined
          ? this.absent(`${column.label}.${name}`, operand, isNull(column))
          : this.operatorEntry(column, name, operand, depth);
      filter = both(filter, part);
    }
    return filter;
  }

  private operatorEntry(
    column: ColumnMetadata,
    name: string,
    operand: unknown,
    depth: number,
  ): Filter | undefined {
    const test = OBJECT_TESTS.get(name);
    if (!test) {
      const hint = suggestion(name, OBJECT_TESTS.keys());
      throw new InvalidQueryError(`"${name}" on ${column.label} is not an operator.${hint}`);
    }
    if (test === "isNull") {
      if (typeof operand !== "boolean") throw wrongOperand(column, name, "true or false", operand);
      return operand ? isNull(column) : not(isNull(column));
    }
    if (operand === null && (test === "=" || test === "<>"))
      return test === "=" ? isNull(column) : not(isNull(column));
    if (name === "not" && typeof operand === "object") {
      const inner = this.column(column, operand, deeper(depth, "where"));
      return inner && not(inner);
    }
    if (test === "likeEscaped") {
      if (typeof operand !== "string") throw wrongOperand(column, name, "a string", operand);
      const text = operand.replace(/[\\%_]/g, "\\$&");
      return this.test(
        column,
        test,
        `${name === "startsWith" ? "" : "%"}${text}${name === "endsWith" ? "" : "%"}`,
      );
    }
    const filter = this.test(column, test, operand);
    return name === "notIn" || name === "notLike" ? not(filter) : filter;
  }
}

/** Instances are left alone: a transformer's value may well have a property called `in` or `search`. */
export function isOperatorObject(value: object): value is ObjectLiteral {
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) return false;
  return Object.keys(value).some((name) => OBJECT_TESTS.has(name));
}

function labelOf(subject: Subject): string {
  return subject?.label ?? "the size of a relation";
}

function listOf(subject: Subject, operator: string, operand: unknown): unknown[] {
  if (Array.isArray(operand)) return operand;
  throw operand === undefined
    ? undefinedError(labelOf(subject))
    : wrongOperand(subject, operator, "an array", operand);
}

function escapeRegExp(text: string): string {
  return text.replace(/[^\w\s]/g, "\\$&");
}

function wrongOperand(subject: Subject, operator: string, wanted: string, given: unknown): Error {
  return new InvalidValueError(
    `"${operator}" on ${labelOf(subject)} takes ${wanted}, not ${describeType(given)}.`,
  );
}

function undefinedError(label: string): Error {
  return new InvalidValueError(
    `Undefined value encountered in property '${label}' of a where condition. Leave the property out, ` +
      `or set invalidWhereValuesBehavior.undefined to "ignore".`,
  );
}

function nullError(label: string): Error {
  return new InvalidValueError(
    `Null value encountered in property '${label}' of a where condition. Use IsNull() to match NULL, ` +
      `or set invalidWhereValuesBehavior.null to "sql-null".`,
  );
}
