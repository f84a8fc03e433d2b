import type { DataSource } from "../data-source/data-source";
import type { Plan } from "../engine/session";
import { InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { isEntitySchema } from "../metadata/entity-schema";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { Form } from "../query/form";
import { type Hole, render, TENANT_HOLES } from "../query/render";
import { Slots } from "../query/slots";
import { type Fragment, fragmentToExpr, type SqlNode, TO_EXPR } from "./fragment";
import { Sql } from "./sql";

export interface Prepared {
  plan: Plan;
  values: unknown[];
}

/** For `query(fragment)`. */
export function prepareFragment(dataSource: DataSource, fragment: Fragment): Prepared {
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
  const resolved = values.map((value, index) =>
    typeof value === "function" ? expand(value(), index) : value,
  );
  return prepareFragment(dataSource, new Sql(strings, resolved));
}

/** A form as a fragment, for a builder's `build()`. */
export function formToFragment(dataSource: DataSource, form: Form, values: readonly unknown[]): Sql {
  const { strings, holes } = render(dataSource.planner, form);
  return new Sql(
    strings,
    holes.map((hole) => fill(hole, values)),
  );
}

function fill(hole: Hole, values: readonly unknown[]): unknown {
  if ("slot" in hole) return hole.spread ? spreadOf(values[hole.slot] as unknown[]) : values[hole.slot];
  if (hole.name === TENANT_HOLES.value || hole.name === TENANT_HOLES.schema) {
    return { [TO_EXPR]: () => ({ text: { sql: `:${hole.name}` } }) } satisfies SqlNode;
  }
  throw new OrmError(`The parameter ":${hole.name}" has no value.`, "ORM_MISSING_PLACEHOLDER");
}

function spreadOf(list: readonly unknown[]): SqlNode {
  return { [TO_EXPR]: (slots) => slots.spread(list) };
}

function expand(result: unknown, index: number): Fragment {
  if (typeof result === "string") return new Sql([result], []);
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
