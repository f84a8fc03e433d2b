import type { DataSource } from "../data-source/data-source";
import { InvalidConfigError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { withoutForeignKeys } from "../schema/apply";
import { withLock } from "../schema/lock";
import { SchemaLink } from "../schema/schema-link";
import type { QueryRunner } from "../transaction/query-runner";
import { withAmbientRunner } from "../transaction/scope";
import { ForbiddenTransactionModeOverrideError, MigrationFailedError } from "./errors";
import { History } from "./history";
import { Journal } from "./journal";
import { orderedMigrations } from "./load-migrations";
import type { Migration, MigrationTransactionMode } from "./migration";

type Direction = "up" | "down";

/** Told of each migration as it runs. With one, a failure is only thrown, and not also logged. */
export interface MigrationObserver {
  started(migration: Migration): void;
  finished(migration: Migration, milliseconds: number): void;
}

/** One connection and the migrations table on it. */
interface Run {
  runner: QueryRunner;
  link: SchemaLink;
  history: History;
}

const MODES: readonly MigrationTransactionMode[] = ["all", "each", "none"];

/** Runs and reverts a data source's migrations. */
export class MigrationExecutor {
  /** One transaction for the whole run, one for each migration, or none. */
  transaction: MigrationTransactionMode;
  /** Only updates the migrations table. */
  fake = false;
  observer: MigrationObserver | undefined;

  constructor(
    protected dataSource: DataSource,
    protected queryRunner?: QueryRunner,
  ) {
    this.transaction = dataSource.options.migrationsTransactionMode ?? "all";
  }

  /** Newest first. */
  getExecutedMigrations(): Promise<Migration[]> {
    return this.withRun(({ history }) => history.read());
  }

  async getPendingMigrations(): Promise<Migration[]> {
    return this.without(await this.getExecutedMigrations());
  }

  /** Logs each migration with its state, and tells whether any is pending. */
  async showMigrations(): Promise<boolean> {
    const executed = new Map((await this.getExecutedMigrations()).map(({ name, id }) => [name, id]));
    const known = orderedMigrations(this.dataSource);
    for (const { name } of known) {
      this.dataSource.logger.logSchemaBuild(
        executed.has(name) ? `[X] ${executed.get(name)} ${name}` : `[ ] ${name}`,
      );
    }
    return known.some(({ name }) => !executed.has(name));
  }

  insertMigration(migration: Migration): Promise<void> {
    return this.withRun((run) => this.locked(run, () => run.history.record(migration)));
  }

  deleteMigration(migration: Migration): Promise<void> {
    return this.withRun((run) => this.locked(run, () => run.history.forget(migration)));
  }

  /** Runs one migration, whether or not it is pending. */
  async executeMigration(migration: Migration): Promise<Migration> {
    await this.withRun((run) => this.locked(run, () => this.perform(run, [migration], "up")));
    return migration;
  }

  /** Returns the migrations that this call ran. Those that another process ran meanwhile are not among them. */
  executePendingMigrations(): Promise<Migration[]> {
    return this.withRun(async (run) => {
      const ran = (await this.isUpToDate(run)) ? [] : await this.locked(run, () => this.executePending(run));
      if (ran.length === 0) this.dataSource.logger.logSchemaBuild("No migrations are pending");
      return ran;
    });
  }

  undoLastMigration(): Promise<void> {
    return this.withRun((run) =>
      this.locked(run, async () => {
        const [last] = await run.history.read();
        if (!last)
          return this.dataSource.logger.logSchemaBuild(
            "No migrations were found in the database. Nothing to revert!",
          );
        const migration = orderedMigrations(this.dataSource).find(({ name }) => name === last.name);
        if (typeof migration?.instance?.down !== "function") {
          const fault = migration ? "has no down() method" : `is not among the data source's "migrations"`;
          throw new OrmError(`Migration "${last.name}" ran last, but ${fault}.`, "ORM_MIGRATION_FAILED");
        }
        await this.perform(run, [{ ...migration, timestamp: last.timestamp }], "down");
      }),
    );
  }

  /** Spares most starts the lock. If the table cannot be read now, a run that is under way may be the reason. */
  private async isUpToDate({ history }: Run): Promise<boolean> {
    const executed = await history.read().catch(() => []);
    return executed.length > 0 && this.without(executed).length === 0;
  }

  private async executePending(run: Run): Promise<Migration[]> {
    const pending = this.without(await run.history.read());
    const overriding = pending.filter((migration) => migration.transaction !== undefined);
    if (this.transaction === "all" && overriding.length > 0)
      throw new ForbiddenTransactionModeOverrideError(overriding);
    if (pending.length > 0) await this.perform(run, pending, "up");
    return pending;
  }

  private without(executed: Migration[]): Migration[] {
    const names = new Set(executed.map(({ name }) => name));
    return orderedMigrations(this.dataSource).filter(({ name }) => !names.has(name));
  }

  private async perform(run: Run, migrations: Migration[], direction: Direction): Promise<void> {
    if (!MODES.includes(this.transaction)) {
      throw new InvalidConfigError(
        `"${this.transaction}" is not a transaction mode. Use "all", "each" or "none".`,
      );
    }
    const { link, history } = run;
    const inherited = run.runner.isTransactionActive;
    let current = migrations[0]!;
    let journal = new Journal();
    let transactional = false;
    try {
      for (const batch of this.transaction === "all"
        ? [migrations]
        : migrations.map((migration) => [migration])) {
        transactional = batch[0]!.transaction ?? this.transaction !== "none";
        await withoutForeignKeys(link, (verify) => {
          const work = async (): Promise<void> => {
            for (current of batch) await this.step(run, current, direction, (journal = new Journal()));
            await verify();
          };
          return transactional ? link.atomically(work) : work();
        });
      }
    } catch (cause) {
      const earlier = migrations.slice(0, migrations.indexOf(current)).map(({ name }) => name);
      // The table knows best what survived. If it is out of reach, nothing is claimed.
      const recorded = await history.read().then(
        (rows) => new Set(rows.map(({ name }) => name)),
        () => undefined,
      );
      const error = new MigrationFailedError(current.name, cause, {
        ...journal.outcome(transactional && !inherited, link.traits.transactionalDdl),
        completed: earlier.filter((name) => recorded?.has(name) === true),
        undone: earlier.filter((name) => recorded?.has(name) === false),
      });
      if (!this.observer) this.dataSource.logger.logMigration(error.message);
      throw error;
    }
  }

  private async step(
    { runner, history }: Run,
    migration: Migration,
    direction: Direction,
    journal: Journal,
  ): Promise<void> {
    const started = performance.now();
    this.observer?.started(migration);
    if (!this.fake)
      await journal.watch(runner, () =>
        withAmbientRunner(runner, () => migration.instance![direction](runner)),
      );
    await (direction === "up" ? history.record(migration) : history.forget(migration));
    this.observer?.finished(migration, performance.now() - started);
    const verb = `${this.fake ? "(fake) " : ""}${direction === "up" ? "executed" : "reverted"}`;
    this.dataSource.logger.logSchemaBuild(`Migration ${migration.name} has been ${verb} successfully.`);
  }

  private locked<T>({ link, history }: Run, work: () => Promise<T>): Promise<T> {
    return withLock(link, this.dataSource.options.migrationsTableName ?? "migrations", async () => {
      await history.prepare();
      return work();
    });
  }

  private async withRun<T>(work: (run: Run) => Promise<T>): Promise<T> {
    const runner = this.queryRunner ?? this.dataSource.createQueryRunner();
    try {
      const link = new SchemaLink(runner);
      return await link.exclusively(() => work({ runner, link, history: new History(link) }));
    } finally {
      if (!this.queryRunner) await runner.release();
    }
  }
}
