#!/usr/bin/env node
require("ts-node").register();
require("../cli.js");
