import { LockNotSupportedOnGivenDriverError } from "../find/errors";
import { readLock } from "../find/lock";
import type { Lock } from "../query/form";
import type { QueryExpressionMap } from "./expression-map";

/** The row lock that a builder asks for, if any. */
export function lockOf(map: QueryExpressionMap): Lock | undefined {
  const { lockMode: mode, lockTables, onLocked } = map;
  const asked = mode && mode !== "optimistic" ? readLock({ mode, tables: lockTables, onLocked }) : undefined;
  if (!asked) return undefined;
  const { rowLocks, keyLocks } = map.dataSource.capabilities;
  // The upper-case modes make do with a database's single writer.
  const isSupported = asked.mode === "update" || asked.mode === "share" ? rowLocks || mode !== mode!.toLowerCase() : keyLocks;
  if (!isSupported) throw new LockNotSupportedOnGivenDriverError();
  return { mode: asked.mode, onLocked: asked.onLocked, of: asked.tables?.flatMap((name) => aliasesOf(map, name)) };
}

/** A name is an alias, perhaps in quotes, or else a table, which stands for each of its aliases. */
function aliasesOf(map: QueryExpressionMap, given: string): string[] {
  const name = given.replace(/^(["`])(.*)\1$/, "$2");
  if (map.findAlias(name)) return [name];
  const aliases = map.aliases.filter(({ entity }) => entity?.tableName === name || entity?.tablePath === name);
  return aliases.length > 0 ? aliases.map((alias) => alias.name) : [name];
}
