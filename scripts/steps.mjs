// Plain JavaScript with no dependencies, since these steps run on a fresh clone.
import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** Runs a program, and ends this process if it fails. Gives its output if `capture` is set. */
export function run(program, args, { cwd = root, env = {}, capture = false } = {}) {
  const { error, status, stdout } = spawnSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["inherit", capture ? "pipe" : "inherit", "inherit"],
    encoding: "utf8",
    maxBuffer: 1 << 28,
    shell: program === "npm" && process.platform === "win32",
  });
  if (error?.code === "ENOENT" && program === "cargo") {
    console.error(
      "Ironloom's engine is built with Rust, and cargo is not on the PATH. See https://rustup.rs.",
    );
  } else if (error) {
    console.error(`${program} could not be run: ${error.message}`);
  }
  if (status !== 0) process.exit(status ?? 1);
  return stdout;
}

export function node(script, args = [], options = {}) {
  run(process.execPath, [join(root, script), ...args], options);
}

export function tsc(project) {
  node("node_modules/typescript/bin/tsc", ["-p", project]);
}

export function installDependencies(folder = ".") {
  const cwd = join(root, folder);
  if (existsSync(join(cwd, "node_modules"))) return;
  // This npm inherits the flags of the one that runs us, and must not write where `npm pack` prints its result.
  run("npm", ["ci", "--ignore-scripts", "--include=dev", "--no-dry-run", "--no-global"], {
    cwd,
    capture: true,
  });
}

/** better-sqlite3 is built only when tests or benchmarks need it: an install from git should not wait for it. */
export function buildStockSqlite(folder, env) {
  const cwd = join(root, folder, "node_modules/better-sqlite3");
  if (!existsSync(join(cwd, "build/Release/better_sqlite3.node")))
    run("npm", ["run", "install"], { cwd, env });
}

/** Whether this checkout has had a release build, which a debug build should not displace. */
export function hasReleaseBuild() {
  return existsSync(join(process.env.CARGO_TARGET_DIR ?? join(root, "target"), "release"));
}

export function buildLibrary() {
  installDependencies();
  rmSync(join(root, "dist"), { recursive: true, force: true });
  // No record is left, so that a later `tsc` writes every file again and leaves no stale bundle.
  node("node_modules/typescript/bin/tsc", ["--incremental", "false", "--tsBuildInfoFile", "null"]);
  node("node_modules/rolldown/bin/cli.mjs", ["--config"], { capture: true });
}

/** Builds lib/ and the engine, and gives the engine's path under cargo's target folder. */
export function build(profile) {
  if (profile !== "debug" && profile !== "release")
    throw new Error(`No build profile is called "${profile}".`);
  buildLibrary();
  const flags = ["--locked", "--message-format=json-render-diagnostics"];
  const messages = run("cargo", ["build", ...flags, ...(profile === "release" ? ["--release"] : [])], {
    capture: true,
  });
  const library = messages
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .findLast((message) => message.target?.kind.includes("cdylib"))
    .filenames.find((file) => /\.(so|dylib|dll)$/.test(file));
  return copyLibrary(library, `${library}.node`);
}

function copyLibrary(from, to) {
  // Writing over a library in place would crash any process that has it loaded.
  copyFileSync(from, `${to}.new`);
  renameSync(`${to}.new`, to);
  return to;
}

/** Puts the engine where the package looks for it. */
export function place(engine) {
  const { platformName } = createRequire(import.meta.url)("../dist/engine/addon-loader.js");
  copyLibrary(engine, join(root, `ironloom.${platformName()}.node`));
}
