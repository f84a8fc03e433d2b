// The `ts` blocks of each page form one program. A block fenced as `ts fragment` is left out.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { globSync } from "tinyglobby";
import { afterAll, beforeAll, expect, it } from "vitest";
import { PROJECT_ROOT, run } from "../support";

const IMPORT = /^import\s+(?:type\s+)?(?:\{([^}]*)\}\s+from\s+("[^"]+")|[^;]*);.*$/gm;

const pages = globSync(["README.md", "docs/*.md"], { cwd: PROJECT_ROOT })
  .sort()
  .map((path) => {
    const text = readFileSync(join(PROJECT_ROOT, path), "utf8");
    const blocks = Array.from(text.matchAll(/^```(?:ts|typescript)\n([^]*?)^```/gm), (match) => match[1]);
    return { path, name: basename(path, ".md"), text, blocks };
  });
const runnable = pages.filter(({ blocks }) => blocks.length > 0);

/** Imports are merged at the top. Each block is a scope inside the one before, so it may declare a name again. */
function toProgram(blocks: string[]): string {
  const imports = new Set<string>();
  const bodies = blocks.map((block) =>
    block
      .replace(IMPORT, (statement, names: string | undefined, from: string) => {
        if (names === undefined) imports.add(statement);
        for (const name of names?.match(/[^,\s][^,]*/g) ?? []) {
          imports.add(`import { ${name.trim().replace(/^type /, "")} } from ${from};`);
        }
        return "";
      })
      .replace(/^export (default )?/gm, ""),
  );
  return `${[...imports].join("\n")}\n{\n${bodies.join("{\n")}${"}".repeat(bodies.length)}\n`;
}

const folder = mkdtempSync(join(tmpdir(), "ironloom-manual-"));
let typeErrors: string[];

beforeAll(async () => {
  mkdirSync(join(folder, "node_modules"));
  const packages = {
    ironloom: ".",
    typeorm: ".",
    "sql-template-tag": "node_modules/sql-template-tag",
    "@types": "node_modules/@types",
  };
  for (const [name, path] of Object.entries(packages))
    symlinkSync(join(PROJECT_ROOT, path), join(folder, "node_modules", name));
  for (const { name, blocks } of runnable) writeFileSync(join(folder, `${name}.mts`), toProgram(blocks));

  const compilerOptions = {
    target: "es2022",
    lib: ["es2023", "esnext.disposable"],
    module: "node16",
    types: ["node"],
    strict: true,
    strictPropertyInitialization: false,
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    useDefineForClassFields: false,
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  typeErrors = (
    await run(join(PROJECT_ROOT, "node_modules/.bin/tsc"), ["--pretty", "false"], { cwd: folder })
  ).stdout.split("\n");
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

it.each(runnable)("compiles and runs the examples of $path", async ({ name }) => {
  const { status, stderr } = await run(process.execPath, [`${name}.mjs`], { cwd: folder });
  expect.soft(status, stderr).toBe(0);
  expect(typeErrors.filter((line) => line.startsWith(`${name}.mts`))).toEqual([]);
});

it("links only to files that exist", () => {
  const broken = pages.flatMap(({ path, text }) =>
    Array.from(
      text.replace(/```[^]*?```|`[^`\n]*`/g, "").matchAll(/\]\((?!https?:)([^)#]+)/g),
      (match) => match[1],
    )
      .filter((target) => !existsSync(join(PROJECT_ROOT, dirname(path), target)))
      .map((target) => `${path}: ${target}`),
  );
  expect(broken).toEqual([]);
});
