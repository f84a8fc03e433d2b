import type { DataSource } from "../data-source/data-source";
import { postgresOptions, traitsOf } from "./families";
import { isRefusal, SchemaLink } from "./schema-link";

const EXTENSION_OF_TYPE = new Map([
  ["citext", "citext"],
  ["hstore", "hstore"],
  ["cube", "cube"],
  ["ltree", "ltree"],
  ["geometry", "postgis"],
  ["geography", "postgis"],
  ["vector", "vector"],
  ["halfvec", "vector"],
]);

function neededExtensions(dataSource: DataSource): Set<string> {
  const options = postgresOptions(dataSource);
  const needed = new Set(options.extensions);
  if (options.installExtensions === false) return needed;
  for (const { columns, exclusions } of dataSource.entityMetadatas) {
    if (exclusions.length > 0) needed.add("btree_gist");
    for (const column of columns) {
      const extension = EXTENSION_OF_TYPE.get(column.databaseType);
      if (extension) needed.add(extension);
      if (column.generationStrategy === "uuid") needed.add(options.uuidExtension ?? "uuid-ossp");
    }
  }
  return needed;
}

/** Installs the PostgreSQL extensions that the entities need. Generated migrations count on it, as under TypeORM. */
export async function installExtensions(dataSource: DataSource): Promise<void> {
  if (!traitsOf(dataSource).extensions) return;
  const needed = neededExtensions(dataSource);
  if (needed.size === 0) return;
  const link = new SchemaLink(dataSource.createQueryRunner());
  try {
    for (const name of await link.values({ kind: "extensions" })) needed.delete(name);
    for (const name of needed) {
      await link.run({ kind: "createExtension", name }).catch((error: Error) => {
        if (!isRefusal(error)) throw error;
        dataSource.logger.log(
          "warn",
          `The extension "${name}" is needed, but could not be installed: ${error.message}`,
        );
      });
    }
  } finally {
    await link.runner.release();
  }
}
