import { existsSync, readFileSync } from "node:fs";

const MAIN_THREAD = `/proc/self/task/${process.pid}/schedstat`;
const STATUS = "/proc/self/status";

/** The JS thread's CPU time so far. Off Linux, the time that its event loop was busy. */
export function jsThreadMicroseconds(): number {
  if (!existsSync(MAIN_THREAD)) return performance.eventLoopUtilization().active * 1e3;
  // Asking for the process's time makes the kernel bring this thread's up to date.
  process.cpuUsage();
  return Number.parseInt(readFileSync(MAIN_THREAD, "utf8")) / 1e3;
}

/** The CPU time of all threads so far: the JS thread, the collector's helpers and a native engine. */
export function processMicroseconds(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

export function peakMegabytes(): number {
  // On Linux `maxRSS` starts at the parent's size.
  const own = existsSync(STATUS) ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, "utf8")) : null;
  return (own ? Number(own[1]) : process.resourceUsage().maxRSS) / 1024;
}

export function residentMegabytes(): number {
  return process.memoryUsage.rss() / 2 ** 20;
}
