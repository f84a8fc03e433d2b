import { mkdir, writeFile } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { OrmError } from "../errors/orm-error";
import { MigrationExecutor } from "../migration/migration-executor";
import { bulleted } from "../schema/errors";
import type { Query } from "../schema/sql-in-memory";
import { printQueries } from "./database-commands";
import { type DataSourceFlag, withDataSource } from "./load-data-source";
import { entityFile, type FileFlags, migrationFile, subscriberFile } from "./templates";
import { warn } from "./terminal";

interface GenerateFlags extends FileFlags, DataSourceFlag {
  dryrun?: boolean;
  check?: boolean;
}

function stemOf(path: string): string {
  return basename(path).replace(/\.[cm]?[jt]s$/, "");
}

/** "add-kilns" becomes "AddKilns". */
function classNameOf(path: string): string {
  const words = stemOf(path).match(/[\p{L}\p{Nd}]+/gu) ?? [];
  return words
    .map((word) => word[0]!.toUpperCase() + word.slice(1))
    .join("")
    .replace(/^(?=\p{Nd}|$)/u, "_");
}

async function create(file: string, text: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text, { flag: "wx" });
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new OrmError(`"${file}" was not written: ${code === "EEXIST" ? "it already exists." : message}`);
  }
  console.log(`Created ${file}`);
}

function draft(path: string, flags: FileFlags, up: Query[], down: Query[]): { file: string; text: string } {
  const timestamp = String(flags.timestamp ?? Date.now()).padStart(13, "0");
  return {
    file: resolve(dirname(path), `${timestamp}-${stemOf(path)}.${flags.outputJs ? "js" : "ts"}`),
    text: migrationFile(classNameOf(path) + timestamp, up, down, flags),
  };
}

export function createMigration(path: string, flags: FileFlags): Promise<void> {
  const { file, text } = draft(path, flags, [], []);
  return create(file, text);
}

export function generateMigration(path: string, flags: GenerateFlags): Promise<void> {
  return withDataSource(flags, async (dataSource) => {
    const { upQueries, downQueries } = await dataSource.driver.createSchemaBuilder().log();
    if (upQueries.length === 0) {
      if (flags.check) return console.log("No changes in database schema were found.");
      throw new OrmError(
        `No changes in database schema were found. For an empty migration, use migration:create.`,
      );
    }
    const pending = await new MigrationExecutor(dataSource).getPendingMigrations();
    if (pending.length > 0) {
      warn(
        `These migrations have not run, so their changes may be repeated:${bulleted(pending.map(({ name }) => name))}`,
      );
    }
    if (flags.check) {
      printQueries(upQueries);
      throw new OrmError("The database differs from the entities.");
    }
    const { file, text } = draft(path, flags, upQueries, downQueries.toReversed());
    if (flags.dryrun) process.stdout.write(text);
    else await create(file, text);
    const losses = upQueries.flatMap(({ destroys = [] }) => destroys);
    if (losses.length > 0) warn(`The migration can destroy stored values. It:${bulleted(losses)}`);
  });
}

export function createEntity(path: string): Promise<void> {
  return create(resolve(dirname(path), `${stemOf(path)}.ts`), entityFile(classNameOf(path)));
}

export function createSubscriber(path: string): Promise<void> {
  return create(resolve(dirname(path), `${stemOf(path)}.ts`), subscriberFile(classNameOf(path)));
}
