import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, inject, it } from "vitest";
import { PROJECT_ROOT } from "../../support";
import { succeed, tool } from "./tools";

it("installs the last commit from a git URL, building the engine", async () => {
  const project = join(inject("app"), "../from-git");
  cpSync(join(PROJECT_ROOT, "__test__/package/fixtures/app"), project, { recursive: true });

  // A copy of the checkout's compiled crates spares the install a cold build.
  const target = join(project, "../target");
  const compiled = join(process.env.CARGO_TARGET_DIR ?? join(PROJECT_ROOT, "target"), "debug");
  const filter = (path: string): boolean => !path.endsWith("incremental");
  if (existsSync(compiled))
    cpSync(compiled, join(target, "debug"), { recursive: true, preserveTimestamps: true, filter });

  const env = { IRONLOOM_PROFILE: "debug", CARGO_TARGET_DIR: target };
  await succeed(
    project,
    ["npm", "install", "--prefer-offline", `git+${pathToFileURL(join(PROJECT_ROOT, "."))}`],
    env,
  );
  expect(JSON.parse(await succeed(project, [tool("tsx"), "main.ts"]))).toMatchObject({ areInstances: true });
});
