import { checkOptionNames, InvalidQueryError } from "../../errors/input-errors";
import { OrmError } from "../../errors/orm-error";
import type { BaseManager } from "../../manager/base-manager";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import { isRecord } from "../../metadata/objects";
import { CannotDetermineEntityError, MustBeEntityError } from "../errors";
import { Journal } from "../journal";
import type { SaveOptions } from "../options";
import { isPlain } from "../values";
import type { Operation, Root } from "./graph";
import { UnitOfWork } from "./unit-of-work";

const OPTIONS = new Set(["data", "listeners", "transaction", "chunk", "reload"]);

function rootOf(
  manager: BaseManager,
  operation: Operation,
  named: EntityMetadata | undefined,
  entity: unknown,
): Root {
  if (!isRecord(entity)) throw new MustBeEntityError(operation, entity);
  if (named) return { metadata: named, entity };
  if (isPlain(entity)) throw new CannotDetermineEntityError(operation);
  return { metadata: manager.dataSource.getMetadata(entity.constructor), entity };
}

function chunksOf(roots: Root[], size: number | undefined): Root[][] {
  if (!size) return [roots];
  if (!(size >= 1)) throw new InvalidQueryError(`"chunk" is a number of entities, not ${String(size)}.`);
  const step = Math.min(Math.floor(size), roots.length);
  return Array.from({ length: Math.ceil(roots.length / step) }, (_, at) =>
    roots.slice(at * step, (at + 1) * step),
  );
}

/** Runs `work` on one query runner, which subscribers share, and on which they find `data`. */
async function onRunner(
  manager: BaseManager,
  data: unknown,
  work: (inner: BaseManager) => Promise<void>,
): Promise<void> {
  const active = manager.activeRunner();
  const runner = active ?? manager.dataSource.createQueryRunner();
  const previous = runner.data;
  if (data !== undefined) runner.data = data as typeof previous;
  try {
    await work(runner.manager);
  } finally {
    if (data !== undefined) runner.data = previous;
    if (!active) await runner.release();
  }
}

/** `save`, `remove`, `softRemove` and `recover`. Without `metadata`, each entity's class names its own. */
export async function persist(
  manager: BaseManager,
  operation: Operation,
  metadata: EntityMetadata | undefined,
  input: unknown,
  options: SaveOptions = {},
): Promise<void> {
  checkOptionNames(options, OPTIONS, operation);
  const roots = (Array.isArray(input) ? input : [input]).map((entity) =>
    rootOf(manager, operation, metadata, entity),
  );
  if (roots.length === 0) return;
  const [first, ...later] = chunksOf(roots, options.chunk);
  const { broadcaster } = manager.dataSource;
  const usesTransaction = options.transaction !== false;
  const sharesData = options.data !== undefined && manager.dataSource.subscribers.length > 0;
  const journal = new Journal();
  const prepare = async (inner: BaseManager, chunk: Root[]): Promise<UnitOfWork> => {
    const unit = new UnitOfWork(broadcaster, operation, chunk, options);
    await unit.prepare(inner);
    return unit;
  };
  const carryOut = async (inner: BaseManager, unit: UnitOfWork): Promise<void> => {
    await unit.announce(inner, "before");
    await unit.write(inner, journal);
    await unit.announce(inner, "after");
  };

  const unit = await prepare(manager, first!);
  if (unit.isEmpty && later.length === 0) return;
  let isWritten = false;
  try {
    if (later.length > 0 || unit.isWatched || broadcaster.hearsTransactions || sharesData) {
      const all = async (inner: BaseManager): Promise<void> => {
        await carryOut(inner, unit);
        for (const chunk of later) await carryOut(inner, await prepare(inner, chunk));
        isWritten = true;
      };
      await onRunner(manager, options.data, (inner) =>
        usesTransaction ? inner.atomically(all) : all(inner),
      );
    } else {
      await unit.announce(manager, "before");
      const write = (inner: BaseManager): Promise<void> => unit.write(inner, journal);
      await (usesTransaction && !unit.isSingleWrite ? manager.atomically(write) : write(manager));
    }
  } catch (error) {
    // A key that was rolled back may soon be another row's. But a subscriber can also throw after the commit.
    if (usesTransaction && (!isWritten || error instanceof OrmError)) journal.undo();
    throw error;
  }
}
