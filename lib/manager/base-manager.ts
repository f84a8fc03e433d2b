import type { DataSource } from "../data-source/data-source";
import type { Session } from "../engine/session";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { NoNeedToReleaseEntityManagerError } from "../errors/state-errors";
import type { ObjectLiteral } from "../metadata/types";
import type { Fragment } from "../sql/fragment";
import type { Work } from "../transaction/attempt";
import {
  checkTransactionOptions,
  type IsolationLevel,
  type TransactionOptions,
} from "../transaction/options";
import type { QueryRunner } from "../transaction/query-runner";
import { ambientRunner } from "../transaction/scope";
import { runAtomically, runTransaction } from "../transaction/transaction";
import {
  type QueryOptions,
  type QueryResult,
  runQuery,
  runSqlTag,
  type StructuredOptions,
} from "./raw-query";

/** Knows where a manager's statements run. `ReadingManager`, `WritingManager` and `EntityManager` build on it. */
export class BaseManager {
  readonly "@instanceof": symbol = Symbol.for("EntityManager");

  constructor(
    protected source?: DataSource,
    /** If there is one, every call runs on its connection. */
    readonly queryRunner?: QueryRunner,
  ) {}

  get dataSource(): DataSource {
    if (this.source) return this.source;
    throw new OrmError("This EntityManager has no data source. Await register() first.", "ORM_NOT_CONNECTED");
  }

  /** @deprecated Use `dataSource`. */
  get connection(): DataSource {
    return this.dataSource;
  }

  /** @internal Its own runner, or that of the ambient transaction. */
  activeRunner(): QueryRunner | undefined {
    const { dataSource } = this;
    return this.queryRunner ?? ambientRunner(dataSource) ?? dataSource.poolTransaction.runner;
  }

  /** @internal */
  session(): Session {
    return this.activeRunner()?.session ?? this.dataSource.session;
  }

  /** @internal Runs `work` in the open transaction, or else in one of its own. */
  atomically<T>(work: Work<T>): Promise<T> {
    return runAtomically(this.dataSource, this.activeRunner(), work);
  }

  /** Resolves only if the transaction committed. Inside another transaction it makes a savepoint. */
  transaction<T>(work: Work<T>, options?: TransactionOptions): Promise<T>;
  transaction<T>(isolationLevel: IsolationLevel, work: Work<T>): Promise<T>;
  async transaction(first: unknown, second?: unknown): Promise<unknown> {
    const levelFirst = typeof first === "string" || (first === undefined && typeof second === "function");
    const work = levelFirst ? second : first;
    const options = (levelFirst ? { isolationLevel: first } : (second ?? {})) as TransactionOptions;
    if (typeof work !== "function") {
      throw new InvalidQueryError(`transaction() needs a callback, and was given ${describeType(work)}.`);
    }
    checkTransactionOptions(options);
    return await runTransaction(this.dataSource, this.activeRunner(), work as Work<unknown>, options);
  }

  /** Text gives the raw result of its database. A fragment or a tagged template always gives rows. */
  query<T = any>(
    query: string,
    parameters: any[] | undefined,
    options: StructuredOptions,
  ): Promise<QueryResult<T>>;
  query<T = any>(query: string, parameters?: any[] | ObjectLiteral, options?: QueryOptions): Promise<T>;
  query<T = any>(query: Fragment, options: StructuredOptions): Promise<QueryResult<T>>;
  query<T = any>(query: Fragment, options?: QueryOptions): Promise<T[]>;
  query<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /** Repeated, because mocks and `Parameters` see only the last signature. */
  query<T = any>(query: string, parameters?: any[] | ObjectLiteral, options?: QueryOptions): Promise<T>;
  async query(query: unknown, ...rest: unknown[]): Promise<unknown> {
    const { dataSource } = this;
    const { poolTransaction } = dataSource;
    const isOnPool = this.activeRunner() === poolTransaction.runner;
    if (isOnPool && typeof query === "string" && poolTransaction.isControlledBy(query)) {
      return await poolTransaction.control((session) => runQuery(dataSource, session, query, rest));
    }
    return await runQuery(dataSource, this.session(), query, rest);
  }

  async sql<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T> {
    return (await runSqlTag(this.dataSource, this.session(), strings, values)) as T;
  }

  async release(): Promise<void> {
    if (!this.queryRunner) throw new NoNeedToReleaseEntityManagerError();
    await this.queryRunner.release();
  }
}
