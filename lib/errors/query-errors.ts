import { OrmError } from "./orm-error";

/** Why a statement failed, in terms that hold on every database. `deadlock` includes serialization failures. */
export type QueryErrorKind =
  | "unique"
  | "foreign_key"
  | "not_null"
  | "check"
  | "deadlock"
  | "timeout"
  | "connection"
  | "other";

/** The database refused a statement. The driver's own fields, such as `code` and `constraint`, are copied onto it. */
export class QueryFailedError<T extends Error = Error> extends OrmError {
  kind: QueryErrorKind = "other";

  constructor(
    readonly query: string,
    readonly parameters: any[] | undefined,
    readonly driverError: T,
  ) {
    super(messageOf(driverError), "ORM_QUERY_FAILED");
    // Applications make this error in their own tests, from anything at all.
    const { name: _name, ...fields } = (typeof driverError === "object" ? driverError : null) ?? { name: "" };
    Object.assign(this, fields);
  }
}

/** A statement ran past its `timeout` and was stopped on the server. */
export class QueryTimeoutError extends QueryFailedError {
  constructor(query: string, parameters: unknown[] | undefined, timeout: number) {
    super(query, parameters, new Error(`The query did not end within ${timeout} ms, and was stopped.`));
    this.code = "ORM_QUERY_TIMEOUT";
    this.kind = "timeout";
  }
}

/** No connection could be opened. `code` is the driver's, such as `ECONNREFUSED`, where there is one. */
export class DatabaseConnectionFailedError extends OrmError {
  readonly kind: QueryErrorKind = "connection";

  constructor(message: string, options?: { cause?: unknown }) {
    super(message, "ORM_CONNECTION_FAILED", options);
  }
}

function messageOf(driverError: Error | undefined): string {
  if (typeof driverError?.message !== "string") return String(driverError ?? "");
  return driverError.name === "SqliteError" ? `SqliteError: ${driverError.message}` : driverError.message;
}
