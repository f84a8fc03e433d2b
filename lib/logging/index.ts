export { AbstractLogger } from "./abstract-logger";
export type {
  Logger,
  LoggerOptions,
  LogLevel,
  LogMessage,
  LogMessageFormat,
  LogMessageType,
  PrepareLogMessagesOptions,
} from "./logger";
export {
  AdvancedConsoleLogger,
  DebugLogger,
  FileLogger,
  type FileLoggerOptions,
  FormattedConsoleLogger,
  SimpleConsoleLogger,
} from "./loggers";
