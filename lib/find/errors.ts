import { OrmError } from "../errors/orm-error";

export class PessimisticLockTransactionRequiredError extends OrmError {
  constructor() {
    super("An open transaction is required for pessimistic lock.", "ORM_TRANSACTION_REQUIRED");
  }
}

export class LockNotSupportedOnGivenDriverError extends OrmError {
  constructor() {
    super("Locking not supported on given driver.", "ORM_UNSUPPORTED_OPERATION");
  }
}

export class OptimisticLockCanNotBeUsedError extends OrmError {
  constructor() {
    super("The optimistic lock can be used only with findOne() or getOne().", "ORM_INVALID_QUERY");
  }
}

export class NoVersionOrUpdateDateColumnError extends OrmError {
  constructor(entity: string) {
    super(`Entity ${entity} does not have version or update date columns.`, "ORM_INVALID_QUERY");
  }
}

export class OptimisticLockVersionMismatchError extends OrmError {
  constructor(entity: string, expectedVersion: number | Date, actualVersion: number | Date) {
    super(
      `The optimistic lock on entity ${entity} failed: it is at version ${String(actualVersion)}, ` +
        `not ${String(expectedVersion)}.`,
      "ORM_OPTIMISTIC_LOCK_FAILED",
    );
  }
}
