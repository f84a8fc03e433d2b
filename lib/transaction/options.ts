import { describeType } from "../errors/describe";
import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";

/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = [
  "READ UNCOMMITTED",
  "READ COMMITTED",
  "REPEATABLE READ",
  "SERIALIZABLE",
] as const;

export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

/** What a transaction does when another is already open. */
export const TransactionPropagation = Object.freeze({
  /** Joins it. */
  REQUIRED: "REQUIRED",
  /** Runs apart from it, on another connection. */
  REQUIRES_NEW: "REQUIRES_NEW",
  /** Runs inside it, under a savepoint. */
  NESTED: "NESTED",
});
export type TransactionPropagation = keyof typeof TransactionPropagation;

export interface TransactionOptions {
  isolationLevel?: IsolationLevel;
  /** `NESTED` by default, and `REQUIRED` under `@Transactional`. */
  propagation?: TransactionPropagation;
  /** Runs the outermost callback again after a deadlock or a serialization failure. */
  retryOnDeadlock?: boolean;
  /** How many runs may follow the first. 3 by default. */
  maxRetries?: number;
  /** The least wait before a retry. 100 by default. */
  retryDelayMs?: number;
}

const NAMES = new Set(["isolationLevel", "propagation", "retryOnDeadlock", "maxRetries", "retryDelayMs"]);

export function checkIsolationLevel(level: IsolationLevel | undefined): void {
  if (level === undefined || ISOLATION_LEVELS.includes(level)) return;
  throw new InvalidQueryError(
    `${String(level)} isolation level is not supported. Use one of ${ISOLATION_LEVELS.join(", ")}.`,
  );
}

export function checkTransactionOptions(options: TransactionOptions): void {
  if (typeof options !== "object" || options === null) {
    throw new InvalidQueryError(
      `The options of a transaction must be an object, not ${describeType(options)}.`,
    );
  }
  checkOptionNames(options, NAMES, "a transaction");
  const { isolationLevel, propagation = "NESTED", maxRetries = 0, retryDelayMs = 0 } = options;
  checkIsolationLevel(isolationLevel);
  if (!Object.hasOwn(TransactionPropagation, propagation)) {
    throw new InvalidQueryError(
      `"propagation" must be one of ${Object.keys(TransactionPropagation).join(", ")}.`,
    );
  }
  for (const [name, value] of [
    ["maxRetries", maxRetries] as const,
    ["retryDelayMs", retryDelayMs] as const,
  ]) {
    if (typeof value !== "number" || !(value >= 0))
      throw new InvalidQueryError(`"${name}" must be 0 or more.`);
  }
}
