import {
  InvalidConfigError,
  InvalidQueryError,
  InvalidValueError,
  UnsupportedFeatureError,
} from "./input-errors";
import { OrmError, OrmErrorCode } from "./orm-error";
import { DatabaseConnectionFailedError, type QueryErrorKind, QueryFailedError } from "./query-errors";
import { CannotExecuteNotConnectedError, TransactionError } from "./state-errors";

/** An `Error` of `src/error.rs`. */
export interface EngineFailure {
  code: keyof typeof OrmErrorCode;
  message: string;
  kind: QueryErrorKind | null;
  fields: Record<string, unknown>;
  cause: EngineFailure | null;
  /** Set where the failure is that of an earlier statement. */
  query?: string;
}

type ErrorClass = new (message: string, options?: { cause?: unknown }) => OrmError;

const CLASSES: Partial<Record<EngineFailure["code"], ErrorClass>> = {
  INVALID_CONFIG: InvalidConfigError,
  INVALID_QUERY: InvalidQueryError,
  INVALID_VALUE: InvalidValueError,
  UNSUPPORTED_OPERATION: UnsupportedFeatureError,
  NOT_CONNECTED: CannotExecuteNotConnectedError,
  CONNECTION_FAILED: DatabaseConnectionFailedError,
  TRANSACTION_FAILED: TransactionError,
};

export function fromEngine(failure: EngineFailure, query = "", parameters?: unknown[]): OrmError {
  const { code, message, kind, fields, cause } = failure;
  if (code === "QUERY_FAILED") {
    const driverError = Object.assign(new Error(message), fields);
    const error = failure.query
      ? new QueryFailedError(failure.query, undefined, driverError)
      : new QueryFailedError(query, parameters, driverError);
    error.kind = kind ?? "other";
    return error;
  }
  const options = cause ? { cause: fromEngine(cause, query, parameters) } : undefined;
  const Class = CLASSES[code];
  const error = Class ? new Class(message, options) : new OrmError(message, OrmErrorCode[code], options);
  const { name: _name, ...own } = fields;
  return Object.assign(error, own, kind && { kind });
}

/** The addon throws a failure as JSON in a message. Any other message of its own is a caught panic. */
export function fromThrown(thrown: unknown): unknown {
  const { code, message } = (thrown ?? {}) as { code?: unknown; message: string };
  if (code !== "GenericFailure" && code !== "InvalidArg") return thrown;
  if (message.startsWith("{")) return fromEngine(JSON.parse(message) as EngineFailure);
  return new OrmError(`The engine failed: ${message}`, "ORM_INTERNAL");
}
