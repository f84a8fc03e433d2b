import { types } from "node:util";
import type { DataSource } from "../data-source/data-source";
import type { BaseQueryRunner } from "../transaction/base-query-runner";
import type { Catalog, Name, SchemaCommand, Step } from "./definitions";
import { postgresOptions, type Traits, traitsOf } from "./families";
import { nameIn } from "./names";

/** Every value as text, which is all that the engine needs of a catalog. */
export type TextRow = Record<string, string | null>;

type Reply<T> = { result: T } | { questions: { sql: string; mayFail: boolean }[] };

const pinned = new WeakSet<BaseQueryRunner>();

function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  if (types.isUint8Array(value)) return Buffer.from(value).toString();
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** Whether the database refused a statement, as against being out of reach or out of time. */
export function isRefusal(error: unknown): boolean {
  const kind = (error as { kind?: string } | undefined)?.kind;
  return kind !== undefined && !["connection", "timeout", "deadlock"].includes(kind);
}

/** Joins the engine's schema functions, which are pure, to a connection. */
export class SchemaLink {
  readonly dataSource: DataSource;
  readonly traits: Traits;

  constructor(readonly runner: BaseQueryRunner) {
    this.dataSource = runner.dataSource;
    this.traits = traitsOf(runner.dataSource);
  }

  /** Calls the engine again and again, with the rows of every query it has asked for, until it has a result. */
  async consult<T>(
    topic: "inspect" | "survey" | "synchronize" | "alter" | "clear" | "ledger",
    request: object,
  ): Promise<T> {
    const { options, planner } = this.dataSource;
    const settings = {
      ledger: nameIn(this.dataSource, undefined, options.metadataTableName ?? "typeorm_metadata"),
      pgcrypto: postgresOptions(this.dataSource).uuidExtension === "pgcrypto",
    };
    const answers: Record<string, TextRow[] | null> = {};
    for (;;) {
      const reply = planner.ask<Reply<T>>(`schema.${topic}`, { settings, answers, request });
      if ("result" in reply) return reply.result;
      for (const { sql, mayFail } of reply.questions)
        answers[sql] = await (mayFail ? this.attempt(sql) : this.rows(sql));
    }
  }

  /** The named tables and views, or all those of the data source's schema. */
  inspect(names: Name[] | undefined): Promise<Catalog> {
    return this.consult("inspect", { names });
  }

  /** The statements of a command, which are none where the database has nothing to do. */
  sql(command: SchemaCommand): string[] {
    return this.dataSource.planner.ask("schema.command", command);
  }

  /** Returns the rows of the command's last statement. */
  async run(command: SchemaCommand, parameters?: unknown[]): Promise<TextRow[]> {
    let rows: TextRow[] = [];
    for (const sql of this.sql(command)) rows = await this.rows(sql, parameters);
    return rows;
  }

  /** The first value of each row of a command's result. */
  async values(command: SchemaCommand): Promise<string[]> {
    return (await this.run(command)).flatMap((row) => Object.values(row)[0] ?? []);
  }

  async rows(sql: string, parameters?: unknown[]): Promise<TextRow[]> {
    const result: unknown = await this.runner.query(sql, parameters);
    if (!Array.isArray(result)) return [];
    return result.map((row: object) =>
      Object.fromEntries(Object.entries(row ?? {}).map(([key, value]) => [key, textOf(value)])),
    );
  }

  /** Null if the database refuses the statement, which then does no harm to an open transaction. */
  async attempt(sql: string): Promise<TextRow[] | null> {
    const shielded = this.traits.fragileTransactions && this.runner.isTransactionActive;
    if (shielded) await this.run({ kind: "savepoint" });
    let rows: TextRow[] | null = null;
    try {
      rows = await this.rows(sql);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (shielded) await this.run({ kind: "undoSavepoint" });
    }
    if (shielded) await this.run({ kind: "releaseSavepoint" });
    return rows;
  }

  async execute(steps: readonly Step[]): Promise<void> {
    for (const { query, parameters } of steps) await this.runner.query(query, parameters);
  }

  /** Keeps SQLite's one writer for all of `work`, so that nobody else runs under its settings. */
  async exclusively<T>(work: () => Promise<T>): Promise<T> {
    const { runner } = this;
    if (!this.traits.singleWriter || pinned.has(runner)) return work();
    pinned.add(runner);
    try {
      return await runner.exclusively(work);
    } finally {
      pinned.delete(runner);
    }
  }

  /** Runs `work` in the open transaction, or else in a new one. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const { runner } = this;
    if (runner.isTransactionActive) return work();
    await runner.startTransaction();
    try {
      const result = await work();
      await runner.commitTransaction();
      return result;
    } catch (error) {
      // The first failure is the one to report.
      if (runner.isTransactionActive) await runner.rollbackTransaction().catch(() => undefined);
      throw error;
    }
  }
}
