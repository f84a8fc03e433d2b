import { setTimeout as sleep } from "node:timers/promises";
import type { DataSource } from "../data-source/data-source";
import { InvalidQueryError, UnsupportedFeatureError } from "../errors/input-errors";
import { TransactionError } from "../errors/state-errors";
import type { EntityManager } from "../manager/entity-manager";
import { ISOLATION_LEVELS, type IsolationLevel, type TransactionOptions } from "./options";
import type { QueryRunner } from "./query-runner";
import { ambientRunner, Scope, scopeOf } from "./scope";

export type Work<T> = (manager: EntityManager) => Promise<T> | T;

/** What the callbacks on one runner share. */
class Ledger {
  /** Settles when the savepoints started outside any scope have ended. */
  savepoints: Promise<unknown> | undefined;
  /** Writes of several statements that joined the transaction and have not ended. */
  readonly joined = new Set<Promise<unknown>>();
  /** Why the transaction must not commit. */
  spoiled: Error | undefined;
}

const ledgers = new WeakMap<QueryRunner, Ledger>();

function ledgerOf(runner: QueryRunner): Ledger {
  let ledger = ledgers.get(runner);
  if (!ledger) ledgers.set(runner, (ledger = new Ledger()));
  return ledger;
}

/** `runner` is that of the calling manager, or the ambient one. */
export async function runTransaction<T>(
  dataSource: DataSource,
  runner: QueryRunner | undefined,
  work: Work<T>,
  options: TransactionOptions,
  isAmbient = dataSource.settings.ambientTransactions || !!ambientRunner(dataSource),
): Promise<T> {
  const { propagation = "NESTED", isolationLevel } = options;
  if (propagation === "REQUIRES_NEW" && runner?.isTransactionActive && !dataSource.capabilities.rowLocks) {
    throw new UnsupportedFeatureError(
      "SQLite has one writer, so a REQUIRES_NEW transaction would wait for ever for the one around it. Use NESTED.",
    );
  }
  if (!runner || propagation === "REQUIRES_NEW") {
    const own = dataSource.createQueryRunner();
    try {
      return await retrying(own, work, options, isAmbient ? () => new Scope(own, true) : undefined);
    } finally {
      await own.release();
    }
  }
  if (propagation === "REQUIRED" && runner.isTransactionActive) {
    checkInnerLevel(runner, isolationLevel);
    const isJoined = !isAmbient || ambientRunner(dataSource) === runner;
    return isJoined
      ? await work(runner.manager)
      : await new Scope(runner, true).run(() => work(runner.manager));
  }
  return await inTurn(runner, () =>
    runner.isTransactionActive
      ? underSavepoint(runner, work, isolationLevel, isAmbient)
      : retrying(runner, work, options, () => new Scope(runner, isAmbient)),
  );
}

/** Runs a write of several statements as one: in the open transaction if there is one, else in its own. */
export function runAtomically<T>(
  dataSource: DataSource,
  runner: QueryRunner | undefined,
  work: Work<T>,
): Promise<T> {
  if (!runner?.isTransactionActive) return runTransaction(dataSource, runner, work, {});
  const { joined } = ledgerOf(runner);
  const run = async (): Promise<T> => await work(runner.manager);
  const running: Promise<T> = run().finally(() => joined.delete(running));
  joined.add(running);
  return running;
}

/** Savepoints form a stack, so those started side by side on one connection must run one after another. */
function inTurn<T>(runner: QueryRunner, start: () => Promise<T>): Promise<T> {
  const queue = scopeOf(runner) ?? ledgerOf(runner);
  const result = queue.savepoints ? queue.savepoints.then(start) : start();
  queue.savepoints = result.catch(() => {});
  return result;
}

async function retrying<T>(
  runner: QueryRunner,
  work: Work<T>,
  { isolationLevel, retryOnDeadlock, maxRetries = 3, retryDelayMs = 100 }: TransactionOptions,
  makeScope: (() => Scope) | undefined,
): Promise<T> {
  for (let retries = 0; ; retries++) {
    const attempt = new Attempt(runner, makeScope?.());
    try {
      return await attempt.run(work, isolationLevel);
    } catch (error) {
      if (!retryOnDeadlock || retries >= maxRetries || attempt.committed || !isConflict(error)) throw error;
    }
    // Without the jitter, transactions that collided would meet again.
    await sleep(retryDelayMs * (1 + Math.random() / 2));
  }
}

async function underSavepoint<T>(
  runner: QueryRunner,
  work: Work<T>,
  isolationLevel: IsolationLevel | undefined,
  isAmbient: boolean,
): Promise<T> {
  checkInnerLevel(runner, isolationLevel);
  const scope = new Scope(runner, isAmbient);
  const attempt = new Attempt(runner, scope);
  runner.session.savepoints.push(scope);
  try {
    return await attempt.run(work, undefined);
  } catch (error) {
    if (scope.holdsForeignWrite && !attempt.committed) {
      ledgerOf(runner).spoiled ??= new TransactionError(
        "The transaction was rolled back, because a nested transaction failed and undid a write that ran beside it. Await a nested transaction before writing outside it.",
        { cause: error },
      );
    }
    throw error;
  } finally {
    runner.session.savepoints.splice(runner.session.savepoints.indexOf(scope), 1);
  }
}

/** One run of a callback, between its BEGIN or savepoint and the end of that. */
class Attempt {
  /** True also where a subscriber threw after the commit. */
  committed = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly scope: Scope | undefined,
  ) {}

  run<T>(work: Work<T>, isolationLevel: IsolationLevel | undefined): Promise<T> {
    // The scope spans the commit too, for the calls that subscribers make before it.
    return this.scope
      ? this.scope.run(() => this.steps(work, isolationLevel))
      : this.steps(work, isolationLevel);
  }

  private async steps<T>(work: Work<T>, isolationLevel: IsolationLevel | undefined): Promise<T> {
    const { runner } = this;
    const outerDepth = runner.depth;
    let isCommitting = false;
    try {
      await runner.startTransaction(isolationLevel);
      const result = await work(runner.manager);
      await this.settle(outerDepth === 0);
      isCommitting = true;
      do await runner.commitTransaction();
      while (runner.depth > outerDepth);
      return result;
    } catch (error) {
      this.committed = isCommitting && runner.depth === outerDepth;
      // A failed rollback costs the connection, which ends the transaction too. The first error is the one to tell.
      while (runner.depth > outerDepth) await runner.rollbackTransaction().catch(() => {});
      throw error;
    } finally {
      const ledger = outerDepth === 0 && ledgers.get(runner);
      if (ledger) ledger.spoiled = undefined;
    }
  }

  /** Work that the callback started and did not await must not be committed half done. */
  private async settle(isOutermost: boolean): Promise<void> {
    const ledger = isOutermost ? ledgers.get(this.runner) : undefined;
    if (this.scope?.savepoints) await this.scope.savepoints;
    if (!ledger) return;
    if (!this.scope) await ledger.savepoints;
    while (ledger.joined.size > 0) await Promise.allSettled(ledger.joined);
    if (ledger.spoiled) throw ledger.spoiled;
  }
}

function isConflict(error: unknown, depth = 0): boolean {
  const { kind, cause } = (error ?? {}) as { kind?: unknown; cause?: unknown };
  return kind === "deadlock" || (cause !== undefined && depth < 8 && isConflict(cause, depth + 1));
}

/** A transaction's level is fixed at its start, and running under a weaker one than asked would be silent harm. */
function checkInnerLevel(runner: QueryRunner, wanted: IsolationLevel | undefined): void {
  if (wanted === undefined) return;
  const actual = runner.isolationLevel ?? runner.dataSource.driver.defaultIsolationLevel;
  if (ISOLATION_LEVELS.indexOf(wanted) > ISOLATION_LEVELS.indexOf(actual)) {
    throw new InvalidQueryError(
      `${wanted} was asked for inside a ${actual} transaction. Set the level on the outermost transaction.`,
    );
  }
}
