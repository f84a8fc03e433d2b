import { types } from "node:util";
import { describeType } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { Expr, JsonKind, JsonStep, Order, Output, Read } from "../query/form";
import type { Slots } from "../query/slots";
import {
  type Fragment,
  fragmentToExpr,
  isFragment,
  isNode,
  type SqlNode,
  TO_EXPR,
  TO_ORDER,
  TO_OUTPUT,
} from "./fragment";

/** A property path such as `"post.title"`, an expression, a ref or a fragment. */
export type Subject = string | Fragment;

/** `kind` tells a JSON path what its value is about to be used as. */
export type Build = (slots: Slots, kind?: JsonKind) => Expr;

/** The part of an expression that the planner sees. Its keys are symbols, so every name is free for a JSON key. */
export const BUILD: unique symbol = Symbol.for("ironloom.build");
export const READ: unique symbol = Symbol.for("ironloom.read");

const PATH = /^[\p{L}\p{N}_$]+(\.[\p{L}\p{N}_$]+)*$/u;

export class Term implements SqlNode {
  /** @internal */ readonly [BUILD]: Build;
  /** @internal */ readonly [READ]: Read | undefined;

  /** @internal */
  constructor(build: Build, read?: Read) {
    this[BUILD] = build;
    this[READ] = read;
  }

  [TO_EXPR](slots: Slots): Expr {
    return this[BUILD](slots);
  }

  [TO_OUTPUT](slots: Slots): Output {
    return { expr: this[BUILD](slots), read: this[READ] };
  }

  /** Names the expression in a select list. */
  as(name: string): Fragment {
    if (typeof name !== "string")
      throw new InvalidQueryError(`as() takes a name, not ${describeType(name)}.`);
    return {
      [TO_EXPR]: (slots) => ({ parts: [this[BUILD](slots), " AS ", { name: [name] }] }),
      [TO_OUTPUT]: (slots) => ({ ...this[TO_OUTPUT](slots), as: name }),
    };
  }

  asc(): Ordering {
    return new Ordering(this[BUILD], false);
  }

  desc(): Ordering {
    return new Ordering(this[BUILD], true);
  }
}

/** An expression with a direction, for ORDER BY. */
export class Ordering implements SqlNode {
  /** @internal */
  constructor(
    private readonly build: Build,
    readonly descending: boolean,
    private readonly nulls?: Order["nulls"],
  ) {}

  nullsFirst(): Ordering {
    return new Ordering(this.build, this.descending, "first");
  }

  nullsLast(): Ordering {
    return new Ordering(this.build, this.descending, "last");
  }

  [TO_EXPR](slots: Slots): Expr {
    return { orderBy: [this[TO_ORDER](slots)] };
  }

  [TO_ORDER](slots: Slots): Order {
    return { expr: this.build(slots), desc: this.descending, nulls: this.nulls };
  }
}

export function property(alias: string | null, path: readonly JsonStep[]): Build {
  return (_, as) => ({ property: { alias, path: [...path], as } });
}

/** Here a string names a property. It is never SQL, so a user's input cannot become any. */
export function subject(given: Subject): Build {
  if (isFragment(given)) return fromFragment(given);
  if (typeof given === "string" && PATH.test(given)) return property(null, given.split("."));
  const found = typeof given === "string" ? JSON.stringify(given) : describeType(given);
  throw new InvalidQueryError(
    `Expected a property path such as "post.title", an expression or a fragment, not ${found}.`,
  );
}

/** Here a string is a value. It takes the type of what it meets. */
export function operand(given: unknown): Build {
  if (isFragment(given)) return fromFragment(given);
  if (given === undefined) throw new InvalidValueError("An expression was given undefined as a value.");
  // PostgreSQL matches an output with its GROUP BY only if both have the same placeholder.
  const build: Build = (slots) => (given === null ? { literal: null } : slots.shared(build, given));
  return build;
}

/** A value that may meet nothing to take its type from. */
export function typed(given: unknown): Build {
  const build = operand(given);
  const type = sqlTypeOf(given);
  return type === undefined ? build : call(`typed.${type}`, build);
}

export function call(name: string, ...args: Build[]): Build {
  return (slots) => ({ call: [name, args.map((build) => build(slots))] });
}

/** The same, as a number if it is a JSON path. */
export function numeric(build: Build): Build {
  return (slots) => build(slots, "number");
}

export function whole(value: number, what: string, least = 0): Build {
  if (Number.isSafeInteger(value) && value >= least) return () => ({ literal: value });
  throw new InvalidValueError(`${what} must be a whole number of at least ${least}.`);
}

/** How to read the first of these that tells. */
export function readOf(given: readonly unknown[]): Read | undefined {
  const reads = given.map((each) => (isFragment(each) ? (each as Term)[READ] : READS[sqlTypeOf(each) ?? ""]));
  return reads.find((read) => read !== undefined);
}

export function kindOf(value: unknown): JsonKind | undefined {
  const read = readOf([value]);
  return read === "number" || read === "boolean" ? read : undefined;
}

const READS: Record<string, Read> = {
  integer: "number",
  number: "number",
  boolean: "boolean",
  instant: "instant",
};

function sqlTypeOf(value: unknown): string | undefined {
  if (typeof value === "number") return value === (value | 0) ? "integer" : "number";
  if (typeof value === "bigint") return "number";
  if (typeof value === "boolean") return "boolean";
  return types.isDate(value) ? "instant" : undefined;
}

function fromFragment(fragment: Fragment): Build {
  if (isNode(fragment)) return (fragment as Term)[BUILD] ?? ((slots) => fragment[TO_EXPR](slots));
  return (slots) => ({ parts: ["(", fragmentToExpr(fragment, slots), ")"] });
}
