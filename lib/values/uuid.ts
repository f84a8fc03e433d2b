import { randomUUID } from "node:crypto";

let lastTick = 0;

/** Starts with the time, so new keys land at the end of an index. Those of one process sort in the order made. */
export function uuidV7(): string {
  // A tick is 1/4096 ms: 12 bits count within the millisecond. Counting from 2020 keeps it a safe integer.
  lastTick = Math.max(lastTick + 1, (Date.now() - EPOCH) * 4096);
  const time = (Math.floor(lastTick / 4096) + EPOCH).toString(16).padStart(12, "0");
  const count = (lastTick % 4096).toString(16).padStart(3, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${count}${randomUUID().slice(18)}`;
}

const EPOCH = Date.UTC(2020, 0);

export function uuidV4(): string {
  return randomUUID();
}
