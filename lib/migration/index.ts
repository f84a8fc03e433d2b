export { ForbiddenTransactionModeOverrideError, MigrationFailedError } from "./errors";
export { Migration, type MigrationInterface, type MigrationTransactionMode } from "./migration";
export { MigrationExecutor, type MigrationObserver } from "./migration-executor";
