import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { globSync } from "tinyglobby";
import type { ServerFamily } from "./selection";
import { runOnce } from "./stock-drivers";

export interface ThrowawayServer {
  readonly url: string;
  stop(): Promise<void>;
}

interface Recipe {
  readonly installer: string;
  readonly server: string;
  readonly stopSignal: NodeJS.Signals;
  install(data: string): string[];
  serve(data: string, port: number): string[];
  /** Arguments that give up durability for speed. */
  readonly haste: string[];
  url(port: number): string;
}

const RECIPES: Record<ServerFamily, Recipe> = {
  postgres: {
    installer: "initdb",
    server: "postgres",
    stopSignal: "SIGINT",
    install: (data) => ["-D", data, "-U", "root", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"],
    serve: (data, port) => ["-D", data, "-p", String(port), "-h", "127.0.0.1", "-k", data],
    haste: ["-c", "fsync=off", "-c", "full_page_writes=off"],
    url: (port) => `postgres://root@127.0.0.1:${port}/postgres`,
  },
  mysql: {
    installer: "mariadb-install-db",
    server: "mariadbd",
    stopSignal: "SIGKILL",
    install: (data) => ["--no-defaults", `--datadir=${data}`, "--auth-root-authentication-method=normal"],
    serve: (data, port) => [
      "--no-defaults",
      `--datadir=${data}`,
      `--port=${port}`,
      `--socket=${join(data, "socket")}`,
      "--bind-address=127.0.0.1",
      "--character-set-server=utf8mb4",
    ],
    haste: ["--innodb-flush-log-at-trx-commit=0", "--debug-no-sync"],
    url: (port) => `mysql://root@127.0.0.1:${port}/mysql`,
  },
};

/** Starts a server on a free loopback port from the installed binaries. Undefined if there are none. */
export async function startServer(
  family: ServerFamily,
  durable = false,
): Promise<ThrowawayServer | undefined> {
  const recipe = RECIPES[family];
  const [installer, program] = [recipe.installer, recipe.server].map(findProgram);
  if (!installer || !program) return undefined;

  const folder = mkdtempSync(join(tmpdir(), `ironloom-${family}-`));
  const data = join(folder, "data");
  const log = join(folder, "log");
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  execFileSync(installer, recipe.install(data), { ...user, cwd: folder, stdio: "pipe" });

  const port = await freePort();
  const output = openSync(log, "w");
  const child = spawn(program, [...recipe.serve(data, port), ...(durable ? [] : recipe.haste)], {
    ...user,
    cwd: folder,
    stdio: ["ignore", output, output],
  });
  const exited = once(child, "exit");
  const server = {
    url: recipe.url(port),
    async stop() {
      child.kill(recipe.stopSignal);
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };

  for (let attempt = 0; attempt < 600 && child.exitCode === null; attempt++) {
    if (await runOnce(family, server.url, "SELECT 1").catch(() => false)) return server;
    await sleep(100);
  }
  const said = readFileSync(log, "utf8");
  await server.stop();
  throw new Error(`${program} did not start:\n${said}`);
}

export function findProgram(name: string): string | undefined {
  const debianFolders = globSync("*/bin", {
    cwd: "/usr/lib/postgresql",
    onlyDirectories: true,
    absolute: true,
  });
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...debianFolders, "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** Neither server agrees to run as root. */
export function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
