import { Readable } from "node:stream";
import type { DataSource } from "../data-source/data-source";
import type { ReplicationMode } from "../data-source/options";
import { Op } from "../engine/addon";
import { TransactionNotStartedError } from "../errors/state-errors";
import type { Broadcaster } from "../events/broadcaster";
import type { EntityManager } from "../manager/entity-manager";
import { type QueryOptions, type QueryResult, runQuery, runSqlTag } from "../manager/raw-query";
import type { ObjectLiteral } from "../metadata/types";
import type { Fragment } from "../sql/fragment";
import { checkIsolationLevel, type IsolationLevel } from "./options";
import type { QueryRunner } from "./query-runner";
import { RunnerSession } from "./runner-session";

/** What `connect` gives in place of a driver's own client. */
export interface RunnerClient {
  query(query: string, parameters?: any[]): Promise<any>;
}

/** One connection, taken at the first statement and kept until `release`, and the transaction on it. */
export class BaseQueryRunner {
  /** Free for the application's use. Subscribers see it. */
  data: ObjectLiteral = {};
  isReleased = false;
  /** @internal */
  readonly session: RunnerSession;
  /** @internal The level that the open transaction was asked for. */
  isolationLevel: IsolationLevel | undefined;
  /** 1 in a transaction, and one more for each savepoint. */
  protected transactionDepth = 0;
  private ownManager: EntityManager | undefined;

  constructor(
    readonly dataSource: DataSource,
    private readonly mode: ReplicationMode = "master",
  ) {
    this.session = new RunnerSession(this.self);
  }

  /** @deprecated Use `dataSource`. */
  get connection(): DataSource {
    return this.dataSource;
  }

  get manager(): EntityManager {
    return (this.ownManager ??= this.dataSource.createEntityManager(this.self));
  }

  get broadcaster(): Broadcaster {
    return this.dataSource.broadcaster;
  }

  get isTransactionActive(): boolean {
    return this.transactionDepth > 0;
  }

  getReplicationMode(): ReplicationMode {
    return this.mode;
  }

  async connect(): Promise<RunnerClient> {
    await this.session.perform(Op.Connect);
    return { query: (query, parameters) => this.query(query, parameters) };
  }

  /** Rolls back an open transaction, and returns the connection. */
  async release(): Promise<void> {
    if (this.isReleased) return;
    this.isReleased = true;
    this.transactionDepth = 0;
    await this.session.release();
  }

  /** As in TypeORM, leaving an `await using` block commits an open transaction. */
  async [Symbol.asyncDispose](): Promise<void> {
    try {
      while (this.isTransactionActive) await this.commitTransaction();
    } finally {
      await this.release();
    }
  }

  /** Inside a transaction, this makes a savepoint. */
  async startTransaction(isolationLevel?: IsolationLevel): Promise<void> {
    checkIsolationLevel(isolationLevel);
    const heard = this.broadcaster.transaction("beforeTransactionStart", this.self);
    if (heard) await heard;
    const depth = this.transactionDepth++;
    if (depth === 0) this.isolationLevel = isolationLevel ?? this.dataSource.options.isolationLevel;
    try {
      await this.session.control(
        Op.Begin,
        depth === 0 ? "START TRANSACTION" : "SAVEPOINT",
        this.isolationLevel,
      );
    } catch (error) {
      this.leaveLevel();
      throw error;
    }
    await this.broadcaster.transaction("afterTransactionStart", this.self);
  }

  /** After a failure the transaction still counts as open, so that a `rollbackTransaction` in a `catch` succeeds. */
  async commitTransaction(): Promise<void> {
    if (!this.isTransactionActive) throw new TransactionNotStartedError();
    const heard = this.broadcaster.transaction("beforeTransactionCommit", this.self);
    if (heard) await heard;
    if (this.transactionDepth > 1) await this.session.control(Op.Commit, "RELEASE SAVEPOINT");
    else await this.session.end(Op.Commit);
    this.leaveLevel();
    await this.broadcaster.transaction("afterTransactionCommit", this.self);
  }

  async rollbackTransaction(): Promise<void> {
    if (!this.isTransactionActive) throw new TransactionNotStartedError();
    try {
      const heard = this.broadcaster.transaction("beforeTransactionRollback", this.self);
      if (heard) await heard;
    } finally {
      this.leaveLevel();
      if (this.isTransactionActive) await this.session.control(Op.Rollback, "ROLLBACK TO SAVEPOINT");
      else await this.session.end(Op.Rollback);
    }
    await this.broadcaster.transaction("afterTransactionRollback", this.self);
  }

  query(
    query: string,
    parameters: any[] | ObjectLiteral | undefined,
    options: true | (QueryOptions & { useStructuredResult: true }),
  ): Promise<QueryResult>;
  query<T = any>(
    query: string,
    parameters?: any[] | ObjectLiteral,
    options?: boolean | QueryOptions,
  ): Promise<T>;
  query<T = any>(query: Fragment, options?: QueryOptions): Promise<T[]>;
  /** Repeated, because mocks and `Parameters` see only the last signature. */
  query<T = any>(
    query: string,
    parameters?: any[] | ObjectLiteral,
    options?: boolean | QueryOptions,
  ): Promise<T>;
  query(query: unknown, ...rest: unknown[]): Promise<unknown> {
    return runQuery(this.dataSource, this.session, query, rest);
  }

  sql<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T> {
    return runSqlTag(this.dataSource, this.session, strings, values) as Promise<T>;
  }

  async stream(query: string, parameters?: any[], onEnd?: Function, onError?: Function): Promise<Readable> {
    const chunks = this.session.streamRaw(query, parameters);
    async function* rows(): AsyncGenerator<unknown> {
      for await (const chunk of chunks) yield* chunk;
    }
    const stream = Readable.from(rows());
    if (onEnd) stream.on("end", onEnd as () => void);
    if (onError) stream.on("error", onError as () => void);
    return stream;
  }

  /** @internal On SQLite a runner has the writer only during a transaction. This keeps it for all of `work`. */
  async exclusively<T>(work: () => Promise<T>): Promise<T> {
    await this.session.perform(Op.Pin);
    try {
      return await work();
    } finally {
      if (!this.isReleased) await this.session.perform(Op.Unpin);
    }
  }

  /** @internal */
  get depth(): number {
    return this.transactionDepth;
  }

  private get self(): QueryRunner {
    return this as unknown as QueryRunner;
  }

  private leaveLevel(): void {
    this.transactionDepth = Math.max(this.transactionDepth - 1, 0);
  }
}
