export { type Outcome, PROJECT_ROOT, run, runScript } from "./run-node";
export type { DatabaseName, Family } from "./selection";
export { openStockSession, type StockSession } from "./stock-drivers";
export { eachDatabase, type TestDatabase } from "./test-database";
