import { inspect } from "node:util";
import type { QueryRunner } from "../transaction/query-runner";
import type {
  Logger,
  LoggerOptions,
  LogLevel,
  LogMessage,
  LogMessageType,
  LogParameters,
  PrepareLogMessagesOptions,
} from "./logger";
import { breakClauses, highlight } from "./sql-style";

export type Loggable = LogMessage | string | number | (LogMessage | string | number)[];

const LEVELS: Partial<Record<LogMessageType, LogLevel>> = {
  "query-error": "error",
  "schema-build": "schema",
};

/** Slow queries and migrations are logged whatever the options say. */
export function isLogged(options: LoggerOptions | undefined, type: LogLevel | LogMessageType): boolean {
  if (options === "all" || type === "query-slow" || type === "migration") return true;
  const level = LEVELS[type as LogMessageType] ?? (type as LogLevel);
  return options === true ? level === "query" || level === "error" : !!options && options.includes(level);
}

/** Filters by the `logging` option, and leaves a subclass only `writeLog`. */
export abstract class AbstractLogger implements Logger {
  constructor(protected options?: LoggerOptions) {}

  logQuery(query: string, parameters?: LogParameters, queryRunner?: QueryRunner): void {
    if (!this.isLogEnabledFor("query")) return;
    this.writeLog("query", statement("query", "query", query, parameters), queryRunner);
  }

  logQueryError(
    error: string | Error,
    query: string,
    parameters?: LogParameters,
    runner?: QueryRunner,
  ): void {
    if (!this.isLogEnabledFor("query-error")) return;
    const cause: LogMessage = { type: "query-error", prefix: "error", message: String(error) };
    this.writeLog("warn", [statement("query-error", "query failed", query, parameters), cause], runner);
  }

  logQuerySlow(time: number, query: string, parameters?: LogParameters, queryRunner?: QueryRunner): void {
    if (!this.isLogEnabledFor("query-slow")) return;
    const slow = { ...statement("query-slow", "query is slow", query, parameters), additionalInfo: { time } };
    this.writeLog(
      "warn",
      [slow, { type: "query-slow", prefix: "execution time", message: time }],
      queryRunner,
    );
  }

  logSchemaBuild(message: string, queryRunner?: QueryRunner): void {
    if (this.isLogEnabledFor("schema-build")) {
      this.writeLog("schema", { type: "schema-build", message }, queryRunner);
    }
  }

  logMigration(message: string, queryRunner?: QueryRunner): void {
    if (this.isLogEnabledFor("migration")) this.writeLog("log", { type: "migration", message }, queryRunner);
  }

  log(level: "log" | "info" | "warn", message: any, queryRunner?: QueryRunner): void {
    if (!this.isLogEnabledFor(level)) return;
    const entry: LogMessage = { type: level, message };
    this.writeLog(level, level === "info" ? { ...entry, prefix: "info" } : entry, queryRunner);
  }

  protected isLogEnabledFor(type?: LogLevel | LogMessageType): boolean {
    return type !== undefined && isLogged(this.options, type);
  }

  protected abstract writeLog(level: LogLevel, message: Loggable, queryRunner?: QueryRunner): void;

  protected prepareLogMessages(
    logMessage: Loggable,
    options: Partial<PrepareLogMessagesOptions> = {},
    _queryRunner?: QueryRunner,
  ): LogMessage[] {
    const {
      highlightSql = true,
      formatSql,
      appendParameterAsComment = true,
      addColonToPrefix = true,
    } = options;
    return [logMessage].flat().map((entry) => {
      const prepared: LogMessage = typeof entry === "object" ? { ...entry } : { message: entry };
      if (prepared.prefix && addColonToPrefix) prepared.prefix += ":";
      if (prepared.format !== "sql") return prepared;
      let sql = String(prepared.message);
      if (formatSql) sql = breakClauses(sql);
      if (highlightSql) sql = highlight(sql);
      if (appendParameterAsComment && Object.keys(prepared.parameters ?? {}).length > 0) {
        sql += ` -- PARAMETERS: ${this.stringifyParams(prepared.parameters!)}`;
      }
      return { ...prepared, message: sql };
    });
  }

  protected stringifyParams(parameters: LogParameters): string {
    try {
      return JSON.stringify(parameters);
    } catch {
      return inspect(parameters, { breakLength: Infinity });
    }
  }
}

function statement(
  type: LogMessageType,
  prefix: string,
  sql: string,
  parameters?: LogParameters,
): LogMessage {
  return { type, prefix, message: sql, format: "sql", parameters };
}
