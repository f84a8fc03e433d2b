import { InvalidQueryError } from "../errors/input-errors";
import type { Expr, Order, Output } from "../query/form";
import type { Slots } from "../query/slots";

// Registered symbols: a second copy of the package knows them, and JSON cannot imitate them.
export const TO_EXPR: unique symbol = Symbol.for("ironloom.toExpr");
export const TO_OUTPUT: unique symbol = Symbol.for("ironloom.toOutput");
export const TO_ORDER: unique symbol = Symbol.for("ironloom.toOrder");
/** A template as it was written. Its `strings` and `values` spell out refs and lists, for people to read. */
export const SOURCE: unique symbol = Symbol.for("ironloom.source");

/** SQL text around values: our `Sql`, or that of the sql-template-tag package. */
export interface Template {
  readonly strings: readonly string[];
  readonly values: readonly unknown[];
}

/** A piece of SQL that the planner writes: a ref, an expression or a built query. */
export interface SqlNode {
  [TO_EXPR](slots: Slots): Expr;
  [TO_OUTPUT]?(slots: Slots): Output;
  [TO_ORDER]?(slots: Slots): Order;
}

export type Fragment = Template | SqlNode;

const MAX_DEPTH = 100_000;
const templateClasses = new WeakSet<object>();

export function isFragment(value: unknown): value is Fragment {
  return (
    typeof value === "object" && value !== null && (isNode(value) || SOURCE in value || isTemplate(value))
  );
}

export function isNode(value: object): value is SqlNode {
  return TO_EXPR in value;
}

/** A template's class has getters, which no parsed data has, even after `__proto__` was assigned from it. */
function isTemplate(value: Partial<Template>): value is Template {
  const { strings, values } = value;
  if (!Array.isArray(strings) || !Array.isArray(values) || strings.length !== values.length + 1) return false;
  for (let type = Object.getPrototypeOf(value); type !== null; type = Object.getPrototypeOf(type)) {
    if (templateClasses.has(type)) return true;
    if (hasGetter(type, "sql") && hasGetter(type, "text")) return templateClasses.add(type).has(type);
  }
  return false;
}

function hasGetter(type: object, name: string): boolean {
  return Object.getOwnPropertyDescriptor(type, name)?.get !== undefined;
}

/**
 * Visits the text and the values of a template and of those nested in it, in order. `hole` may give a template to
 * visit in its value's place. There is no recursion, since fragments are often built up in a loop.
 */
export function walk(
  template: Template,
  text: (sql: string) => void,
  hole: (value: unknown) => Template | void,
): void {
  const outer: [Template, number][] = [];
  let [current, index] = [sourceOf(template), 0];
  for (;;) {
    text(current.strings[index]!);
    if (index === current.values.length) {
      if (outer.length === 0) return;
      [current, index] = outer.pop()!;
      continue;
    }
    const value = current.values[index++];
    const inner = isFragment(value) && !isNode(value) ? value : hole(value);
    if (!inner) continue;
    if (outer.push([current, index]) > MAX_DEPTH) {
      throw new InvalidQueryError(
        `SQL fragments are nested more than ${MAX_DEPTH} deep, or contain themselves.`,
      );
    }
    [current, index] = [sourceOf(inner), 0];
  }
}

function sourceOf(template: Template): Template {
  return (template as { [SOURCE]?: Template })[SOURCE] ?? template;
}

/** Turns a fragment into an expression, and puts its values into `slots`. */
export function fragmentToExpr(fragment: Fragment, slots: Slots): Expr {
  if (isNode(fragment)) return fragment[TO_EXPR](slots);
  const parts: (string | Expr)[] = [];
  const text = (sql: string): void => {
    if (typeof parts.at(-1) === "string") parts[parts.length - 1] += sql;
    else if (sql !== "") parts.push(sql);
  };
  walk(fragment, text, (value) => {
    parts.push(isFragment(value) ? fragmentToExpr(value, slots) : slots.value(value));
  });
  return { parts };
}

/** For a select list: also gives the name and the kind of value that an expression asks for. */
export function fragmentToOutput(fragment: Fragment, slots: Slots): Output {
  return (fragment as SqlNode)[TO_OUTPUT]?.(slots) ?? { expr: fragmentToExpr(fragment, slots) };
}

/** For ORDER BY: also gives the direction that an expression asks for. */
export function fragmentToOrder(fragment: Fragment, slots: Slots): Order {
  return (fragment as SqlNode)[TO_ORDER]?.(slots) ?? { expr: fragmentToExpr(fragment, slots) };
}
