/** What a front hands to the write pipelines. */
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Cte, Expr, Form, Order, Select } from "../query/form";
import type { Slots } from "../query/slots";
import type { ReturningOption } from "./options";

/** An entity, or the dotted name of a table outside the model, whose columns are then the keys of the values. */
export type WriteTarget = EntityMetadata | string[];

export interface WriteRequest {
  target: WriteTarget;
  /** Holds the values of the request's own expressions. The pipeline adds to it. */
  slots?: Slots;
  /** Copied into the form. */
  clauses?: { alias?: string; with?: Cte[]; params?: Record<string, Expr>; comment?: string };
  returning?: ReturningOption;
  /** False keeps listeners and subscribers from being called. */
  listeners?: boolean;
}

/** Without `overwrite`, conflicting rows are skipped. Columns go by their database names. */
export interface Conflict {
  target?: string[] | { constraint: string };
  /** "given" is, row by row, whatever has a value, apart from the target and the primary key. */
  overwrite?: string[] | "given";
  skipUnchanged?: boolean;
  indexPredicate?: Expr;
  where?: Expr;
}

export interface InsertRequest extends WriteRequest {
  /** A value may be `() => "sql"`, a fragment or `computed`. */
  rows: readonly ObjectLiteral[];
  /** In place of `rows`. */
  query?: Select | Expr;
  /** Property paths. Only these are written. */
  columns?: readonly string[];
  conflict?: Conflict;
  /** False neither fetches generated values nor puts them on `rows`. */
  updateEntity?: boolean;
  /** Writes a given auto-increment key also where `insert` leaves the key to a sequence. */
  keepKeys?: boolean;
}

export interface FilteredRequest extends WriteRequest {
  /** Without it, every row. Guards are the front's. */
  where?: Expr;
}

export interface UpdateRequest extends FilteredRequest {
  /** A partial entity, with values as in an insert. */
  values?: ObjectLiteral;
  /** In place of `values`: sets the delete date of live rows, or clears that of deleted ones. */
  soft?: "delete" | "restore";
  orderBy?: Order[];
  limit?: Expr;
  /** The entities that `where` picks. They get their new version and dates. */
  entities?: readonly ObjectLiteral[];
}

/** A write as it would be sent, for showing it. */
export interface Prepared<Kind extends Form = Form> {
  form: Kind;
  values: unknown[];
}

const MAKER = Symbol("computed");

export type ExprMaker = (slots: Slots, column: ColumnMetadata) => Expr;

/** A value that is an expression of the query form. Subscribers see a function, as for any SQL expression. */
export function computed(make: ExprMaker, sql = ""): () => string {
  return Object.assign(() => sql, { [MAKER]: make });
}

export function makerOf(value: Function): ExprMaker | undefined {
  return (value as { [MAKER]?: ExprMaker })[MAKER];
}
