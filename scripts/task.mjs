// The npm scripts. Each does all the set-up it needs.
import {
  build,
  buildStockSqlite,
  hasReleaseBuild,
  installDependencies,
  node,
  place,
  run,
  tsc,
} from "./steps.mjs";

const [name, ...args] = process.argv.slice(2);

const quickestProfile = () => (hasReleaseBuild() ? "release" : "debug");

// The tests use better-sqlite3 only as a witness, and unoptimised it compiles in seconds.
const buildWitness = () => buildStockSqlite(".", { CFLAGS: "-O0", CXXFLAGS: "-O0" });

const tasks = {
  build() {
    place(build(process.env.IRONLOOM_PROFILE ?? "release"));
  },

  demo() {
    place(build(quickestProfile()));
    node("node_modules/tsx/dist/cli.mjs", ["--tsconfig", "examples/tsconfig.json", "examples/demo.ts"]);
  },

  test() {
    const engine = build("debug");
    if (!hasReleaseBuild()) place(engine);
    buildWitness();
    // Arguments pick TypeScript tests, so with any the Rust tests are not wanted.
    if (args.length === 0) run("cargo", ["test", "--locked", "--quiet"]);
    node("node_modules/vitest/vitest.mjs", ["run", ...args], { env: { IRONLOOM_ADDON_PATH: engine } });
  },

  "test:package"() {
    place(build(quickestProfile()));
    buildWitness();
    node("node_modules/vitest/vitest.mjs", ["run", "--config", "vitest.package.config.mts", ...args]);
  },

  lint() {
    installDependencies();
    installDependencies("bench");
    run("cargo", ["fmt", "--check"]);
    node("node_modules/oxfmt/bin/oxfmt", ["--check"]);
    node("node_modules/oxlint/bin/oxlint", ["--deny-warnings"]);
    for (const project of [".", "__test__", "examples", "bench"]) tsc(project);
    run("cargo", ["clippy", "--locked", "--all-targets", "--", "--deny", "warnings"]);
  },

  bench() {
    place(build("release"));
    installDependencies("bench");
    buildStockSqlite("bench");
    node("bench/run.mjs", args);
  },
};

tasks[name]();
