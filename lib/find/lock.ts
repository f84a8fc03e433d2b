import { types } from "node:util";
import type { DataSource } from "../data-source/data-source";
import { describeType, suggestion } from "../errors/describe";
import { checkOptionNames, InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { sameValue } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Lock } from "../query/form";
import {
  LockNotSupportedOnGivenDriverError,
  NoVersionOrUpdateDateColumnError,
  OptimisticLockVersionMismatchError,
} from "./errors";
import type { LockMode, PessimisticLock } from "./options";

export interface RowLock extends Omit<Lock, "of"> {
  tables?: readonly string[];
}

const LOCKS = new Map<string, RowLock | undefined>(
  Object.entries({
    dirty_read: undefined,
    pessimistic_read: { mode: "share" },
    pessimistic_write: { mode: "update" },
    pessimistic_partial_write: { mode: "update", onLocked: "skip" },
    pessimistic_write_or_fail: { mode: "update", onLocked: "nowait" },
    for_no_key_update: { mode: "noKeyUpdate" },
    for_key_share: { mode: "keyShare" },
    PESSIMISTIC_READ: { mode: "share" },
    PESSIMISTIC_READ_NOWAIT: { mode: "share", onLocked: "nowait" },
    PESSIMISTIC_READ_SKIP_LOCKED: { mode: "share", onLocked: "skip" },
    PESSIMISTIC_WRITE: { mode: "update" },
    PESSIMISTIC_WRITE_NOWAIT: { mode: "update", onLocked: "nowait" },
    PESSIMISTIC_WRITE_SKIP_LOCKED: { mode: "update", onLocked: "skip" },
  } satisfies Record<LockMode | PessimisticLock["mode"], RowLock | undefined>),
);

const LOCK_OPTIONS = new Set(["mode", "tables", "onLocked", "version"]);

/** Undefined for a mode that locks nothing. */
export function readLock(given: PessimisticLock | LockMode): RowLock | undefined {
  if (typeof given !== "string") checkOptionNames(given, LOCK_OPTIONS, "lock");
  const { mode, tables, onLocked } = typeof given === "string" ? ({ mode: given } as const) : given;
  if (!LOCKS.has(mode)) {
    throw new InvalidQueryError(
      `"${String(mode)}" is not a lock mode.${suggestion(String(mode), LOCKS.keys())}`,
    );
  }
  if (onLocked !== undefined && onLocked !== "nowait" && onLocked !== "skip_locked") {
    throw new InvalidQueryError(`onLocked is "nowait" or "skip_locked", not "${String(onLocked)}".`);
  }
  if (tables !== undefined && !(Array.isArray(tables) && tables.length > 0)) {
    throw new InvalidQueryError(
      "lockTables cannot be an empty array. Name the tables to lock, or leave it out.",
    );
  }
  const lock = LOCKS.get(mode);
  return (
    lock && {
      mode: lock.mode,
      onLocked: onLocked === "skip_locked" ? "skip" : (onLocked ?? lock.onLocked),
      tables,
    }
  );
}

/** A `LockMode` makes do with a database's single writer. The object form promises a lock on rows. */
export function checkLockSupport(
  { dataSource }: { dataSource: DataSource },
  given: PessimisticLock | LockMode,
  lock: RowLock,
): void {
  const { rowLocks, keyLocks } = dataSource.capabilities;
  const needsKeyLocks = lock.mode === "noKeyUpdate" || lock.mode === "keyShare";
  if ((typeof given !== "string" && !rowLocks) || (needsKeyLocks && !keyLocks)) {
    throw new LockNotSupportedOnGivenDriverError();
  }
}

/** The column that an optimistic lock on `version` looks at. */
export function versionColumnFor(metadata: EntityMetadata, version: unknown): ColumnMetadata {
  const isDate = types.isDate(version);
  if (!isDate && typeof version !== "number") {
    throw new InvalidValueError(
      `The version of an optimistic lock is a number or a Date, not ${describeType(version)}.`,
    );
  }
  const column = isDate ? metadata.updateDateColumn : metadata.versionColumn;
  if (!column) throw new NoVersionOrUpdateDateColumnError(metadata.name);
  return column;
}

export function checkVersion(metadata: EntityMetadata, entity: ObjectLiteral, version: number | Date): void {
  const actual = versionColumnFor(metadata, version).getEntityValue(entity) as number | Date;
  if (!sameValue(actual, version))
    throw new OptimisticLockVersionMismatchError(metadata.name, version, actual);
}
