import { join } from "node:path";
import { expect } from "vitest";
import { PROJECT_ROOT, run } from "../../support";

/** A command of the checkout's development dependencies. */
export function tool(name: string): string {
  return join(PROJECT_ROOT, "node_modules/.bin", name);
}

/** Runs a program that must succeed, and gives what it printed to either stream. */
export async function succeed(
  cwd: string,
  [program, ...args]: string[],
  env: Record<string, string> = {},
): Promise<string> {
  const { status, stdout, stderr } = await run(program, args, { cwd, env, timeout: 590_000 });
  expect(status, stdout + stderr).toBe(0);
  return (stdout + stderr).trim();
}
