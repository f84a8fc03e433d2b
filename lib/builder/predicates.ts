/** Conditions as lists of SQL texts, which libraries written for TypeORM edit before they hand them back. */
import type { DataSource } from "../data-source/data-source";
import { InvalidQueryError } from "../errors/input-errors";
import { isOperator } from "../find/find-operator";
import { OPERATOR_TESTS } from "../find/where-column";
import type { Comparison, Expr } from "../query/form";
import { render } from "../query/render";
import { Parameters } from "./parameters";
import { namedText } from "./sql-text";

/** The first of `parameters` is the column. Those of "and" and "or" are whole conditions. */
export type Predicate =
  | string
  | { operator: string; parameters: Predicate[] }
  | { operator: "not" | "brackets"; condition: Predicate };

/** Sets a parameter, under a new name unless one is given, and returns the name. */
type Bind = (name: string | undefined, value: unknown) => string;

export function predicateOf(column: string, value: unknown, bind: Bind): Predicate {
  const test = (operator: string, ...operands: unknown[]): Predicate => ({
    operator,
    parameters: [column, ...operands.map((operand) => `:${bind(undefined, operand)}`)],
  });
  if (!isOperator(value)) return test("equal", value);
  const { _type: type, _value: operand, _getSql: getSql } = value;
  switch (type) {
    case "raw":
      for (const [name, bound] of Object.entries(value._objectLiteralParameters ?? {})) bind(name, bound);
      return getSql ? getSql(column) : { operator: "equal", parameters: [column, String(operand)] };
    case "not":
      return isOperator(operand)
        ? { operator: "not", condition: predicateOf(column, operand, bind) }
        : test("notEqual", operand);
    case "and":
    case "or":
      return {
        operator: type,
        parameters: (operand as unknown[]).map((part) => predicateOf(column, part, bind)),
      };
    case "in":
      return { operator: type, parameters: [column, `:...${bind(undefined, operand)}`] };
    case "between":
      return test(type, ...(operand as unknown[]));
    default:
      return type === "isNull" ? test(type) : test(type, operand);
  }
}

export function predicateText(dataSource: DataSource, predicate: Predicate): string {
  const rendering = render(dataSource.planner, { raw: toExpr(predicate) });
  return namedText({ ...rendering, values: [] }, new Parameters()).sql;
}

function toExpr(predicate: Predicate): Expr {
  if (typeof predicate === "string") return { text: { sql: predicate } };
  if ("condition" in predicate) {
    return { parts: [predicate.operator === "not" ? "NOT(" : "(", toExpr(predicate.condition), ")"] };
  }
  const { operator } = predicate;
  const terms = predicate.parameters.map(toExpr);
  const [column, first, second] = terms as [Expr, Expr, Expr];
  switch (operator) {
    case "and":
      return { parts: ["(", { and: terms }, ")"] };
    case "or":
      return { parts: ["(", { or: terms }, ")"] };
    case "isNull":
      return { parts: [column, " IS NULL"] };
    case "between":
      return { parts: [column, " BETWEEN ", first, " AND ", second] };
    case "in":
      return { parts: [column, " IN (", toExpr(predicate.parameters.slice(1).join(", ")), ")"] };
    case "any":
      return { parts: [column, " = ANY(", first, ")"] };
    default: {
      const test = operator === "notEqual" ? "<>" : OPERATOR_TESTS[operator as keyof typeof OPERATOR_TESTS];
      if (test) return { compare: [column, test as Comparison, first] };
      throw new InvalidQueryError(`"${operator}" is not an operator of a condition.`);
    }
  }
}
