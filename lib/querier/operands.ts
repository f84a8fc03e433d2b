/** The things that a filter can test, each of which binds its values in its own way. */
import { describeType } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { type Filter, isNull, type Subject, type Test } from "../find/where-filter";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { Comparison, Expr, Slot } from "../query/form";
import type { Slots } from "../query/slots";
import { fragmentToExpr, isFragment } from "../sql/fragment";
import type { Operand } from "./operators";

type Convert = (value: unknown) => unknown;

const PATTERNS = new Set<Test>(["like", "ilike", "likeEscaped", "ilikeEscaped", "regex", "search"]);
const LISTS = new Set(["json", "simple-json", "simple-array", "set", "cube", "vector"]);

/** Gives the first slot that the test's values went to. */
function bind(slots: Slots, test: Test, value: unknown, convert: Convert): Slot {
  if (test === "isNull") return -1;
  if (test === "in") return slots.add((value as unknown[]).map((item) => convert(item)));
  if (test === "between") return (value as unknown[]).map((end) => slots.add(convert(end)))[0]!;
  return slots.add(PATTERNS.has(test) ? value : convert(value));
}

/** A test on an expression that is made from a column, or from nothing. */
export function custom(subject: Subject, build: (column: Expr) => Expr): Filter {
  return { kind: "custom", subject, key: JSON.stringify(build("default")), nullable: true, build };
}

function testOf(slots: Slots, test: Test, value: unknown, convert: Convert): (tested: Expr) => Expr {
  const other = isFragment(value) ? fragmentToExpr(value, slots) : undefined;
  const slot = other ? -1 : bind(slots, test, value, convert);
  return (tested) => {
    if (test === "isNull") return { isNull: tested };
    if (test === "in") return { in: [[tested], slot] };
    if (test === "between") return { between: [tested, { value: slot }, { value: slot + 1 }] };
    return { compare: [tested, test as Comparison, other ?? { value: slot }] };
  };
}

export class FieldOperand implements Operand {
  constructor(
    private readonly column: ColumnMetadata,
    private readonly slots: Slots,
  ) {}

  get label(): string {
    return this.column.label;
  }

  get holdsLists(): boolean {
    return this.column.isArray || LISTS.has(this.column.kind);
  }

  test(asked: Test, value?: unknown): Filter {
    const { column, slots } = this;
    const test = asked === "arrayContains" && !column.isArray ? this.containment() : asked;
    if (test === "isNull") return isNull(column);
    if (isFragment(value)) return custom(column, testOf(slots, test, value, column.toFilter));
    return { kind: "test", subject: column, test, slot: bind(slots, test, value, column.toFilter) };
  }

  private containment(): Test {
    if (this.column.kind === "json") return "jsonContains";
    throw new InvalidQueryError(`"$all" applies to an array or JSON field, and ${this.label} is neither.`);
  }
}

function scalarFor(label: string): Convert {
  return (value) => {
    if (typeof value !== "object" && typeof value !== "function") return value;
    throw new InvalidValueError(
      `${label} is compared with a string, number or boolean, not ${describeType(value)}.`,
    );
  };
}

/** The scalar at `path` is read as whatever it is compared with. */
export function jsonPathOperand(column: ColumnMetadata, names: string[], slots: Slots): Operand {
  const label = [column.label, ...names].join(".");
  const path = names.map((name) => (/^\d+$/.test(name) ? Number(name) : name));
  return {
    label,
    test(test, value) {
      if (test === "arrayContains") {
        const wanted = names.reduceRight((inner, name) => ({ [name]: inner }), value);
        return new FieldOperand(column, slots).test(test, wanted);
      }
      const kind = typeof [value].flat()[0];
      const as = kind === "number" || kind === "boolean" ? kind : undefined;
      const build = testOf(slots, test, value, scalarFor(label));
      return custom(column, (of) => build({ jsonPath: { of, path, as } }));
    },
  };
}

/** With no `expr`, the number of related rows inside a "count" filter. */
export function valueOperand(label: string, slots: Slots, expr?: Expr, convert = scalarFor(label)): Operand {
  return {
    label,
    test(test, value) {
      const build = testOf(slots, test, value, convert);
      return custom(undefined, (size) => build(expr ?? size));
    },
  };
}
