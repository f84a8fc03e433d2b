import { OrmError } from "./orm-error";

export class CannotExecuteNotConnectedError extends OrmError {
  constructor() {
    super(
      "The database connection is not open: the data source is not initialized, or has been destroyed.",
      "ORM_NOT_CONNECTED",
    );
  }
}

export class CannotConnectAlreadyConnectedError extends OrmError {
  constructor() {
    super("The data source is already initialized, or is being initialized.", "ORM_ALREADY_CONNECTED");
  }
}

export class MissingDriverError extends OrmError {
  constructor(type: unknown, supported: readonly string[] = []) {
    const list = supported.map((name) => `"${name}"`).join(", ");
    super(
      `The database type "${String(type)}" is not supported. Use one of ${list}.`,
      "ORM_UNSUPPORTED_DATABASE",
    );
  }
}

export class QueryRunnerAlreadyReleasedError extends OrmError {
  constructor() {
    super(
      "Query runner already released. If it belonged to a transaction, await each call before the callback returns.",
      "ORM_ALREADY_RELEASED",
    );
  }
}

export class NoNeedToReleaseEntityManagerError extends OrmError {
  constructor() {
    super("This entity manager has no query runner, and so nothing to release.", "ORM_INVALID_QUERY");
  }
}

export class TransactionNotStartedError extends OrmError {
  constructor() {
    super("Transaction is not started yet. Call startTransaction() first.", "ORM_TRANSACTION_REQUIRED");
  }
}

/** The transaction did not commit, for the reason in `cause`. */
export class TransactionError extends OrmError {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, "ORM_TRANSACTION_FAILED", options);
  }
}
