import type { DataSource } from "../data-source/data-source";
import { sleep } from "../engine/timers";
import { InvalidQueryError, UnsupportedFeatureError } from "../errors/input-errors";
import { TransactionError } from "../errors/state-errors";
import { Attempt, type Work } from "./attempt";
import { ISOLATION_LEVELS, type IsolationLevel, type TransactionOptions } from "./options";
import type { QueryRunner } from "./query-runner";
import { ambientRunner, isAmbientIn, type Level, Scope, scopeOf } from "./scope";

/** `runner` is that of the calling manager, or the ambient one. */
export async function runTransaction<T>(
  dataSource: DataSource,
  runner: QueryRunner | undefined,
  work: Work<T>,
  options: TransactionOptions,
  isAmbient = isAmbientIn(dataSource),
): Promise<T> {
  const { propagation = "NESTED", isolationLevel } = options;
  if (propagation === "REQUIRES_NEW" && runner?.isTransactionActive && !dataSource.capabilities.rowLocks) {
    throw new UnsupportedFeatureError(
      "SQLite has one writer, so a REQUIRES_NEW transaction would wait for ever for the one around it. Use NESTED.",
    );
  }
  if (!runner || propagation === "REQUIRES_NEW") {
    // A runner for each attempt keeps what one left running out of the next.
    const begin = (): [QueryRunner, Scope?] => {
      const own = dataSource.createQueryRunner();
      return isAmbient ? [own, new Scope(own, true)] : [own];
    };
    return await retrying(begin, true, work, options);
  }
  if (propagation === "REQUIRED" && runner.isTransactionActive) {
    checkInnerLevel(runner, isolationLevel);
    if (!isAmbient || ambientRunner(dataSource) === runner) return await work(runner.manager);
    return await new Scope(runner, true).run(() => work(runner.manager));
  }
  return await inTurn(runner, () =>
    runner.isTransactionActive
      ? underSavepoint(new Scope(runner, isAmbient), work, isolationLevel)
      : retrying(() => [runner, new Scope(runner, isAmbient)], false, work, options),
  );
}

/** Runs a write of several statements as one: in the open transaction if there is one, else in its own. */
export function runAtomically<T>(
  dataSource: DataSource,
  runner: QueryRunner | undefined,
  work: Work<T>,
): Promise<T> {
  if (!runner) return runTransaction(dataSource, undefined, work, {});
  const join = async (): Promise<T> => await work(runner.manager);
  if (runner.isTransactionActive && !runner.session.turnOfOther()) return track(levelOf(runner), join());
  return inTurn(runner, () => {
    if (runner.isTransactionActive) return join();
    const scope = new Scope(runner, isAmbientIn(dataSource));
    return runner.session.reserve(scope, () => new Attempt(runner, scope).run(work, undefined));
  });
}

function levelOf(runner: QueryRunner): Level {
  return scopeOf(runner) ?? runner.session;
}

function track<T>({ unfinished }: Level, work: Promise<T>): Promise<T> {
  const tracked: Promise<T> = work.finally(() => unfinished.delete(tracked));
  unfinished.add(tracked);
  return tracked;
}

/** Savepoints form a stack, so those started side by side on one connection must run one after another. */
function inTurn<T>(runner: QueryRunner, start: () => Promise<T>): Promise<T> {
  const level = levelOf(runner);
  const result = level.lastTurn ? level.lastTurn.then(start) : start();
  const turn: Promise<void> = result.then(leave, leave);
  function leave(): void {
    if (level.lastTurn === turn) level.lastTurn = undefined;
  }
  level.lastTurn = turn;
  return track(level, result);
}

async function retrying<T>(
  begin: () => [QueryRunner, Scope?],
  ownsRunner: boolean,
  work: Work<T>,
  { isolationLevel, retryOnDeadlock, maxRetries = 3, retryDelayMs = 100 }: TransactionOptions,
): Promise<T> {
  for (let retries = 0; ; retries++) {
    const [runner, scope] = begin();
    const attempt = new Attempt(runner, scope);
    try {
      return await attempt.run(work, isolationLevel);
    } catch (error) {
      if (!retryOnDeadlock || retries >= maxRetries || attempt.committed || !isConflict(error)) throw error;
    } finally {
      if (ownsRunner) await runner.release();
    }
    // Without the jitter, transactions that collided would meet again.
    await sleep(retryDelayMs * (1 + Math.random() / 2));
  }
}

async function underSavepoint<T>(scope: Scope, work: Work<T>, level: IsolationLevel | undefined): Promise<T> {
  const { runner } = scope;
  const { session } = runner;
  checkInnerLevel(runner, level);
  const attempt = new Attempt(runner, scope);
  session.savepoints.add(scope);
  try {
    return await attempt.run(work, undefined);
  } catch (error) {
    if (scope.holdsForeignWrite && !attempt.committed) {
      session.spoiled ??= new TransactionError(
        "The transaction was rolled back, because a nested transaction failed and undid a write that ran beside it. Await a nested transaction before writing outside it.",
        { cause: error },
      );
    }
    throw error;
  } finally {
    session.savepoints.delete(scope);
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
