import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { sleep } from "../engine/timers";
import type { DataSource } from "../data-source/data-source";
import { InvalidConfigError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import { loadModule } from "../metadata/load-classes";
import { enableTypeScript } from "./typescript-loader";

export interface DataSourceFlag {
  dataSource: string;
}

const EXTENSIONS = ["", ".js", ".ts", ".cjs", ".mjs", ".cts", ".mts"];

/** By its members, since a project may hold the package twice: under its own name and as "typeorm". */
function isDataSource(value: unknown): value is DataSource {
  const { initialize, poolStats } = Object(value) as Partial<DataSource>;
  return typeof initialize === "function" && typeof poolStats === "function";
}

async function load(path: string): Promise<DataSource> {
  const file = EXTENSIONS.map((extension) => resolve(path + extension)).find((candidate) =>
    existsSync(candidate),
  );
  if (!file) throw new InvalidConfigError(`The data source file "${resolve(path)}" does not exist.`);
  if (/\.[cm]?ts$/.test(file)) await enableTypeScript(file);
  let exported: unknown[];
  try {
    const module = await loadModule(file);
    exported = await Promise.all(isDataSource(module) ? [module] : Object.values(Object(module)));
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new OrmError(`Unable to load "${file}": ${reason}`, "ORM_INVALID_CONFIG", { cause });
  }
  const [found, ...others] = new Set(exported.filter(isDataSource));
  if (found && others.length === 0) return found;
  throw new InvalidConfigError(
    `"${file}" must export one DataSource, but exports ${found ? others.length + 1 : "none"}.`,
  );
}

/** Opens the data source without any of the changes that it would make when an application starts. */
export async function withDataSource<T>(
  flags: DataSourceFlag,
  work: (dataSource: DataSource) => Promise<T>,
): Promise<T> {
  const dataSource = await load(flags.dataSource);
  // The file may have begun to open it.
  while (dataSource["isInitializing"]) await sleep(10);
  dataSource.setOptions({ synchronize: false, migrationsRun: false, dropSchema: false });
  if (!dataSource.isInitialized) await dataSource.setOptions({ subscribers: [] }).initialize();
  try {
    return await work(dataSource);
  } finally {
    if (dataSource.isInitialized) await dataSource.destroy();
  }
}
