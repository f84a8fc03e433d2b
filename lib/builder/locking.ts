import { checkLockSupport, readLock } from "../find/lock";
import { LockMode, type PessimisticLock } from "../find/options";
import type { Lock } from "../query/form";
import type { QueryExpressionMap } from "./expression-map";

/** The row lock that a builder asks for, if any. */
export function lockOf(map: QueryExpressionMap): Lock | undefined {
  const { lockMode: mode, lockTables, onLocked } = map;
  if (!mode || mode === "optimistic") return undefined;
  const given =
    mode in LockMode ? (mode as LockMode) : ({ mode, tables: lockTables, onLocked } as PessimisticLock);
  const lock = readLock(given);
  if (!lock) return undefined;
  checkLockSupport(map, given, lock);
  // A lock on everything names everything, so that a side which cannot be locked is an error, as in TypeORM.
  const hasOuterJoin = map.joinAttributes.some(({ direction }) => direction !== "INNER");
  const all =
    hasOuterJoin && map.dataSource.capabilities.lockOf
      ? map.aliases.filter(({ name, subQuery }) => name && !subQuery)
      : undefined;
  return {
    mode: lock.mode,
    onLocked: lock.onLocked,
    of: lock.tables?.flatMap((name) => aliasesOf(map, name)) ?? all?.map(({ name }) => name),
  };
}

/** A name is an alias, perhaps in quotes, or else a table, which stands for each of its aliases. */
function aliasesOf(map: QueryExpressionMap, given: string): string[] {
  const name = given.replace(/^(["`])(.*)\1$/, "$2");
  if (map.findAlias(name)) return [name];
  const aliases = map.aliases.filter(
    ({ entity }) => entity?.tableName === name || entity?.tablePath === name,
  );
  return aliases.length > 0 ? aliases.map((alias) => alias.name) : [name];
}
