import type { DataSource } from "../data-source/data-source";
import { orderedMigrations } from "../migration/load-migrations";
import type { MigrationTransactionMode } from "../migration/migration";
import { MigrationExecutor } from "../migration/migration-executor";
import { type DataSourceFlag, withDataSource } from "./load-data-source";
import { counted, duration, paint, warn } from "./terminal";

interface RunFlags extends DataSourceFlag {
  transaction: MigrationTransactionMode | "default" | "false";
  fake?: boolean;
}

/** Runs `work` with an executor that prints each migration as it starts, and its time as it ends. */
async function narrate(
  flags: RunFlags,
  verb: string,
  work: (executor: MigrationExecutor) => Promise<unknown>,
): Promise<number> {
  let count = 0;
  let isLineOpen = false;
  const run = async (dataSource: DataSource): Promise<void> => {
    const executor = new MigrationExecutor(dataSource);
    if (flags.transaction !== "default")
      executor.transaction = flags.transaction === "false" ? "none" : flags.transaction;
    executor.fake = flags.fake ?? false;
    executor.observer = {
      started({ name }) {
        isLineOpen = true;
        process.stdout.write(`${verb} ${name}${flags.fake ? " (fake)" : ""} ... `);
      },
      finished(_, milliseconds) {
        [count, isLineOpen] = [count + 1, false];
        console.log(`${paint("green", "done")} ${paint("dim", `in ${duration(milliseconds)}`)}`);
      },
    };
    await work(executor);
  };
  await withDataSource(flags, run).finally(() => isLineOpen && console.log(paint("red", "failed")));
  return count;
}

export async function runMigrations(flags: RunFlags): Promise<void> {
  const count = await narrate(flags, "Running", (executor) => executor.executePendingMigrations());
  console.log(count === 0 ? "No migrations are pending." : `Ran ${counted(count, "migration")}.`);
}

export async function revertMigration(flags: RunFlags): Promise<void> {
  const count = await narrate(flags, "Reverting", (executor) => executor.undoLastMigration());
  if (count === 0) console.log("No migration has run, so there is nothing to revert.");
}

export function showMigrations(flags: DataSourceFlag): Promise<void> {
  return withDataSource(flags, async (dataSource) => {
    const executed = await new MigrationExecutor(dataSource).getExecutedMigrations();
    const ids = new Map(executed.map(({ name, id }) => [name, id]));
    const known = orderedMigrations(dataSource);
    if (known.length === 0) warn(`The data source's "migrations" option matches no migration.`);
    for (const { name } of known) {
      console.log(ids.has(name) ? `[X] ${ids.get(name)} ${name}` : `[ ] ${name}`);
      ids.delete(name);
    }
    if (ids.size > 0)
      warn(`These have run, but are not among the migrations: ${[...ids.keys()].join(", ")}.`);
  });
}
