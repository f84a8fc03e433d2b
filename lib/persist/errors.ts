import { describeType } from "../errors/describe";
import { OrmError } from "../errors/orm-error";

interface Named {
  readonly name: string;
}

export class InsertValuesMissingError extends OrmError {
  constructor() {
    super('An insert needs values. Give it rows with "values(...)".', "ORM_INVALID_QUERY");
  }
}

export class UpdateValuesMissingError extends OrmError {
  constructor() {
    super("An update needs a value for at least one column that can be updated.", "ORM_INVALID_QUERY");
  }
}

export class MissingDeleteDateColumnError extends OrmError {
  constructor(entity: Named) {
    super(`Entity "${entity.name}" does not have delete date columns.`, "ORM_INVALID_QUERY");
  }
}

export class ReturningStatementNotSupportedError extends OrmError {
  constructor(statement = "this statement") {
    super(`This database has no RETURNING clause for ${statement}.`, "ORM_UNSUPPORTED_OPERATION");
  }
}

/** The row no longer has the `@Version` that the saved entity holds. */
export class OptimisticLockError extends OrmError {
  constructor(
    readonly entityName: string,
    readonly expectedVersion: unknown,
  ) {
    super(
      `This ${entityName} was changed or deleted after version ${String(expectedVersion)} was read. Load it again.`,
      "ORM_OPTIMISTIC_LOCK_FAILED",
    );
  }
}

export class MustBeEntityError extends OrmError {
  constructor(operation: string, given: unknown) {
    // Text may be a secret.
    const shown =
      typeof given === "string" || Object(given) === given ? describeType(given) : `"${String(given)}"`;
    super(
      `Cannot ${operation}, given value must be an entity, instead ${shown} is given.`,
      "ORM_INVALID_VALUE",
    );
  }
}

export class CannotDetermineEntityError extends OrmError {
  constructor(operation: string) {
    super(
      `Cannot ${operation}, given value must be instance of entity class, instead object literal is given. Or you must specify an entity target to method call.`,
      "ORM_INVALID_VALUE",
    );
  }
}

/** Also exported as `SubjectWithoutIdentifierError`. */
export class PrimaryKeyNotFoundError extends OrmError {
  constructor(entity: Named, operation: string) {
    super(`Cannot ${operation} a ${entity.name} that lacks its primary key.`, "ORM_PRIMARY_KEY_NOT_FOUND");
  }
}

export class NestedSetMultipleRootError extends OrmError {
  constructor() {
    super("Nested sets do not support multiple root entities.", "ORM_INVALID_VALUE");
  }
}
