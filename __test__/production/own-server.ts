import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, closeSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataSource, type DataSourceOptions } from "ironloom";
import { afterAll, beforeAll, describe, onTestFinished, vi } from "vitest";
import { availableDatabases, FAMILIES, type ServerFamily } from "../support/selection";
import { type Row, runOnce } from "../support/stock-drivers";
import { findProgram, freePort, unprivilegedUser } from "../support/throwaway-servers";

export interface Recipe {
  readonly family: ServerFamily;
  readonly programs: readonly string[];
  /** Fills the server's folder, and gives the command that starts it. */
  prepare(server: OwnServer): Promise<string[]> | string[];
  /** The signal that ends the server and its children at once, as a crash would. */
  readonly crashSignal: NodeJS.Signals;
}

/** A server on a loopback port of its own, which a test may stop and start. Create it in a `describe` body. */
export class OwnServer {
  readonly family: ServerFamily;
  folder = "";
  port = 0;
  #command: string[] = [];
  #child: ChildProcess | undefined;

  constructor(private readonly recipe: Recipe) {
    this.family = recipe.family;
    beforeAll(async () => {
      this.folder = mkdtempSync(join(tmpdir(), "ironloom-own-"));
      this.port = await freePort();
      this.#command = await recipe.prepare(this);
      await this.start();
    });
    afterAll(async () => {
      await this.crash();
      rmSync(this.folder, { recursive: true, force: true });
    });
  }

  get credentials(): { host: string; port: number; username: string; database: string } {
    const database = this.family === "postgres" ? "postgres" : "test";
    return { host: "127.0.0.1", port: this.port, username: "root", database };
  }

  get url(): string {
    return `${this.family}://root@127.0.0.1:${this.port}/${this.credentials.database}`;
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  options(extra: object = {}): DataSourceOptions {
    return { type: this.family, ...this.credentials, ...extra } as DataSourceOptions;
  }

  /** A data source that lasts until the end of the test. */
  async open(extra: object = {}): Promise<DataSource> {
    const source = await new DataSource(this.options(extra)).initialize();
    onTestFinished(async () => void (source.isInitialized && (await source.destroy())));
    return source;
  }

  /** Runs statements through the stock driver, and gives the rows of the last. */
  outside(...statements: string[]): Promise<Row[]> {
    return runOnce(this.family, this.url, ...statements);
  }

  /** Runs a program as the server's user, who is given the folder first. */
  run(program: string, ...args: string[]): void {
    execFileSync(findProgram(program)!, args, { ...this.#handOver(), stdio: "pipe" });
  }

  async start(): Promise<void> {
    const [program, ...args] = this.#command;
    const log = openSync(this.path("log"), "a");
    this.#child = spawn(findProgram(program!)!, args, { ...this.#handOver(), stdio: ["ignore", log, log] });
    closeSync(log);
    await vi
      .waitFor(() => this.outside("SELECT 1"), { timeout: 60_000, interval: 50 })
      .catch((cause: unknown) => {
        throw new Error(`${program} did not start:\n${readFileSync(this.path("log"), "utf8")}`, { cause });
      });
  }

  async crash(): Promise<void> {
    const child = this.#child;
    if (child?.kill(this.recipe.crashSignal)) await once(child, "exit");
  }

  #handOver(): { cwd: string; uid?: number; gid?: number } {
    const user = unprivilegedUser();
    if (user)
      for (const name of ["", ...readdirSync(this.folder)]) chownSync(this.path(name), user.uid, user.gid);
    return { ...user, cwd: this.folder };
  }
}

/** Declares `suite` if the recipe's family is being tested. It says so if a program is missing. */
export function withServer(name: string, recipe: Recipe, suite: (server: OwnServer) => void): void {
  if (!availableDatabases().some((database) => FAMILIES[database] === recipe.family)) return;
  const missing = recipe.programs.filter((program) => !findProgram(program));
  if (missing.length > 0) {
    const message = `The tests of "${name}" cannot run without ${missing.join(", ")}.`;
    if (process.env.CI) throw new Error(message);
    return console.warn(message);
  }
  describe(name, () => {
    suite(new OwnServer(recipe));
  });
}
