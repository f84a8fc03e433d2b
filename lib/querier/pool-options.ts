import type { BaseDataSourceOptions } from "../data-source/options";
import type { Logger, LoggerOptions } from "../logging/logger";

type SharedOptions = Omit<BaseDataSourceOptions, "type" | "extra">;

/** The options of a data source, apart from where the database is. */
export interface PoolOptions extends Omit<SharedOptions, "logger"> {
  /** A data source's `logger` or `logging`, or a function that is given each statement. */
  logger?: SharedOptions["logger"] | LoggerOptions | ((sql: string, values?: unknown) => void);
  /** Statements that take more milliseconds than this are logged as slow. */
  slowQuery?: number | { threshold: number };
}

export function dataSourceOptions({ logger, slowQuery, ...options }: PoolOptions = {}): SharedOptions {
  const threshold = typeof slowQuery === "object" ? slowQuery.threshold : slowQuery;
  const shared = threshold === undefined ? options : { ...options, maxQueryExecutionTime: threshold };
  if (typeof logger === "function") return { ...shared, logger: statementLogger(logger) };
  const isLevels = typeof logger === "boolean" || logger === "all" || Array.isArray(logger);
  return isLevels ? { ...shared, logging: logger } : { ...shared, logger };
}

function statementLogger(log: (sql: string, values?: unknown) => void): Logger {
  const ignore = (): void => {};
  return {
    logQuery: (sql, values) => log(sql, values),
    logQuerySlow: (time, sql, values) => log(`slow, ${time} ms: ${sql}`, values),
    logQueryError: ignore,
    logSchemaBuild: ignore,
    logMigration: ignore,
    log: ignore,
  };
}
