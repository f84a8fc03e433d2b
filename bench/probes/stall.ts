import { setTimeout as sleep } from "node:timers/promises";
import type { Operations } from "../contenders/contender";
import { checkRange } from "../workloads";

export const STALL_ROWS = 100_000;

/** The longest gap, in milliseconds, between ticks of a 1 ms timer during one large read. */
export async function stall(operations: Operations): Promise<number> {
  gc!();
  let longest = 0;
  let last = performance.now();
  const timer = setInterval(() => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }, 1);
  const rows = await operations.range(0, STALL_ROWS);
  await sleep(2);
  clearInterval(timer);
  checkRange(rows.slice(-1_000), STALL_ROWS - 1_000, 1_000);
  return longest;
}
