import type { ObjectLiteral } from "../metadata/types";
import type { Fragment } from "../sql/fragment";

/** SQL text, a fragment, a filter object, a list of fragments (all hold) or of objects (one holds), or a group. */
export type WhereInput<Builder> =
  | string
  | Brackets
  | Fragment
  | ObjectLiteral
  | readonly ObjectLiteral[]
  | ((builder: Builder) => string);

export interface WhereExpressionBuilder {
  where(where: WhereInput<this>, parameters?: ObjectLiteral): this;
  andWhere(where: WhereInput<this>, parameters?: ObjectLiteral): this;
  orWhere(where: WhereInput<this>, parameters?: ObjectLiteral): this;
  whereInIds(ids: unknown): this;
  andWhereInIds(ids: unknown): this;
  orWhereInIds(ids: unknown): this;
}

// Registered symbols: a second copy of the package makes the same ones, and JSON can make none.
const BRACKETS = Symbol.for("Brackets");
const NOT_BRACKETS = Symbol.for("NotBrackets");

/** Puts the conditions that `whereFactory` adds in parentheses. */
export class Brackets {
  readonly "@instanceof": symbol = BRACKETS;

  constructor(public whereFactory: (builder: WhereExpressionBuilder) => unknown) {}
}

/** As `Brackets`, negated. */
export class NotBrackets extends Brackets {
  override readonly "@instanceof": symbol = NOT_BRACKETS;
}

export function bracketsKind(value: object): "brackets" | "not" | undefined {
  const mark = (value as Partial<Brackets>)["@instanceof"];
  if (mark === BRACKETS) return "brackets";
  return mark === NOT_BRACKETS ? "not" : undefined;
}
