import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import type {
  AggregateFunction,
  Comparison,
  Expr,
  Frame,
  JsonKind,
  JsonStep,
  Operator,
  Read,
} from "../query/form";
import { type Fragment, fragmentToOrder, isFragment } from "./fragment";
import {
  BUILD,
  type Build,
  call,
  kindOf,
  numeric,
  operand,
  READ,
  type Subject,
  subject,
  Term,
  typed,
  whole,
} from "./term";

export type TimeUnit = "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute" | "second";

/** Rows from the current one, negative before it, or the same in SQL's words. */
export type FrameBound = number | "CURRENT ROW" | `${number | "UNBOUNDED"} ${"PRECEDING" | "FOLLOWING"}`;

const TIME_UNITS: readonly string[] = ["year", "quarter", "month", "week", "day", "hour", "minute", "second"];

/** A value that the database computes. Arguments of its methods are bound, unless they are expressions too. */
export class Expression extends Term {
  eq(value: unknown): Expression {
    return value === null ? this.isNull() : compare(this, "=", value);
  }

  neq(value: unknown): Expression {
    return value === null ? this.isNotNull() : compare(this, "<>", value);
  }

  gt(value: unknown): Expression {
    return compare(this, ">", value);
  }

  gte(value: unknown): Expression {
    return compare(this, ">=", value);
  }

  lt(value: unknown): Expression {
    return compare(this, "<", value);
  }

  lte(value: unknown): Expression {
    return compare(this, "<=", value);
  }

  between(low: unknown, high: unknown): Expression {
    const [from, to] = [operand(low), operand(high)];
    return condition((slots) => ({ between: [this[BUILD](slots, kindOf(low)), from(slots), to(slots)] }));
  }

  in(values: readonly unknown[]): Expression {
    if (!Array.isArray(values))
      throw new InvalidValueError(`in() takes an array, not ${describeType(values)}.`);
    return condition((slots) => ({ in: [[this[BUILD](slots, kindOf(values[0]))], slots.add(values)] }));
  }

  notIn(values: readonly unknown[]): Expression {
    return this.in(values).not();
  }

  isNull(): Expression {
    return condition((slots) => ({ isNull: this[BUILD](slots) }));
  }

  isNotNull(): Expression {
    return this.isNull().not();
  }

  like(pattern: string): Expression {
    return compare(this, "likeEscaped", pattern);
  }

  likeIgnoreCase(pattern: string): Expression {
    return compare(this, "ilikeEscaped", pattern);
  }

  startsWith(text: string): Expression {
    return this.like(`${literally(text)}%`);
  }

  endsWith(text: string): Expression {
    return this.like(`%${literally(text)}`);
  }

  contains(text: string): Expression {
    return this.like(`%${literally(text)}%`);
  }

  containsIgnoreCase(text: string): Expression {
    return this.likeIgnoreCase(`%${literally(text)}%`);
  }

  /** A regular expression, in the database's own dialect. */
  matches(pattern: string): Expression {
    return compare(this, "regex", pattern);
  }

  and(...others: Fragment[]): Expression {
    return junction("and", [this, ...others]);
  }

  or(...others: Fragment[]): Expression {
    return junction("or", [this, ...others]);
  }

  not(): Expression {
    return condition((slots) => ({ not: this[BUILD](slots, "boolean") }));
  }

  add(value: unknown): Expression {
    return arithmetic(this, "+", value);
  }

  sub(value: unknown): Expression {
    return arithmetic(this, "-", value);
  }

  mul(value: unknown): Expression {
    return arithmetic(this, "*", value);
  }

  /** Keeps the fraction, also between integers. */
  div(value: unknown): Expression {
    return arithmetic(this.floatValue(), "/", value);
  }

  mod(value: unknown): Expression {
    return arithmetic(this, "%", value);
  }

  neg(): Expression {
    return math("negate", this);
  }

  abs(): Expression {
    return math("abs", this);
  }

  floor(): Expression {
    return math("floor", this);
  }

  ceil(): Expression {
    return math("ceil", this);
  }

  round(digits = 0): Expression {
    return math("round.to", this, whole(digits, "The number of digits"));
  }

  sqrt(): Expression {
    return math("sqrt", this);
  }

  toLowerCase(): Expression {
    return new Expression(call("lower", this[BUILD]));
  }

  toUpperCase(): Expression {
    return new Expression(call("upper", this[BUILD]));
  }

  trim(): Expression {
    return new Expression(call("trim", this[BUILD]));
  }

  length(): Expression {
    return new Expression(call("length", this[BUILD]), "number");
  }

  /** Counts from 0, and stops before `end`. */
  substring(start: number, end?: number): Expression {
    const length = end === undefined ? [] : [whole(end - start, "The length of a substring")];
    return new Expression(
      call("substr", this[BUILD], whole(start + 1, "One more than the start", 1), ...length),
    );
  }

  concat(...parts: unknown[]): Expression {
    return new Expression(
      parts.reduce<Build>((text, part) => call("concat", text, operand(part)), this[BUILD]),
    );
  }

  /** Counts from 0, and gives -1 if `text` is absent. */
  indexOf(text: unknown): Expression {
    return new Expression(call("indexOf", this[BUILD], operand(text)), "number");
  }

  replace(text: unknown, replacement: unknown): Expression {
    return new Expression(call("replace", this[BUILD], operand(text), operand(replacement)));
  }

  stringValue(): Expression {
    return new Expression(call("cast.text", this[BUILD]));
  }

  intValue(): Expression {
    return math("cast.integer", this);
  }

  floatValue(): Expression {
    return math("cast.float", this);
  }

  booleanValue(): Expression {
    return condition(call("cast.boolean", (slots) => this[BUILD](slots, "boolean")));
  }

  /** The value at these keys and indexes of a JSON value. Each key is one name, whatever it holds. */
  path(...steps: JsonStep[]): Expression {
    const path = steps.map(checkStep);
    return new Expression((slots, as?: JsonKind) => ({
      jsonPath: { of: this[BUILD](slots, "json"), path, as },
    }));
  }

  /** Weeks are ISO weeks, and `dayOfWeek` counts from Sunday as 0. */
  datePart(part: Exclude<TimeUnit, "quarter"> | "dayOfWeek" | "dayOfYear"): Expression {
    const unit = part === "dayOfWeek" || part === "dayOfYear" ? part : checkUnit(part);
    return new Expression(call(`datePart.${unit}`, this[BUILD]), "number");
  }

  dateAdd(amount: unknown, unit: TimeUnit): Expression {
    return new Expression(call(`dateAdd.${checkUnit(unit)}`, this[BUILD], numeric(typed(amount))), "instant");
  }

  count(): Aggregate {
    return new Aggregate("count", this);
  }

  countDistinct(): Aggregate {
    return new Aggregate("count", this, true);
  }

  sum(): Aggregate {
    return new Aggregate("sum", this);
  }

  avg(): Aggregate {
    return new Aggregate("avg", this);
  }

  min(): Aggregate {
    return new Aggregate("min", this);
  }

  max(): Aggregate {
    return new Aggregate("max", this);
  }
}

export class Aggregate extends Expression {
  /** @internal */
  constructor(
    private readonly fn: AggregateFunction,
    private readonly of: Term | undefined,
    private readonly distinct?: true,
    private readonly only?: Expression,
  ) {
    const kind = fn === "sum" || fn === "avg" ? "number" : undefined;
    super(
      (slots) => ({
        aggregate: { fn, of: of && [of[BUILD](slots, kind)], distinct, filter: only?.[BUILD](slots) },
      }),
      fn === "min" || fn === "max" ? of?.[READ] : "number",
    );
  }

  /** Takes in only the rows for which `test` holds. */
  filter(test: Fragment): Aggregate {
    return new Aggregate(
      this.fn,
      this.of,
      this.distinct,
      junction("and", this.only ? [this.only, test] : [test]),
    );
  }

  over(): WindowFunction {
    return new WindowFunction(this[BUILD], this[READ]);
  }
}

interface WindowSpec {
  partition?: Build[];
  order?: Fragment[];
  frame?: Frame;
}

export class WindowFunction extends Expression {
  /** @internal */
  constructor(
    private readonly of: Build,
    read: Read | undefined,
    private readonly spec: WindowSpec = {},
  ) {
    super((slots) => {
      const partitionBy = spec.partition?.map((key) => key(slots));
      const orderBy = spec.order?.map((key) => fragmentToOrder(key, slots));
      return { window: { of: of(slots), partitionBy, orderBy, frame: spec.frame } };
    }, read);
  }

  partitionBy(...keys: Subject[]): WindowFunction {
    return this.with({ partition: keys.map(subject) });
  }

  orderBy(...keys: Subject[]): WindowFunction {
    return this.with({ order: keys.map((key) => (isFragment(key) ? key : expression(key))) });
  }

  rowsBetween(start: FrameBound, end: FrameBound): WindowFunction {
    return this.with({ frame: ["rows", distance(start, "PRECEDING"), distance(end, "FOLLOWING")] });
  }

  rangeBetween(start: FrameBound, end: FrameBound): WindowFunction {
    return this.with({ frame: ["range", distance(start, "PRECEDING"), distance(end, "FOLLOWING")] });
  }

  private with(change: WindowSpec): WindowFunction {
    return new WindowFunction(this.of, this[READ], { ...this.spec, ...change });
  }
}

export function expression(given: Subject): Expression {
  return new Expression(subject(given), (given as Partial<Term>)[READ]);
}

export function condition(build: Build): Expression {
  return new Expression(build, "boolean");
}

export function junction(kind: "and" | "or", terms: readonly Fragment[]): Expression {
  const builds = terms.map(subject);
  return condition((slots) => ({ [kind]: builds.map((build) => build(slots, "boolean")) }) as Expr);
}

export function checkUnit(unit: string): string {
  if (TIME_UNITS.includes(unit)) return unit;
  throw new InvalidValueError(`"${unit}" is not a unit of time. Use one of ${TIME_UNITS.join(", ")}.`);
}

function compare(left: Term, comparison: Comparison, value: unknown): Expression {
  // A fraction cannot take the type of an integer that it is compared with.
  const right = typeof value === "number" && !Number.isInteger(value) ? typed(value) : operand(value);
  return condition((slots) => ({
    compare: [left[BUILD](slots, kindOf(value)), comparison, right(slots, kindOf(left))],
  }));
}

function arithmetic(left: Term, operator: Operator, value: unknown): Expression {
  const right = typed(value);
  return new Expression(
    (slots) => ({ arithmetic: [left[BUILD](slots, "number"), operator, right(slots, "number")] }),
    "number",
  );
}

function math(name: string, of: Term, ...rest: Build[]): Expression {
  return new Expression(call(name, numeric(of[BUILD]), ...rest), "number");
}

function literally(text: string): string {
  if (typeof text === "string") return text.replace(/[\\%_]/g, "\\$&");
  throw new InvalidValueError(`Expected a string to look for, not ${describeType(text)}.`);
}

function checkStep(step: JsonStep): JsonStep {
  if (typeof step === "string" || (step === (step | 0) && step >= 0)) return step;
  throw new InvalidValueError("A step of a JSON path is a string, or an index from 0 up.");
}

function distance(bound: FrameBound, unbounded: string): number | null {
  if (bound === `UNBOUNDED ${unbounded}`) return null;
  if (bound === "CURRENT ROW") return 0;
  const [, rows, side] = /^(\d+) (PRECEDING|FOLLOWING)$/.exec(String(bound)) ?? [];
  const value = side === undefined ? bound : Number(rows) * (side === "PRECEDING" ? -1 : 1);
  if (Number.isSafeInteger(value)) return value as number;
  throw new InvalidValueError(`"${bound}" cannot be this bound of a window frame.`);
}
