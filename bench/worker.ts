// One contender in a process of its own, so that it shares no heap and no compiled code with another.
import {
  CONTENDERS,
  type ContenderName,
  type Operations,
  type Session,
  type Target,
} from "./contenders/contender";
import { serve } from "./probes/http-service";
import { soak, stream } from "./probes/memory";
import { stall } from "./probes/stall";
import { startup } from "./probes/startup";
import { jsThreadMicroseconds, peakMegabytes, processMicroseconds } from "./usage";
import { type Task, WORKLOADS } from "./workloads";

export interface Round {
  operations: number;
  seconds: number;
  jsMicroseconds: number;
  cpuMicroseconds: number;
}

let session: Session | undefined;
let task: Task | undefined;
let issued = 0;

const operations = (): Operations => session as Operations;

const calls = {
  async open(contender: ContenderName, target: Target): Promise<void> {
    session = await CONTENDERS[contender].open(target);
  },

  /** Keeps the workload in flight for `milliseconds` or `most` operations, then checks the last answer. */
  async round(workload: string, milliseconds: number, most = Number.MAX_SAFE_INTEGER): Promise<Round> {
    const { atOnce, start } = WORKLOADS[workload];
    const { run, check } = (task ??= await start(operations()));
    const cpuBefore = processMicroseconds();
    const [issuedBefore, jsBefore, started] = [issued, jsThreadMicroseconds(), performance.now()];
    const lane = async (): Promise<[unknown, number]> => {
      for (;;) {
        const n = issued++;
        const answer = await run(n);
        if (performance.now() - started >= milliseconds || issued - issuedBefore >= most) return [answer, n];
      }
    };
    const [last] = await Promise.all(Array.from({ length: atOnce }, lane));
    const seconds = (performance.now() - started) / 1e3;
    const jsMicroseconds = jsThreadMicroseconds() - jsBefore;
    const cpuMicroseconds = processMicroseconds() - cpuBefore;
    await check?.(...last);
    return { operations: issued - issuedBefore, seconds, jsMicroseconds, cpuMicroseconds };
  },

  peakMegabytes,
  serve: () => serve(operations()),
  stall: () => stall(operations()),
  soak,
  startup,
  stream,

  async close(): Promise<void> {
    await session?.close();
  },
};

export type Calls = typeof calls;

process.on("message", async ([name, ...args]: [keyof Calls, ...unknown[]]) => {
  // A failure goes unhandled on purpose: it ends the process, with its stack on the terminal.
  process.send!({ answer: await (calls[name] as (...values: unknown[]) => unknown)(...args) });
});
process.on("disconnect", () => process.exit());
