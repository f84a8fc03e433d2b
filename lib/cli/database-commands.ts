import { inspect } from "node:util";
import { InvalidConfigError } from "../errors/input-errors";
import type { Query } from "../schema/sql-in-memory";
import { type DataSourceFlag, withDataSource } from "./load-data-source";
import { counted, paint } from "./terminal";

export function printQueries(queries: readonly Query[]): void {
  for (const { query, parameters, destroys = [] } of queries) {
    for (const loss of destroys) console.log(paint("red", `-- DESTRUCTIVE: ${loss.replaceAll(/\s+/g, " ")}`));
    // A view's expression may end in a comment.
    const end = /--[^\n]*$/.test(query) ? "\n;" : ";";
    console.log(
      `${query}${end}${parameters ? paint("dim", ` -- PARAMETERS: ${JSON.stringify(parameters)}`) : ""}`,
    );
  }
}

export function logSchema(flags: DataSourceFlag): Promise<void> {
  return withDataSource(flags, async ({ driver }) => {
    const { upQueries } = await driver.createSchemaBuilder().log();
    if (upQueries.length === 0) console.log("-- The schema is up to date.");
    printQueries(upQueries);
  });
}

export function syncSchema(flags: DataSourceFlag & { allowDataLoss?: boolean }): Promise<void> {
  return withDataSource(flags, async ({ driver }) => {
    const builder = driver.createSchemaBuilder();
    const { upQueries } = await builder.log();
    await builder.build({ allowDataLoss: flags.allowDataLoss });
    printQueries(upQueries);
    console.log(
      upQueries.length === 0 ? "The schema is up to date." : `Ran ${counted(upQueries.length, "statement")}.`,
    );
  });
}

export function dropSchema(flags: DataSourceFlag): Promise<void> {
  return withDataSource(flags, async (dataSource) => {
    await dataSource.dropDatabase();
    console.log("Dropped every table and view.");
  });
}

export function runQuery(query: string, flags: DataSourceFlag): Promise<void> {
  return withDataSource(flags, async (dataSource) => {
    await using runner = dataSource.createQueryRunner();
    const { records, affected } = await runner.query(query, [], true);
    if (records.length > 0)
      console.log(inspect(records, { depth: null, maxArrayLength: null, maxStringLength: null }));
    console.log(
      records.length > 0 || !affected
        ? counted(records.length, "row")
        : `${counted(affected, "row")} affected`,
    );
  });
}

export function clearCache(flags: DataSourceFlag): Promise<void> {
  return withDataSource(flags, async ({ queryResultCache }) => {
    if (!queryResultCache)
      throw new InvalidConfigError(`There is no cache to clear: the data source has no "cache" option.`);
    await queryResultCache.clear();
    console.log("Cleared the cache.");
  });
}
