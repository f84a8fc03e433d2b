import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { PROJECT_ROOT, runScript } from "../support";

async function failureWith(path: string): Promise<string> {
  const script = `
    const { DataSource } = require("ironloom");
    const connect = async () => new DataSource({ type: "sqlite", database: ":memory:" }).initialize();
    connect().catch((error) => console.log(error.code, error.message));`;
  return (await runScript(script, { env: { IRONLOOM_ADDON_PATH: path } })).stdout;
}

it("loads without an engine, and names the path that does not exist on connecting", async () => {
  const path = join(PROJECT_ROOT, "absent.node");
  expect(await failureWith(path)).toBe(
    `ORM_ADDON_NOT_FOUND IRONLOOM_ADDON_PATH names ${path}, which does not exist.\n`,
  );
});

it("names a file that is no engine", async () => {
  const path = join(PROJECT_ROOT, "LICENSE");
  expect(await failureWith(path)).toContain(
    `ORM_ADDON_NOT_FOUND Ironloom's engine at ${path} could not be loaded`,
  );
});

it("says what to do when the package was installed without being built", async () => {
  const cwd = mkdtempSync(join(tmpdir(), "ironloom-unbuilt-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  copyFileSync(join(PROJECT_ROOT, "index.js"), join(cwd, "index.js"));
  expect((await runScript('require("./index.js")', { cwd })).stderr).toContain(
    "Error: Ironloom has not been built.",
  );
});
