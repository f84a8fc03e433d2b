import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, it } from "vitest";
import { succeed, tool } from "./tools";

const app = inject("app");

it("passes publint", async () => {
  expect(await succeed(app, [tool("publint"), "run", inject("tarball"), "--strict"])).not.toMatch(
    /Errors|Warnings/,
  );
});

it("has the right types under every module resolution", async () => {
  const entries = [".", "querier", "query-builder/QueryPartialEntity"];
  const report = await succeed(app, [tool("attw"), inject("tarball"), "--entrypoints", ...entries]);
  expect(report).toContain("No problems found");
});

it("holds the build and no sources", () => {
  const files = readdirSync(join(app, "node_modules/ironloom")).filter((file) => file !== "README.md");
  expect(files).toEqual([
    "LICENSE",
    "bin",
    "cli.js",
    "dist",
    "index.d.ts",
    "index.js",
    expect.stringMatching(/^ironloom\..+\.node$/),
    "package.json",
  ]);
});

it.each(["ironloom", "typeorm"])("installs the command %s", async (command) => {
  expect(await succeed(app, [join(app, "node_modules/.bin", command), "--help"])).toContain("migration:run");
});
