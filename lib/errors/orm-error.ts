const CODES = [
  "INVALID_CONFIG",
  "INVALID_ENTITY",
  "INVALID_QUERY",
  "INVALID_VALUE",
  "UNKNOWN_PROPERTY",
  "MISSING_PLACEHOLDER",
  "MISSING_REQUIRED_COLUMNS",
  "DELETE_WITHOUT_CONDITIONS",
  "UNSUPPORTED_DATABASE",
  "UNSUPPORTED_OPERATION",
  "ENTITY_NOT_FOUND",
  "ENTITY_METADATA_NOT_FOUND",
  "PRIMARY_KEY_NOT_FOUND",
  "OPTIMISTIC_LOCK_FAILED",
  "MISSING_TENANT_CONTEXT",
  "TENANT_MISMATCH",
  "ADDON_NOT_FOUND",
  "NOT_CONNECTED",
  "ALREADY_CONNECTED",
  "ALREADY_RELEASED",
  "CONNECTION_FAILED",
  "POOL_TIMEOUT",
  "QUERY_FAILED",
  "QUERY_TIMEOUT",
  "QUERY_CANCELLED",
  "TRANSACTION_REQUIRED",
  "TRANSACTION_FAILED",
  "COMMIT_OUTCOME_UNKNOWN",
  "SCHEMA_ERROR",
  "DESTRUCTIVE_CHANGE",
  "MIGRATION_FAILED",
  "ADVISORY_LOCK_FAILED",
  "INTERNAL",
  "UNSPECIFIED",
] as const;

type CodeName = (typeof CODES)[number];

/** The stable codes. `OrmErrorCode.INVALID_QUERY` is `"ORM_INVALID_QUERY"`. */
export const OrmErrorCode = Object.freeze(Object.fromEntries(CODES.map((name) => [name, `ORM_${name}`]))) as {
  readonly [Name in CodeName]: `ORM_${Name}`;
};
export type OrmErrorCode = `ORM_${CodeName}`;

/** The root of every error that Ironloom throws. Also exported as `TypeORMError`. */
export class OrmError extends Error {
  /** An `OrmErrorCode`, except on `QueryFailedError` and connection failures, which keep the driver's code. */
  code: OrmErrorCode | (string & {});

  constructor(message?: string, code: OrmErrorCode = "ORM_UNSPECIFIED", options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }

  override get name(): string {
    return this.constructor.name;
  }

  // Subclasses in applications assign `this.name`, which a lone getter would refuse.
  override set name(value: string) {
    Object.defineProperty(this, "name", { value, writable: true, configurable: true });
  }
}
