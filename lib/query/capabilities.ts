/** What the connected server can do. `src/dialect/capabilities.rs` mirrors it. */
export interface Capabilities {
  readonly insertReturning: boolean;
  readonly updateReturning: boolean;
  readonly deleteReturning: boolean;
  /** An upsert acts on the named conflict only. Otherwise any unique key triggers it. */
  readonly conflictTarget: boolean;
  /** Array columns and parameters. */
  readonly arrays: boolean;
  readonly distinctOn: boolean;
  /** Without them there is a single writer, and a plain `update` or `share` lock adds nothing to a statement. */
  readonly rowLocks: boolean;
  /** The lock modes `noKeyUpdate` and `keyShare`. */
  readonly keyLocks: boolean;
  /** A lock can name its tables. */
  readonly lockOf: boolean;
  readonly nowait: boolean;
  readonly skipLocked: boolean;
  /** A common table expression can insert, update or delete. */
  readonly writableCte: boolean;
  readonly materializedCte: boolean;
  /** `useIndex` and `maxExecutionTime`. */
  readonly hints: boolean;
  readonly schemas: boolean;
  readonly transactionalDdl: boolean;
  /** The longest alias that the server keeps whole, in bytes. The planner shortens longer table aliases itself. */
  readonly maxAliasLength: number;
}
