export { type IsolationLevel, type TransactionOptions, TransactionPropagation } from "./options";
export { QueryRunner } from "./query-runner";
export { Transactional, type TransactionalOptions } from "./transactional";
