import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, it } from "vitest";
import { eachDatabase } from "../../support";
import { succeed } from "./tools";

const nest = inject("nest");

function jest(folder: string, options: object): Promise<string> {
  const config = JSON.stringify({ roots: [folder], transform: {}, testTimeout: 30_000 });
  const flags = ["--config", config, "--runInBand", "--logHeapUsage"];
  // Without the second flag V8 itself keeps each file's compiled code.
  const node = [process.execPath, "--expose-gc", "--no-compilation-cache"];
  return succeed(nest, [...node, "node_modules/jest/bin/jest.js", ...flags], {
    OPTIONS: JSON.stringify(options),
  });
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  it("takes and gives values of the test's own realm", async () => {
    expect(await jest("realm", db.options())).toMatch(/Tests: +3 passed, 3 total/);
  });
});

it("keeps the heap flat over 50 test files", async () => {
  mkdirSync(join(nest, "many"));
  for (let n = 0; n < 50; n++)
    copyFileSync(join(nest, "realm/realm.test.js"), join(nest, `many/${n}.test.js`));
  const report = await jest("many", { type: "sqlite", database: ":memory:" });

  const heaps = Array.from(report.matchAll(/(\d+) MB heap size/g), (match) => Number(match[1]));
  expect(heaps).toHaveLength(50);
  // One retained copy of the package is several megabytes.
  expect(Math.min(...heaps.slice(-10)) - Math.min(...heaps.slice(5, 15)), heaps.join()).toBeLessThan(15);
});
