#!/usr/bin/env node
// At the root because applications run it by path: `ts-node node_modules/typeorm/cli.js`.
require("./dist/cli/main.js").main(process.argv.slice(2));
