import type { ColumnMetadata } from "../metadata/column-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Comparison, Expr, Slot } from "../query/form";

/** "between" takes two slots in a row, and "isNull" none. */
export type Test = Comparison | "in" | "between" | "isNull";

/** What is tested: a column, or inside a "count" filter the number of related rows. */
export type Subject = ColumnMetadata | undefined;

/** A checked `where` whose values have moved to slots. It belongs to an entity, and to no alias yet. */
export type Filter =
  | { kind: "and"; of: Filter[] }
  | { kind: "or"; of: Filter[] }
  | { kind: "not"; of: Filter }
  | { kind: "test"; subject: Subject; test: Test; slot: Slot }
  /** The slot holds a list of tuples, one value for each column. */
  | { kind: "tuples"; columns: ColumnMetadata[]; slot: Slot }
  /** `key` tells apart all that `build` may give. `nullable` is set if a NULL subject might pass. */
  | { kind: "custom"; subject: Subject; key: string; nullable: boolean; build: (subject: Expr) => Expr }
  /** Some related row passes `of`. As under a left join, an entity with none counts as having a row of NULLs. */
  | { kind: "related"; relation: RelationMetadata; of: Filter }
  | { kind: "count"; relation: RelationMetadata; of: Filter };

export const NEVER: Filter = { kind: "or", of: [] };

export function both(first: Filter | undefined, second: Filter | undefined): Filter | undefined {
  if (!first || !second) return first ?? second;
  return { kind: "and", of: first.kind === "and" ? [...first.of, second] : [first, second] };
}

export function combine(kind: "and" | "or", of: Filter[]): Filter {
  return of.length === 1 ? of[0]! : { kind, of };
}

export function not(of: Filter): Filter {
  return { kind: "not", of };
}

export function isNull(subject: Subject): Filter {
  return { kind: "test", subject, test: "isNull", slot: -1 };
}

/** A short text that is the same for two filters on an entity only if they give the same SQL. */
export function shapeOf(filter: Filter | undefined): string {
  if (filter === undefined) return "";
  switch (filter.kind) {
    case "test":
      return `${filter.subject?.databaseName} ${filter.test}`;
    case "and":
    case "or": {
      let shape = filter.kind === "and" ? "(" : "[";
      for (const part of filter.of) shape += `${shapeOf(part)},`;
      return `${shape})`;
    }
    case "not":
      return `!${shapeOf(filter.of)}`;
    case "tuples":
      return `<${filter.columns.map((column) => column.databaseName).join()}>`;
    case "custom":
      return `${filter.subject?.databaseName} ${filter.key.length}:${filter.key}`;
    default:
      return `${filter.relation.propertyPath}${filter.kind === "count" ? "#" : "."}{${shapeOf(filter.of)}}`;
  }
}
