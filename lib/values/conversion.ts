import type { Read } from "../query/form";

/** What a column holds, whichever database it is in. For an array column, what each element is. */
export type ValueKind =
  | "integer"
  | "bigint"
  | "float"
  | "decimal"
  | "boolean"
  | "text"
  | "uuid"
  | "enum"
  | "set"
  | "date"
  | "time"
  | "timestamp"
  | "json"
  | "simple-json"
  | "simple-array"
  | "binary"
  | "hstore"
  | "cube"
  | "vector"
  | "spatial"
  | "other";

/** How a column's values cross between an entity and the engine. */
export interface Conversion {
  readonly kind: ValueKind;
  /** What to ask the engine for. */
  readonly read: Read;
  /** An entity's value as a value to bind: transformed, checked and encoded. Null and undefined come through. */
  readonly toDatabase: (value: unknown) => unknown;
  /** The same for one operand of a comparison, which may also be a pattern, or one element of an array column. */
  readonly toFilter: (value: unknown) => unknown;
  /** A cell, null included, as an entity's value. Undefined where the cell is that already. */
  readonly fromDatabase: ((cell: unknown) => unknown) | undefined;
}
