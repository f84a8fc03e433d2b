import type { Form } from "../query/form";
import type { Held } from "./addon";
import type { Cells } from "./cells";

/** Reads one row: exactly one `cells.next()` for each of the plan's outputs, in order. */
export type RowReader<T> = (cells: Cells) => T;

/** What `src/query/plan.rs` tells about a plan. */
export interface PlanInfo {
  /** The statement, for logs and errors. A list or batch is shown with one element. */
  readonly sql: string;
  /** The slot behind each placeholder of `sql`. */
  readonly slots: readonly number[];
  /** It changes and locks nothing, so a replica may serve it. */
  readonly readOnly: boolean;
  /** It needs the current tenant, which the session appends to the values. */
  readonly scoped: boolean;
}

/** Holding a plan keeps it usable, even after it has left the cache. */
export interface Plan extends PlanInfo, Held {}

export interface CallOptions {
  /** Milliseconds after which the work is stopped on the server. Overrides `queryTimeout`. */
  timeout?: number;
  signal?: AbortSignal;
  /** Reads from the primary although there are replicas. */
  useMaster?: boolean;
  /** Lets the call see the rows of every tenant. */
  withoutTenantScope?: boolean;
}

export type Command = "select" | "insert" | "update" | "delete" | "other";

/** What one statement did. */
export interface ResultSet<T = Record<string, unknown>> {
  /** Undefined if the statement yields no columns. */
  rows: T[] | undefined;
  command: Command;
  affected: number;
  /** MySQL's first generated id, or SQLite's last rowid. Past 2^53 it is a string or a BigInt. */
  insertId: number | string | bigint;
}

/** The result of a write, which may have taken several statements. */
export interface Outcome<T> {
  rows: T[];
  affected: number;
  sets: ResultSet<T>[];
}

/** The planner of one data source. */
export interface Planner {
  /** Cached by the form's JSON text. */
  plan(form: Form): Plan;
  /** Keeps whatever a front derives from a shape, such as plans and row readers, in a bounded cache. */
  remember<T>(key: string, make: () => T): T;
  /** Asks a pure function of the engine. The topic's prefix picks the module: `query.` or `schema.`. */
  ask<T>(topic: string, request: unknown): T;
}

/**
 * Where statements run: the pool, or one leased connection. It logs, traces, applies timeouts and makes errors.
 *
 * Values are null, booleans, numbers, BigInts, strings, Dates, byte arrays, plain objects (sent as JSON), `DEFAULT`
 * and arrays of these. Without a reader, rows are plain objects keyed by the result's column names.
 */
export interface Session {
  readonly inTransaction: boolean;
  read<T = Record<string, unknown>>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): Promise<T[]>;
  write<T = Record<string, unknown>>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): Promise<Outcome<T>>;
  /**
   * Yields rows a chunk at a time, with back-pressure, and frees the connection however the loop ends. Other
   * statements may run meanwhile: if they can get no other connection, the rest of the stream is buffered.
   */
  stream<T = Record<string, unknown>>(
    plan: Plan,
    values: readonly unknown[],
    reader?: RowReader<T>,
    options?: CallOptions,
  ): AsyncGenerator<T[], void, undefined>;
  /** The user's text with the database's own placeholders, as under pg, mysql2 or better-sqlite3. */
  raw(sql: string, parameters?: readonly unknown[], options?: CallOptions): Promise<ResultSet[]>;
}

/** In a batch, stands for a value that its row does not provide. */
export const DEFAULT: unique symbol = Symbol("DEFAULT");
