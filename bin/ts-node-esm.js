#!/usr/bin/env node
// A loader can be chosen only when Node starts.
const { spawnSync } = require("node:child_process");

const args = [
  "--loader",
  "ts-node/esm",
  "--no-warnings",
  require.resolve("../cli.js"),
  ...process.argv.slice(2),
];
process.exitCode = spawnSync(process.execPath, args, { stdio: "inherit" }).status ?? 1;
