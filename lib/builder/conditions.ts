/** Conditions as a builder keeps them. `Composer` turns them into the query form. */
import type { Fragment } from "../sql/fragment";

export type Condition =
  | string
  /** Beside other conditions it is put in parentheses, unless `asWritten`. */
  | { operator: "fragment"; fragment: Fragment; asWritten?: boolean }
  | { operator: "brackets" | "not"; condition: WhereClause[] }
  /** A filter object, or a list of alternatives. `strict` applies the rules of `find` for null and undefined. */
  | { operator: "object"; where: object; alias?: string; strict?: boolean }
  /** A find operator on `"alias.property"`, or on any SQL text. */
  | { operator: "test"; column: string | Fragment; value: unknown }
  | { operator: "ids"; ids: readonly unknown[] };

export interface WhereClause {
  type: "simple" | "and" | "or";
  condition: Condition;
  /** The parameter scope of a text. */
  scope?: number;
}
