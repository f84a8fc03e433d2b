import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { OrmError } from "../errors/orm-error";
import { clearCache, dropSchema, logSchema, runQuery, syncSchema } from "./database-commands";
import { createEntity, createMigration, createSubscriber, generateMigration } from "./file-commands";
import { revertMigration, runMigrations, showMigrations } from "./migration-commands";
import { complain } from "./terminal";

/** The command line was wrong, as against a command that failed. */
const USAGE = 2;

/** TypeORM's parser takes these spellings too. */
const ALIASES = new Map([
  ["--data-source", "--dataSource"],
  ["--output-js", "--outputJs"],
]);

function timestamp(text: string): number {
  if (!/^\d{13}$/.test(text))
    throw new InvalidArgumentError("A timestamp is 13 digits, as Date.now() gives.");
  return Number(text);
}

function withDataSource(command: Command): Command {
  return command.requiredOption(
    "-d, --dataSource <path>",
    "the JavaScript or TypeScript file that exports your DataSource",
  );
}

function withFileOptions(command: Command): Command {
  return command
    .argument("<path>", "the folder and the name of the migration, such as src/migrations/AddKilns")
    .option("-o, --outputJs", "write JavaScript in place of TypeScript")
    .option("--esm", "with --outputJs, write an ES module")
    .option(
      "-t, --timestamp <milliseconds>",
      "the timestamp in its name, in place of the time now",
      timestamp,
    );
}

function withRunOptions(command: Command): Command {
  const transaction = new Option("-t, --transaction <mode>", "one transaction for all, one for each, or none")
    .choices(["default", "all", "each", "none", "false"])
    .default("default");
  return withDataSource(command)
    .addOption(transaction)
    .option("-f, --fake", "only update the migrations table");
}

function program(): Command {
  const { version } = require("../../package.json") as { version: string };
  const root = new Command("ironloom")
    .description("Migrations and schema changes for an Ironloom data source.")
    .version(version, "-v, --version")
    .showHelpAfterError("Add --help to see how the command is used.")
    .addHelpText("after", "\nExit codes: 0 done, 1 failed (or --check found changes), 2 wrong usage.")
    .exitOverride();
  const add = (name: string, description: string): Command => root.command(name).description(description);

  withFileOptions(add("migration:create", "write an empty migration")).action(createMigration);
  withFileOptions(
    withDataSource(add("migration:generate", "write a migration that fits the database to the entities")),
  )
    .option("-p, --pretty", "put each column and constraint on a line of its own")
    .option("--dr, --dryrun", "print the migration, and write no file")
    .option("--ch, --check", "write no file, and exit with 1 if the database differs from the entities")
    .action(generateMigration);
  withRunOptions(add("migration:run", "run the pending migrations")).action(runMigrations);
  withRunOptions(add("migration:revert", "undo the migration that ran last")).action(revertMigration);
  withDataSource(add("migration:show", "list the migrations, and mark those that have run")).action(
    showMigrations,
  );
  withDataSource(add("schema:log", "print the SQL that schema:sync would run")).action(logSchema);
  withDataSource(add("schema:sync", "fit the database to the entities"))
    .option("--allow-data-loss", "also run steps that destroy stored values")
    .action(syncSchema);
  withDataSource(add("schema:drop", "drop every table and view")).action(dropSchema);
  withDataSource(add("query", "run SQL and print the result"))
    .argument("<query>", "the SQL")
    .action(runQuery);
  withDataSource(add("cache:clear", "empty the query result cache")).action(clearCache);
  add("entity:create", "write an empty entity")
    .argument("<path>", "its folder and name")
    .action(createEntity);
  add("subscriber:create", "write an empty subscriber")
    .argument("<path>", "its folder and name")
    .action(createSubscriber);
  add("version", "print the version").action(() => console.log(version));
  return root;
}

/** Runs the command line, and sets the exit code. `argv` is without node and the script. */
export async function main(argv: string[]): Promise<void> {
  try {
    const args = argv.map((arg) => arg.replace(/^--[a-z-]+/, (flag) => ALIASES.get(flag) ?? flag));
    await program().parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : USAGE;
    else {
      report(error);
      process.exitCode = 1;
    }
  }
  // The application's files may have opened something that would keep the process alive.
  process.stdout.write("", () => setTimeout(() => process.exit(), 200).unref());
}

/** Our own errors say all there is to say. A fault in the application's code needs its stack. */
function report(error: unknown): void {
  const foreign = error instanceof OrmError ? error.cause : error;
  if (error instanceof OrmError) complain(error.message);
  if (foreign === undefined || foreign instanceof OrmError) return;
  const isBug = foreign instanceof Error && !("code" in foreign);
  if (isBug || !(error instanceof OrmError)) console.error(foreign);
}
