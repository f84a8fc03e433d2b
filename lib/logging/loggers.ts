import { appendFileSync } from "node:fs";
import { debuglog } from "node:util";
import { InvalidConfigError } from "../errors/input-errors";
import { AbstractLogger, isLogged, type Loggable } from "./abstract-logger";
import type { Logger, LoggerOptions, LogLevel, LogMessage, PrepareLogMessagesOptions } from "./logger";

function line({ prefix, message }: LogMessage): string {
  return prefix ? `${prefix} ${message}` : String(message);
}

export class SimpleConsoleLogger extends AbstractLogger {
  protected readonly style: Partial<PrepareLogMessagesOptions> = { highlightSql: false };

  protected writeLog(level: LogLevel, logMessage: Loggable): void {
    for (const entry of this.prepareLogMessages(logMessage, this.style)) {
      const type = entry.type ?? level;
      if (type === "error" || type === "query-error") console.error(line(entry));
      else if (type === "warn" || type === "query-slow") console.warn(line(entry));
      else console.log(line(entry));
    }
  }
}

/** Colours SQL on a terminal. */
export class AdvancedConsoleLogger extends SimpleConsoleLogger {
  protected override readonly style = { highlightSql: true };
}

/** Also starts a line for each clause. */
export class FormattedConsoleLogger extends SimpleConsoleLogger {
  protected override readonly style = { highlightSql: true, formatSql: true };
}

export interface FileLoggerOptions {
  /** `ormlogs.log` by default. A relative path starts at the working directory. */
  logPath: string;
}

export class FileLogger extends AbstractLogger {
  constructor(
    options?: LoggerOptions,
    private readonly fileLoggerOptions?: FileLoggerOptions,
  ) {
    super(options);
  }

  protected writeLog(level: LogLevel, logMessage: Loggable): void {
    const entries = this.prepareLogMessages(logMessage, { highlightSql: false, addColonToPrefix: false });
    this.write(entries.map(({ prefix = level, message }) => `[${prefix.toUpperCase()}]: ${message}`));
  }

  protected write(strings: string | string[]): void {
    const lines = [strings].flat().map((text) => `[${new Date().toISOString()}]${text}\n`);
    appendFileSync(this.fileLoggerOptions?.logPath ?? "ormlogs.log", lines.join(""));
  }
}

/** Writes everything to stderr when `NODE_DEBUG` names `ironloom`. */
export class DebugLogger extends AbstractLogger {
  private readonly debug = debuglog("ironloom");

  protected override isLogEnabledFor(): boolean {
    return this.debug.enabled;
  }

  protected writeLog(_level: LogLevel, logMessage: Loggable): void {
    for (const entry of this.prepareLogMessages(logMessage, { highlightSql: false }))
      this.debug("%s", line(entry));
  }
}

const LOGGERS = {
  "advanced-console": AdvancedConsoleLogger,
  "simple-console": SimpleConsoleLogger,
  "formatted-console": FormattedConsoleLogger,
  file: FileLogger,
  debug: DebugLogger,
};

export type LoggerName = keyof typeof LOGGERS;

const silentLoggers = new WeakSet<Logger>();

export function createLogger(
  logger: LoggerName | Logger = "advanced-console",
  options?: LoggerOptions,
): Logger {
  if (typeof logger === "object" && logger !== null) return logger;
  if (!Object.hasOwn(LOGGERS, logger)) {
    const names = Object.keys(LOGGERS).join(", ");
    throw new InvalidConfigError(`The option "logger" must be a Logger, or one of ${names}.`);
  }
  const made = new LOGGERS[logger](options);
  if (logger !== "debug" && !isLogged(options, "query") && !isLogged(options, "error"))
    silentLoggers.add(made);
  return made;
}

/** Whether the logger is known to say nothing about a query that is not slow. */
export function ignoresQueries(logger: Logger): boolean {
  return silentLoggers.has(logger) && !Object.hasOwn(logger, "logQuery");
}
