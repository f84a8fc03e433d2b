import { randomBytes } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Family, type ServerFamily, URL_VARIABLES } from "./selection";
import { runOnce } from "./stock-drivers";

/** A uniquely named database, so that test files and whole runs can share a server. */
export interface ScratchDatabase {
  /** The database's name, or for SQLite its file. */
  readonly database: string;
  /** The database's URL, or for SQLite its file. */
  readonly location: string;
  create(): Promise<unknown>;
  drop(): Promise<unknown>;
}

const STATEMENTS: Record<ServerFamily, (name: string) => { create: string[]; drop: string }> = {
  postgres: (name) => ({
    create: [`CREATE DATABASE ${name}`, `ALTER DATABASE ${name} SET synchronous_commit = off`],
    drop: `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`,
  }),
  mysql: (name) => ({
    create: [`CREATE DATABASE ${name} CHARACTER SET utf8mb4`],
    drop: `SET STATEMENT lock_wait_timeout = 20 FOR DROP DATABASE IF EXISTS ${name}`,
  }),
};

export function scratchDatabase(family: Family): ScratchDatabase {
  const name = `ironloom_${randomBytes(6).toString("hex")}`;
  if (family === "sqlite") {
    const folder = join(tmpdir(), name);
    const file = join(folder, "test.sqlite");
    return {
      database: file,
      location: file,
      create: () => mkdir(folder),
      drop: () => rm(folder, { recursive: true, force: true }),
    };
  }

  const server = process.env[URL_VARIABLES[family]]!;
  const url = new URL(server);
  url.pathname = name;
  const { create, drop } = STATEMENTS[family](name);
  return {
    database: name,
    location: url.href,
    create: () => runOnce(family, server, ...create),
    drop: () => runOnce(family, server, drop),
  };
}
