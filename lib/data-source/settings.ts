import type { Int8Mode } from "../engine/cells";
import type { DataSourceOptions, Family, InvalidFindOptionsWhereBehavior } from "./options";

/** The options that have two sets of defaults. */
export interface Defaults {
  readonly nullInWhere: "throw" | "sql-null";
  readonly operatorObjects: boolean;
  readonly ambientTransactions: boolean;
  readonly int8: Int8Mode;
  readonly foundRows: boolean;
  readonly zeroIncrement: boolean;
}

/** `dataSource` must be safe under an application written for TypeORM. `register` is free to be convenient. */
export const DEFAULTS = {
  dataSource: (family: Family): Defaults => ({
    nullInWhere: "throw",
    operatorObjects: false,
    ambientTransactions: ONE_WRITER[family],
    int8: DRIVER_INT8[family],
    foundRows: true,
    zeroIncrement: true,
  }),
  register: (): Defaults => ({
    nullInWhere: "sql-null",
    operatorObjects: true,
    ambientTransactions: true,
    int8: "number",
    foundRows: false,
    zeroIncrement: false,
  }),
};

/** With one writer, a call outside the open transaction could only wait for it. */
const ONE_WRITER: Record<Family, boolean> = { postgres: false, mysql: false, sqlite: true };
const DRIVER_INT8: Record<Family, Int8Mode> = { postgres: "string", mysql: "string", sqlite: "number" };

/** The options with their defaults filled in. */
export interface Settings extends Omit<Defaults, "nullInWhere"> {
  readonly invalidWhereValuesBehavior: Required<InvalidFindOptionsWhereBehavior>;
  /** Milliseconds, or 0 for no limit. */
  readonly queryTimeout: number;
  readonly readsFromReplicas: boolean;
  /** Some option asks for every statement to be timed or shown. */
  readonly watchesQueries: boolean;
}

/** What the options of pg or mysql2 imply. */
export interface DriverSettings {
  readonly int8?: Int8Mode;
  readonly queryTimeout?: number;
}

export function resolveSettings(
  options: DataSourceOptions,
  defaults: Defaults,
  driver: DriverSettings = {},
): Settings {
  const slow = Math.max(options.maxQueryExecutionTime ?? 0, 0);
  const stopsSlow = "enableQueryTimeout" in options && options.enableQueryTimeout;
  const queryTimeout = Number(options.queryTimeout ?? driver.queryTimeout ?? (stopsSlow ? slow : 0));
  const replication = "replication" in options ? options.replication : undefined;
  return {
    invalidWhereValuesBehavior: {
      null: options.invalidWhereValuesBehavior?.null ?? defaults.nullInWhere,
      undefined: options.invalidWhereValuesBehavior?.undefined ?? "throw",
    },
    operatorObjects: options.operatorObjects ?? defaults.operatorObjects,
    ambientTransactions: options.ambientTransactions ?? defaults.ambientTransactions,
    int8: options.int8 ?? driver.int8 ?? defaults.int8,
    foundRows: ("foundRows" in options ? options.foundRows : undefined) ?? defaults.foundRows,
    zeroIncrement: options.zeroIncrement ?? defaults.zeroIncrement,
    queryTimeout,
    readsFromReplicas: !!replication && replication.defaultMode !== "master",
    watchesQueries: queryTimeout > 0 || slow > 0 || ("verbose" in options && !!options.verbose),
  };
}
