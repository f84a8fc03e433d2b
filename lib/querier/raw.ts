import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import { type SqlNode, TO_EXPR } from "../sql/fragment";

export interface RawSql extends SqlNode {
  readonly text: string;
}

/** SQL as it is written. For SQL with values in it, use the `sql` tag, which works wherever this does. */
export function raw(text: string): RawSql {
  if (typeof text !== "string")
    throw new InvalidValueError(`raw() takes SQL text, not ${describeType(text)}.`);
  return { text, [TO_EXPR]: () => ({ parts: [text] }) };
}
