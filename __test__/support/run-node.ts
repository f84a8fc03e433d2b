import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export const PROJECT_ROOT = fileURLToPath(new URL("../../", import.meta.url));

export interface Outcome {
  /** The exit code, or the signal that ended the process. */
  status: number | string;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  timeout?: number;
}

/** Runs a program to its end, whatever its exit code. */
export function run(program: string, args: string[], options: RunOptions = {}): Promise<Outcome> {
  const { cwd = PROJECT_ROOT, env, timeout = 50_000 } = options;
  return new Promise((resolve) => {
    const settings = { cwd, env: { ...process.env, ...env }, timeout, maxBuffer: 64 << 20 };
    execFile(program, args, settings, (error, stdout, stderr) => {
      resolve({ status: error ? (error.signal ?? error.code ?? 1) : 0, stdout, stderr });
    });
  });
}

/** Runs CommonJS `source` in a new process, where `require("ironloom")` gives the built package. */
export function runScript(source: string, options: RunOptions & { flags?: string[] } = {}): Promise<Outcome> {
  return run(process.execPath, [...(options.flags ?? []), "--eval", source], options);
}
