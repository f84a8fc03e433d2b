import type { DataSource } from "../data-source/data-source";
import type { Plan } from "../engine/session";
import { InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { isEntitySchema } from "../metadata/entity-schema";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { Form } from "../query/form";
import { type Hole, render, TENANT_HOLES } from "../query/render";
import { Slots } from "../query/slots";
import { type Fragment, fragmentToExpr, type SqlNode, type Template, TO_EXPR } from "./fragment";
import { join, raw, SPELLING, Sql } from "./sql";

export interface Prepared {
  plan: Plan;
  values: unknown[];
}

/** For `query(fragment)`. */
export function prepareFragment(dataSource: DataSource, fragment: Fragment): Prepared {
  const built = BuiltQuery.prepare(dataSource, fragment);
  if (built) return built;
  const slots = new Slots();
  return { plan: dataSource.planner.plan({ raw: fragmentToExpr(fragment, slots) }), values: slots.values };
}

export function isTemplateStrings(value: unknown): value is TemplateStringsArray {
  return Array.isArray(value) && Array.isArray((value as Partial<TemplateStringsArray>).raw);
}

/** For `query` as a tag, where an entity stands for its table. */
export function prepareTagged(
  dataSource: DataSource,
  strings: readonly string[],
  values: readonly unknown[],
): Prepared {
  const resolved = values.map((value) => (isEntity(value) ? tableOf(dataSource, value) : value));
  return prepareFragment(dataSource, new Sql(strings, resolved));
}

/** For TypeORM's `sql` tag, where a function gives text to splice in or a list to spread. */
export function prepareSqlTag(
  dataSource: DataSource,
  strings: readonly string[],
  values: readonly unknown[],
): Prepared {
  const resolved = values.map((value, index) => {
    // TypeORM writes null into the text, so `IS ${null}` works.
    if (value === null) return raw("NULL");
    return typeof value === "function" ? expand(value(), index) : value;
  });
  return prepareFragment(dataSource, new Sql(strings, resolved));
}

/** A form as a fragment, for a builder's `build()`. */
export function formToFragment(dataSource: DataSource, form: Form, values: unknown[]): Sql {
  return new BuiltQuery(dataSource, form, values);
}

/** Inside another fragment it is text. On its own it runs as the form that it was built from. */
class BuiltQuery extends Sql {
  readonly #dataSource: DataSource;
  readonly #form: Form;
  readonly #slots: unknown[];

  constructor(dataSource: DataSource, form: Form, values: unknown[]) {
    const { strings, holes } = render(dataSource.planner, form);
    const nodes: Spelled[] = [];
    const fill = (hole: Hole): SqlNode => {
      if ("name" in hole) return tenantOf(hole.name);
      const value = values[hole.slot];
      return hole.spread ? spreadOf(value as unknown[]) : (nodes[hole.slot] ??= sharedOf(value));
    };
    super(strings, holes.map(fill));
    [this.#dataSource, this.#form, this.#slots] = [dataSource, form, values];
  }

  static prepare(dataSource: DataSource, fragment: Fragment): Prepared | undefined {
    if (!(#form in fragment) || fragment.#dataSource !== dataSource) return undefined;
    return { plan: dataSource.planner.plan(fragment.#form), values: fragment.#slots };
  }
}

type Spelled = SqlNode & { readonly [SPELLING]: Template | undefined };

function tenantOf(name: string): SqlNode {
  if (name === TENANT_HOLES.value || name === TENANT_HOLES.schema) {
    return { [TO_EXPR]: () => ({ text: { sql: `:${name}` } }) };
  }
  throw new OrmError(`The parameter ":${name}" has no value.`, "ORM_MISSING_PLACEHOLDER");
}

function sharedOf(value: unknown): Spelled {
  const node: Spelled = {
    [TO_EXPR]: (slots) => slots.shared(node, value),
    [SPELLING]: { strings: ["", ""], values: [value] },
  };
  return node;
}

function spreadOf(list: readonly unknown[]): Spelled {
  return {
    [TO_EXPR]: (slots) => slots.spread(list),
    get [SPELLING](): Template | undefined {
      const isPlain = Array.isArray(list) && list.length > 0 && !list.some(Array.isArray);
      return isPlain ? join(list, ", ") : undefined;
    },
  };
}

function expand(result: unknown, index: number): Fragment {
  if (typeof result === "string") return raw(result);
  const expression = `Expression ${index} in this sql tagged template is a function which returned`;
  if (!Array.isArray(result)) {
    throw new InvalidQueryError(
      `${expression} a value of type "${result === null ? "null" : typeof result}". Only array and string types are supported as function return values.`,
    );
  }
  if (result.length === 0) {
    throw new InvalidQueryError(
      `${expression} an empty array. Empty arrays cannot safely be expanded into parameter lists.`,
    );
  }
  return spreadOf(result);
}

function isEntity(value: unknown): value is EntityTarget<ObjectLiteral> {
  return typeof value === "function" || isEntitySchema(value);
}

function tableOf(dataSource: DataSource, entity: EntityTarget<ObjectLiteral>): SqlNode {
  const table = dataSource.getMetadata(entity).id;
  return { [TO_EXPR]: () => ({ table }) };
}
