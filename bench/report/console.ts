import type { ContenderName, Database } from "../contenders/contender";
import { WORKLOADS } from "../workloads";
import { ratio, type Standing } from "./results";

export function printFigures(database: Database, name: string, standing: Standing): void {
  const goal = WORKLOADS[name]?.goal?.[database];
  console.log(`${database} ${name}${goal ? ` (goal ${goal}×)` : ""}`);
  for (const [contender, { spread, ...figures }] of Object.entries(standing)) {
    const multiple = ratio(standing, contender as ContenderName);
    const cells = [
      contender.padEnd(22),
      multiple ? `${multiple.toFixed(2)}×`.padStart(7) : "",
      spread === undefined ? "" : `±${Math.round(spread * 100)}%`.padStart(4),
      ...Object.entries(figures).map(([figure, value]) => `${figure} ${String(value).padEnd(6)}`),
    ];
    console.log(`  ${cells.filter(Boolean).join("  ").trimEnd()}`);
  }
}
