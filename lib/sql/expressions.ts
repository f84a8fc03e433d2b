import { describeType } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { EntityTarget } from "../metadata/types";
import type { Expr, JsonStep } from "../query/form";
import {
  Aggregate,
  checkUnit,
  condition,
  Expression,
  expression,
  junction,
  type TimeUnit,
  WindowFunction,
} from "./expression";
import { type Fragment, fragmentToExpr, fragmentToOrder, isFragment } from "./fragment";
import {
  type Build,
  call,
  numeric,
  operand,
  type Ordering,
  property,
  readOf,
  type Subject,
  subject,
  typed,
  whole,
} from "./term";

/** A builder, or the fragment that it builds. */
type Subquery = Fragment | { build(): Fragment };

/** Builds a CASE. Each call gives a new builder. */
export class CaseBuilder {
  /** @internal */
  constructor(
    private readonly branches: readonly (readonly [test: Fragment, result: unknown])[] = [],
    private readonly fallback: unknown = null,
  ) {}

  /** Takes its result here, or from `then`. */
  when(test: Fragment): { then(result: unknown): CaseBuilder };
  when(test: Fragment, result: unknown): CaseBuilder;
  when(test: Fragment, ...result: unknown[]): unknown {
    const add = (value: unknown): CaseBuilder =>
      new CaseBuilder([...this.branches, [test, value]], this.fallback);
    // oxlint-disable-next-line unicorn/no-thenable -- SQL's own word
    return result.length > 0 ? add(result[0]) : { then: add };
  }

  otherwise(result: unknown): CaseBuilder {
    return new CaseBuilder(this.branches, result);
  }

  end(): Expression {
    if (this.branches.length === 0) throw new InvalidQueryError("A CASE needs at least one when().");
    const branches = this.branches.map(([test, result]) => [subject(test), typed(result)] as const);
    const fallback = typed(this.fallback);
    const build: Build = (slots, kind) => {
      const when = branches.map(([test, result]): [Expr, Expr] => [
        test(slots, "boolean"),
        result(slots, kind),
      ]);
      return { case: { when, else: fallback(slots, kind) } };
    };
    return new Expression(build, readOf([...this.branches.map(([, result]) => result), this.fallback]));
  }
}

/** Builds a CASE that compares one expression with values. */
export class ValueCaseBuilder {
  /** @internal */
  constructor(
    private readonly of: Expression,
    private readonly cases = new CaseBuilder(),
  ) {}

  when(value: unknown, result: unknown): ValueCaseBuilder {
    return new ValueCaseBuilder(this.of, this.cases.when(this.of.eq(value), result));
  }

  otherwise(result: unknown): ValueCaseBuilder {
    return new ValueCaseBuilder(this.of, this.cases.otherwise(result));
  }

  end(): Expression {
    return this.cases.end();
  }
}

/**
 * SQL expressions, written for each database by the planner. As a first argument a string is a property path, such
 * as `"post.title"`. Anywhere else it is a value: use `col` for a second property.
 */
export const Expressions = {
  col: expression,
  raw: (fragment: Fragment): Expression => expression(fragment),
  value: (value: unknown): Expression => new Expression(typed(value), readOf([value])),
  jsonPath: (of: Subject, ...steps: JsonStep[]): Expression => expression(of).path(...steps),

  count: (of: Subject = "*"): Aggregate =>
    of === "*" ? new Aggregate("count", undefined) : expression(of).count(),
  countDistinct: (of: Subject): Aggregate => expression(of).countDistinct(),
  sum: (of: Subject): Aggregate => expression(of).sum(),
  avg: (of: Subject): Aggregate => expression(of).avg(),
  min: (of: Subject): Aggregate => expression(of).min(),
  max: (of: Subject): Aggregate => expression(of).max(),
  percentileCont: (fraction: number, order: Subject): Expression =>
    new Expression(
      call("percentile.cont", numeric(sortKey(order)), share(fraction, isDescending(order))),
      "number",
    ),
  percentileDisc: (fraction: number, order: Subject): Expression =>
    new Expression(
      call(`percentile.${isDescending(order) ? "discDescending" : "disc"}`, sortKey(order), share(fraction)),
    ),
  mode: (order: Subject): Expression =>
    new Expression(call(isDescending(order) ? "mode.descending" : "mode", sortKey(order))),

  rowNumber: (): WindowFunction => ranking("row_number"),
  rank: (): WindowFunction => ranking("rank"),
  denseRank: (): WindowFunction => ranking("dense_rank"),
  percentRank: (): WindowFunction => ranking("percent_rank"),
  cumeDist: (): WindowFunction => ranking("cume_dist"),
  ntile: (groups: number): WindowFunction => ranking("ntile", whole(groups, "The number of groups", 1)),
  lag: (of: Subject, rows = 1, fallback?: unknown): WindowFunction => neighbour("lag", of, rows, fallback),
  lead: (of: Subject, rows = 1, fallback?: unknown): WindowFunction => neighbour("lead", of, rows, fallback),
  firstValue: (of: Subject): WindowFunction => picked("first_value", of),
  lastValue: (of: Subject): WindowFunction => picked("last_value", of),
  nthValue: (of: Subject, place: number): WindowFunction =>
    picked("nth_value", of, whole(place, "The place", 1)),

  coalesce: (first: Subject, second: unknown, ...rest: unknown[]): Expression =>
    choice("coalesce", first, [second, ...rest]),
  nullif: (first: Subject, second: unknown): Expression => choice("nullif", first, [second]),
  greatest: (first: Subject, second: unknown, ...rest: unknown[]): Expression =>
    choice("greatest", first, [second, ...rest]),
  least: (first: Subject, second: unknown, ...rest: unknown[]): Expression =>
    choice("least", first, [second, ...rest]),
  random: (): Expression => new Expression(call("random"), "number"),

  currentDate: (): Expression => new Expression(call("currentDate"), "text"),
  currentTime: (): Expression => new Expression(call("currentTime")),
  currentTimestamp: (): Expression => new Expression(call("currentTimestamp"), "instant"),
  /** Weeks begin on Monday. */
  dateTrunc: (of: Subject, unit: TimeUnit): Expression =>
    new Expression(call(`dateTrunc.${checkUnit(unit)}`, subject(of)), "instant"),
  /** The whole units from `earlier` to `later`. */
  dateDiff: (later: Subject | Date, earlier: Subject | Date, unit: TimeUnit): Expression =>
    new Expression(call(`dateDiff.${checkUnit(unit)}`, moment(later), moment(earlier)), "number"),

  and: (...tests: Fragment[]): Expression => junction("and", tests),
  or: (...tests: Fragment[]): Expression => junction("or", tests),
  not: (test: Fragment): Expression => expression(test).not(),
  exists,
  notExists: (query: Subquery): Expression => exists(query).not(),
  caseBuilder: (): CaseBuilder => new CaseBuilder(),
  cases: (of: Subject): ValueCaseBuilder => new ValueCaseBuilder(expression(of)),
  iff: (test: Fragment, result: unknown, fallback: unknown): Expression =>
    new CaseBuilder([[test, result]], fallback).end(),
} as const;

/** The properties of an alias as expressions. Further names lead into an embedded or a JSON value. */
export type AliasExpressions<T> = {
  readonly [K in keyof T & string]-?: NonNullable<T[K]> extends Function
    ? never
    : PropertyExpression<NonNullable<T[K]>>;
};

type PropertyExpression<T> = T extends Date | Uint8Array | string | number | boolean | bigint
  ? Expression
  : Expression & {
      readonly [K in Exclude<keyof T, keyof Expression | symbol>]-?: PropertyExpression<NonNullable<T[K]>>;
    };

/** The entity only gives the types: properties are resolved in the query that declares the alias. */
export function qAlias<T>(_entity: EntityTarget<T>, alias: string): AliasExpressions<T> {
  if (typeof alias !== "string")
    throw new InvalidQueryError(`An alias is a string, not ${describeType(alias)}.`);
  return new Proxy({} as AliasExpressions<T>, {
    get: (_, key) => (isProperty(key) ? propertyAt(alias, [key]) : undefined),
  });
}

function propertyAt(alias: string, path: readonly JsonStep[]): Expression {
  return new Proxy(new Expression(property(alias, path)), {
    get: (target, key) =>
      isProperty(key) && !(key in target)
        ? propertyAt(alias, [...path, /^\d{1,9}$/.test(key) ? Number(key) : key])
        : Reflect.get(target, key),
  });
}

function isProperty(key: string | symbol): key is string {
  return typeof key === "string" && key !== "then" && key !== "toJSON";
}

function exists(query: Subquery): Expression {
  const built = isFragment(query) ? query : query.build();
  return condition((slots) => ({ parts: ["EXISTS (", fragmentToExpr(built, slots), ")"] }));
}

function choice(name: string, first: Subject, rest: unknown[]): Expression {
  const read = readOf([first, ...rest]);
  const args = [
    subject(first),
    ...rest.map((each) => (typeof each === "number" ? typed(each) : operand(each))),
  ];
  const kind = read === "number" || read === "boolean" ? read : undefined;
  return new Expression(
    (slots, asked) => ({ call: [name, args.map((arg) => arg(slots, kind ?? asked))] }),
    read,
  );
}

function ranking(name: string, ...args: Build[]): WindowFunction {
  return new WindowFunction(call(name, ...args), "number");
}

function picked(name: string, of: Subject, ...args: Build[]): WindowFunction {
  return new WindowFunction(call(name, subject(of), ...args), readOf([of]));
}

function neighbour(name: string, of: Subject, rows: number, fallback: unknown): WindowFunction {
  return picked(
    name,
    of,
    whole(rows, "The distance"),
    ...(fallback === undefined ? [] : [operand(fallback)]),
  );
}

function moment(given: Subject | Date): Build {
  return typeof given === "string" ? subject(given) : typed(given);
}

function sortKey(order: Subject): Build {
  return isFragment(order) && "descending" in order
    ? (slots) => fragmentToOrder(order, slots).expr
    : subject(order);
}

function isDescending(order: Subject): boolean {
  return (order as Partial<Ordering>).descending === true;
}

function share(fraction: number, fromTop = false): Build {
  if (typeof fraction === "number" && fraction >= 0 && fraction <= 1) {
    return () => ({ literal: fromTop ? 1 - fraction : fraction });
  }
  throw new InvalidValueError("A percentile is a fraction from 0 to 1.");
}
