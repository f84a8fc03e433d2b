import type { ColumnMetadata } from "../metadata/column-metadata";
import type { Read } from "../query/form";

/** What an encoder returns for a value that its column cannot hold. */
export const REFUSED: unique symbol = Symbol("REFUSED");

/** Never given null or undefined. */
export type Encoder = (value: unknown, column: ColumnMetadata) => unknown;

/** How one kind of value is checked, written and read. */
export interface Codec {
  /** Completes "… takes ". */
  readonly takes: string;
  readonly read?: Read;
  readonly encode: Encoder;
  /** For an operand of a comparison, where it differs from `encode`. */
  readonly encodeOperand?: Encoder;
  /** Gives the function that turns a cell into its value, if the column needs one. */
  readonly decoder?: (column: ColumnMetadata) => ((cell: never) => unknown) | undefined;
}

/** Lets any string through, since an operand may be a pattern, and one that is no valid value matches nothing. */
export function orString(encode: Encoder): Encoder {
  return (value, column) => (typeof value === "string" ? value : encode(value, column));
}
