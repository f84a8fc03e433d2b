import type { DataSource } from "../data-source/data-source";
import type { QueryRunner } from "../transaction/query-runner";
import { applySteps, withoutForeignKeys } from "./apply";
import type { SchemaPlan, Step } from "./definitions";
import { desiredSchema } from "./desired-schema";
import { DestructiveChangeError } from "./errors";
import { withLock } from "./lock";
import { SchemaLink } from "./schema-link";
import { remember, SqlInMemory } from "./sql-in-memory";

export interface BuildOptions {
  /** Lets steps run that destroy stored values. Overrides the data source's option. */
  allowDataLoss?: boolean;
}

/** Brings the database in line with the entities. */
export class SchemaBuilder {
  constructor(private readonly dataSource: DataSource) {}

  async build({ allowDataLoss = this.dataSource.options.allowDataLoss }: BuildOptions = {}): Promise<void> {
    const { options, logger, queryResultCache } = this.dataSource;
    if (options.synchronize === "dry-run") {
      for (const { query } of (await this.log()).upQueries) logger.logSchemaBuild(query);
      return;
    }
    await this.withRunner(async (runner) => {
      const link = new SchemaLink(runner);
      const synchronize = async (): Promise<void> => {
        const { up } = await this.plan(link, false);
        const remedies = await this.weighLosses(link, up, allowDataLoss ?? false);
        for (const { query } of up) logger.logSchemaBuild(query, runner);
        // Concurrent indexes come last, so that all the rest is one transaction.
        await applySteps(link, [
          ...remedies,
          ...up.filter((step) => !step.standalone),
          ...up.filter((step) => step.standalone),
        ]);
        await queryResultCache?.synchronize(runner);
      };
      if (!link.traits.singleWriter) return withLock(link, "schema", synchronize);
      // SQLite's lock is the transaction, in which the plan is made again. A first look tells how much that has to guard.
      const { up } = await this.plan(link, false);
      if (up.length === 0) return queryResultCache?.synchronize(runner);
      if (!up.some((step) => step.children)) return link.atomically(synchronize);
      return withoutForeignKeys(link, (verify) => link.atomically(() => synchronize().then(verify)));
    });
  }

  /** The statements that `build` would run, and those that undo them. Changes nothing. */
  log(): Promise<SqlInMemory> {
    return this.withRunner(async (runner) =>
      remember(new SqlInMemory(), await this.plan(new SchemaLink(runner), true)),
    );
  }

  /** Drops every table, view and enum type in the data source's schema and in those of its entities. */
  drop(): Promise<void> {
    return this.withRunner((runner) => runner.clearDatabase());
  }

  private plan(link: SchemaLink, reversible: boolean): Promise<SchemaPlan> {
    const safe = this.dataSource.options.synchronize === "safe";
    const keepsChecks = link.traits.omits.includes("check constraints");
    return link.consult("synchronize", { ...desiredSchema(this.dataSource), safe, keepsChecks, reversible });
  }

  /** Asks the database what each risky step would cost. Returns the steps that give up values which are in the way. */
  private async weighLosses(link: SchemaLink, steps: Step[], allowed: boolean): Promise<Step[]> {
    const lost: string[] = [];
    const remedies: Step[] = [];
    for (const loss of steps.flatMap((step) => step.losses ?? [])) {
      const rows = await link.attempt(loss.probe);
      if (rows?.length === 0) continue;
      lost.push(loss.description);
      remedies.push(...(rows ? loss.remedy : loss.wipe).map((query) => ({ query })));
    }
    if (lost.length > 0 && !allowed) throw new DestructiveChangeError(lost);
    for (const description of lost)
      this.dataSource.logger.log("warn", `Destroying stored values: ${description}`);
    return remedies;
  }

  private async withRunner<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const runner = this.dataSource.createQueryRunner();
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }
}
