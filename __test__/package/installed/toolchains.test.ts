import { copyFileSync, cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, inject, it } from "vitest";
import { PROJECT_ROOT, run } from "../../support";
import { succeed, tool } from "./tools";

const app = inject("app");
const installed = join(app, "node_modules/ironloom");
const engineFile = readdirSync(installed).find((file) => file.endsWith(".node"))!;
const node = process.execPath;

const STORY = {
  areInstances: true,
  depot: { id: 1, town: "Ghent", docks: 3, state: "shut", crates: [{ id: 1, label: "FLAX" }] },
};

async function evaluate(source: string): Promise<unknown> {
  const prelude = `import { createRequire } from "node:module"; const require = createRequire(process.cwd() + "/");`;
  return JSON.parse(await succeed(app, [node, "--input-type=module", "--eval", prelude + source]));
}

beforeAll(() => {
  mkdirSync(join(app, "node_modules/@types"));
  symlinkSync(join(PROJECT_ROOT, "node_modules/@types/node"), join(app, "node_modules/@types/node"));
});

describe("modules", () => {
  it.each(["ironloom", "ironloom/querier"])(
    "gives the same exports of %s to require and import",
    async (entry) => {
      const { count, different } = (await evaluate(`
      const [required, imported] = [require("${entry}"), await import("${entry}")];
      const names = Object.keys(required);
      console.log(JSON.stringify({ count: names.length, different: names.filter((name) => required[name] !== imported[name]) }));
    `)) as { count: number; different: string[] };
      expect(count).toBeGreaterThan(5);
      expect(different).toEqual([]);
    },
  );

  it("resolves TypeORM's deep paths", async () => {
    const outcome = await evaluate(`
      import { Column, DataSource } from "ironloom";
      import { DataSource as Deep } from "ironloom/data-source/DataSource.js";
      const { snakeCase } = require("ironloom/util/StringUtils");
      console.log(JSON.stringify([Deep === DataSource, require("ironloom/decorator/columns/Column").Column === Column, snakeCase("dueOn")]));
    `);
    expect(outcome).toEqual([true, true, "due_on"]);
  });

  it("recognises an operator from a second copy of the package, and not its JSON", async () => {
    cpSync(join(installed, "dist"), join(app, "node_modules/second-copy"), { recursive: true });
    const outcome = await evaluate(`
      import { DataSource, EntitySchema } from "ironloom";
      const Bin = new EntitySchema({ name: "Bin", columns: { id: { type: Number, primary: true } } });
      const { manager } = await new DataSource({ type: "sqlite", database: ":memory:", entities: [Bin], synchronize: true }).initialize();
      await manager.insert(Bin, [{ id: 3 }, { id: 4 }]);
      const operator = require("second-copy").MoreThan(3);
      const imitated = await manager.findBy(Bin, { id: JSON.parse(JSON.stringify(operator)) }).catch(() => "refused");
      console.log(JSON.stringify([await manager.findBy(Bin, { id: operator }), imitated]));
    `);
    expect(outcome).toEqual([[{ id: 4 }], "refused"]);
  });
});

describe("compilers", () => {
  async function compiled(outDir: string, ...flags: string[]): Promise<unknown> {
    await succeed(app, [tool("tsc"), "--outDir", outDir, ...flags]);
    return JSON.parse(await succeed(app, [node, `${outDir}/main.js`]));
  }

  it("makes the same schema and entities from legacy and standard decorators", async () => {
    const legacy = await compiled("legacy", "--emitDecoratorMetadata");
    expect(legacy).toMatchObject(STORY);
    expect(await compiled("standard", "--experimentalDecorators", "false")).toEqual(legacy);
    expect(await compiled("assigned", "--useDefineForClassFields", "false")).toEqual(legacy);
  });

  it("runs under tsx, which emits no type metadata", async () => {
    expect(JSON.parse(await succeed(app, [tool("tsx"), "main.ts"]))).toMatchObject(STORY);
  });

  it("runs under vitest", async () => {
    expect(await succeed(app, [tool("vitest"), "run", "--globals"], { NO_COLOR: "1" })).toMatch(
      /Tests +1 passed/,
    );
  });
});

describe("bundles", () => {
  const REQUIRE = `import { createRequire as r } from "node:module"; const require = r(import.meta.url);`;

  async function bundle(file: string, ...flags: string[]): Promise<string> {
    // Outside the project, where no node_modules can be found.
    const outfile = join(app, "..", file);
    await succeed(app, [
      tool("esbuild"),
      "main.ts",
      "--bundle",
      "--minify",
      "--platform=node",
      `--outfile=${outfile}`,
      ...flags,
    ]);
    return outfile;
  }

  it.each([
    ["cjs/main.cjs", []],
    ["esm/main.mjs", ["--format=esm", `--banner:js=${REQUIRE}`]],
  ])("runs %s, minified, with the engine beside it", async (file, flags) => {
    const main = await bundle(file, ...flags);
    copyFileSync(join(installed, engineFile), join(main, "..", engineFile));
    expect(JSON.parse(await succeed(tmpdir(), [node, main]))).toMatchObject(STORY);
  });

  it("names the missing engine, and takes its path from the environment", async () => {
    const main = await bundle("alone/main.cjs");
    const { status, stderr } = await run(node, [main], { cwd: tmpdir() });
    expect(status).toBe(1);
    expect(stderr).toContain(`copy ${engineFile} beside it`);

    const env = { IRONLOOM_ADDON_PATH: join(installed, engineFile) };
    expect(JSON.parse(await succeed(tmpdir(), [node, main], env))).toMatchObject(STORY);
  });
});
