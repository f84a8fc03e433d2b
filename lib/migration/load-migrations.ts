import type { DataSource } from "../data-source/data-source";
import { InvalidConfigError } from "../errors/input-errors";
import { loadClasses } from "../metadata/load-classes";
import { Migration, type MigrationInterface } from "./migration";

/** An instance of each migration class. Helper functions that a migration's file also exports are passed over. */
export async function loadMigrations({ options }: DataSource): Promise<MigrationInterface[]> {
  if (!options.migrations) return [];
  const listed = new Set<unknown>(Object.values(options.migrations));
  const isMigration = (loaded: unknown): loaded is new () => MigrationInterface =>
    typeof loaded === "function" &&
    (listed.has(loaded) || typeof loaded.prototype?.up === "function" || String(loaded).startsWith("class"));
  const classes: unknown[] = await loadClasses(options.migrations);
  return classes.filter(isMigration).map((Class) => new Class());
}

/** The data source's migrations, oldest first. */
export function orderedMigrations({ migrations }: DataSource): Migration[] {
  const names = new Set<string>();
  const described = migrations.map((instance) => {
    const name = instance.name ?? instance.constructor.name;
    const timestamp = Number.parseInt(name.slice(-13), 10);
    if (!timestamp) {
      throw new InvalidConfigError(
        `${name} migration name is wrong. It has to end in a timestamp of 13 digits, as in "${name}${Date.now()}".`,
      );
    }
    if (typeof instance.up !== "function")
      throw new InvalidConfigError(`Migration "${name}" has no up() method.`);
    if (names.has(name))
      throw new InvalidConfigError(`Duplicate migrations: ${name}. Each needs a name of its own.`);
    names.add(name);
    return new Migration(undefined, timestamp, name, instance, instance.transaction);
  });
  return described.toSorted((left, right) => left.timestamp - right.timestamp);
}
