import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem, type as systemName } from "node:os";
import { join } from "node:path";
import type { ContenderName, Database } from "../contenders/contender";
import type { Figures } from "../measurements";

/** Every contender's figures for one measurement on one database. They come from one run. */
export type Standing = Partial<Record<ContenderName, Figures>>;

export interface Results {
  machine: string;
  servers: Partial<Record<Database, string>>;
  libraries: Record<string, string>;
  figures: Record<string, Partial<Record<Database, Standing>>>;
}

export const DATABASE_TITLES: Record<Database, string> = {
  postgres: "PostgreSQL",
  mariadb: "MariaDB",
  sqlite: "SQLite",
};

// This code runs from bench/dist.
export const BENCH_FOLDER = join(__dirname, "..");
const FILE = join(BENCH_FOLDER, "results.json");
const LIBRARIES = ["typeorm", "drizzle-orm", "kysely", "pg", "postgres", "mysql2", "better-sqlite3"];

export function emptyResults(): Results {
  return { machine: "", servers: {}, libraries: {}, figures: {} };
}

export function readResults(): Results {
  return existsSync(FILE) ? JSON.parse(readFileSync(FILE, "utf8")) : emptyResults();
}

/** Stamps the results with this machine and the installed versions, and writes them. */
export function saveResults(results: Results): Results {
  const memory = Math.round(totalmem() / 2 ** 30);
  const machine = `${availableParallelism()} cores (${cpus()[0].model}), ${memory} GiB, ${systemName()}, Node ${process.versions.node}`;
  const versionOf = (name: string): string =>
    JSON.parse(readFileSync(join(BENCH_FOLDER, "node_modules", name, "package.json"), "utf8")).version;
  const stamped = {
    ...results,
    machine,
    libraries: Object.fromEntries(LIBRARIES.map((name) => [name, versionOf(name)])),
  };
  const oneLineEach = JSON.stringify(stamped, null, 2).replace(/\{[^{}]*\}/g, (leaf) =>
    leaf.replace(/\s+/g, " "),
  );
  writeFileSync(FILE, `${oneLineEach}\n`);
  return stamped;
}

/** A contender's throughput as a multiple of TypeORM's. */
export function ratio(standing: Standing | undefined, contender: ContenderName): number | undefined {
  const [own, base] = [standing?.[contender]?.perSecond, standing?.typeorm?.perSecond];
  return own && base && own / base;
}

/** The contender of `names` with the highest throughput. */
export function fastest(
  standing: Standing | undefined,
  names: readonly ContenderName[],
): ContenderName | undefined {
  const rate = (name: ContenderName): number => standing?.[name]?.perSecond ?? 0;
  return names.filter(rate).sort((a, b) => rate(b) - rate(a))[0];
}
