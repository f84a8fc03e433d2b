import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";

export type LogLevel = "query" | "schema" | "error" | "warn" | "info" | "log" | "migration";
export type LogMessageType =
  | "log"
  | "info"
  | "warn"
  | "error"
  | "query"
  | "query-error"
  | "query-slow"
  | "schema-build"
  | "migration";
export type LogMessageFormat = "sql";

/** `true` means queries and errors. */
export type LoggerOptions = boolean | "all" | LogLevel[];

export type LogParameters = any[] | ObjectLiteral;

export interface LogMessage {
  type?: LogMessageType;
  prefix?: string;
  message: string | number;
  format?: LogMessageFormat;
  parameters?: LogParameters;
  additionalInfo?: Record<string, any>;
}

export interface PrepareLogMessagesOptions {
  highlightSql: boolean;
  formatSql: boolean;
  appendParameterAsComment: boolean;
  addColonToPrefix: boolean;
}

/** A logger of your own is told everything, whatever `logging` says, in the async context of the caller. */
export interface Logger {
  logQuery(query: string, parameters?: LogParameters, queryRunner?: QueryRunner): any;
  logQueryError(
    error: string | Error,
    query: string,
    parameters?: LogParameters,
    queryRunner?: QueryRunner,
  ): any;
  logQuerySlow(time: number, query: string, parameters?: LogParameters, queryRunner?: QueryRunner): any;
  logSchemaBuild(message: string, queryRunner?: QueryRunner): any;
  logMigration(message: string, queryRunner?: QueryRunner): any;
  log(level: "log" | "info" | "warn", message: any, queryRunner?: QueryRunner): any;
}
