import { AsyncLocalStorage } from "node:async_hooks";
import type { DataSource } from "../data-source/data-source";
import { Op } from "../engine/addon";
import type { QueryRunner } from "./query-runner";

/** What has been started at one level of a runner's transaction. */
export interface Level {
  /** Nested transactions, and writes of several statements. */
  readonly unfinished: Set<Promise<unknown>>;
  /** Resolves when the last nested transaction in line has ended. */
  lastTurn: Promise<void> | undefined;
}

/** The callback of one transaction or savepoint, as the code that it calls sees it. */
export class Scope implements Level {
  readonly parent = currentScope();
  /** False once the callback has ended. Work that it left running then belongs to the scope around it. */
  isOpen = true;
  readonly unfinished = new Set<Promise<unknown>>();
  lastTurn: Promise<void> | undefined = undefined;
  /** Its savepoint is being rolled back, and what it still runs must not land in the transaction around it. */
  isFailing = false;
  /** Whether code outside this scope wrote on its connection while its savepoint was open. */
  holdsForeignWrite = false;

  constructor(
    readonly runner: QueryRunner,
    /** Whether calls on any manager of the data source join it. */
    readonly isAmbient: boolean,
  ) {}

  async run<T>(work: () => T | Promise<T>): Promise<T> {
    openScopes++;
    try {
      return await storage.run(this, work);
    } finally {
      this.isOpen = false;
      // While it is enabled, the storage slows every promise in the process.
      if (--openScopes === 0) storage.disable();
    }
  }

  isAround(inner: Scope | undefined): boolean {
    while (inner && inner !== this) inner = inner.parent;
    return inner === this;
  }
}

const storage = new AsyncLocalStorage<Scope>();
let openScopes = 0;

export function currentScope(): Scope | undefined {
  let scope = openScopes === 0 ? undefined : storage.getStore();
  while (scope && !scope.isOpen) scope = scope.parent;
  return scope;
}

/** The innermost open scope of this runner. */
export function scopeOf(runner: QueryRunner): Scope | undefined {
  let scope = currentScope();
  while (scope && !(scope.isOpen && scope.runner === runner)) scope = scope.parent;
  return scope;
}

export function ambientRunner(dataSource: DataSource): QueryRunner | undefined {
  for (let scope = currentScope(); scope; scope = scope.parent) {
    const { isOpen, isAmbient, runner } = scope;
    if (isOpen && isAmbient && runner.dataSource === dataSource && runner.session.ending !== Op.Commit)
      return runner;
  }
  return undefined;
}

/** Whether a transaction that starts here is ambient: by the option, or because the one around it is. */
export function isAmbientIn(dataSource: DataSource): boolean {
  return dataSource.settings.ambientTransactions || ambientRunner(dataSource) !== undefined;
}

/** Where the data source has ambient transactions, lets every call made by `work` use the runner. */
export function withAmbientRunner<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  return isAmbientIn(runner.dataSource) ? new Scope(runner, true).run(work) : work();
}
