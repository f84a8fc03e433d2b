import type { Family } from "../data-source/options";
import type { ResultSet } from "../engine/session";
import { describeType } from "../errors/describe";
import { checkOptionNames, InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { TransactionError, TransactionNotStartedError } from "../errors/state-errors";
import type { EntityManager } from "../manager/entity-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Loaded } from "../metadata/load-classes";
import type { IsolationLevel } from "../transaction/options";
import type { QueryRunner } from "../transaction/query-runner";
import type { RunResult, TransactionOptions } from "./query-types";

const TRANSACTION_OPTIONS = new Set(["isolationLevel"]);

/** The key of the first row that an INSERT without RETURNING made. */
const FIRST_KEY: Record<Family, (set: ResultSet) => ResultSet["insertId"] | undefined> = {
  postgres: () => undefined,
  mysql: ({ insertId }) => insertId || undefined,
  sqlite: ({ insertId, affected }) => (typeof insertId === "number" ? insertId - affected + 1 : insertId),
};

function levelOf(options: TransactionOptions): IsolationLevel | undefined {
  checkOptionNames(options, TRANSACTION_OPTIONS, "a querier's transaction");
  return options.isolationLevel === undefined
    ? undefined
    : (String(options.isolationLevel).toUpperCase() as IsolationLevel);
}

/**
 * A querier's connection and transaction. It takes a connection at its first raw statement or transaction, which may
 * leave state there. Until then each call borrows one from the pool.
 */
export class BaseQuerier {
  private runner: QueryRunner | undefined;
  private isReleased = false;

  /** @internal */
  constructor(private readonly origin: EntityManager) {}

  /** The main entry's API, in this querier's transaction. */
  get manager(): EntityManager {
    if (!this.isReleased) return this.runner?.manager ?? this.origin;
    throw new OrmError("This querier was released. Get another from the pool.", "ORM_ALREADY_RELEASED");
  }

  get hasOpenTransaction(): boolean {
    return !this.isReleased && this.manager.session().inTransaction;
  }

  /** Runs SQL with the database's own placeholders, and gives its rows. */
  async all<Row = Record<string, unknown>>(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    return ((await this.send(sql, values)).at(-1)?.rows ?? []) as Row[];
  }

  /** Runs SQL that writes. `ids` holds the `id` of each row that it returns. */
  async run(sql: string, values?: readonly unknown[]): Promise<RunResult> {
    const sets = await this.send(sql, values);
    const ids = sets.flatMap(({ rows = [] }) => rows.flatMap(({ id }) => id ?? [])) as RunResult["ids"];
    const insert = sets.find(({ command, affected }) => command === "insert" && affected > 0);
    const firstId = ids[0] ?? (insert && FIRST_KEY[this.origin.dataSource.family](insert));
    const changes = sets.reduce(
      (sum, { command, affected }) => sum + (command === "select" ? 0 : affected),
      0,
    );
    return { changes, ids, firstId };
  }

  /** Commits if `work` resolves, and rolls back if it throws. Inside another transaction, it joins that. */
  async transaction<T>(work: () => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    if (typeof work !== "function") {
      throw new InvalidQueryError(`transaction() needs a callback, and was given ${describeType(work)}.`);
    }
    const isolationLevel = levelOf(options);
    return await this.hold().manager.transaction(() => work(), { isolationLevel, propagation: "REQUIRED" });
  }

  async beginTransaction(options: TransactionOptions = {}): Promise<void> {
    if (this.hasOpenTransaction) throw new TransactionError("This querier already has an open transaction.");
    await this.hold().startTransaction(levelOf(options));
  }

  async commitTransaction(): Promise<void> {
    await this.open().commitTransaction();
  }

  async rollbackTransaction(): Promise<void> {
    await this.open().rollbackTransaction();
  }

  /** Rolls back a transaction that this querier left open, and returns its connection. */
  async release(): Promise<void> {
    await this.close();
  }

  /** @internal `release`, with nothing to await if no connection is held. */
  close(): Promise<void> | undefined {
    this.isReleased = true;
    return this.runner?.release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  /** An entity needs no listing: its first use adds it, and those that it is related to. */
  protected metadataOf(entity: Loaded): EntityMetadata {
    const { dataSource } = this.origin;
    const known = dataSource.entityMetadatasMap.get(entity as Function);
    if (known) return known;
    if (!dataSource.hasMetadata(entity)) dataSource.addEntities([entity]);
    return dataSource.getMetadata(entity);
  }

  private send(sql: string, values: readonly unknown[] | undefined): Promise<ResultSet[]> {
    if (typeof sql !== "string") throw new InvalidQueryError(`SQL is a string, not ${describeType(sql)}.`);
    if (values !== undefined && !Array.isArray(values)) {
      throw new InvalidValueError(`The values of a statement are an array, not ${describeType(values)}.`);
    }
    return this.hold().session.raw(sql, values);
  }

  private hold(): QueryRunner {
    return this.manager.activeRunner() ?? (this.runner = this.origin.dataSource.createQueryRunner());
  }

  private open(): QueryRunner {
    const runner = this.manager.activeRunner();
    if (!runner) throw new TransactionNotStartedError();
    return runner;
  }
}
