import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { ContenderName, Target } from "./contenders/contender";
import type { Calls } from "./worker";

/** The parent's handle on a `worker.ts`. */
export class WorkerProcess {
  readonly #child = fork(join(__dirname, "worker.js"), {
    env: { ...process.env, TZ: "UTC" },
    execArgv: [...process.execArgv, "--expose-gc"],
  });
  readonly #exited = once(this.#child, "exit");

  constructor(readonly contender: ContenderName) {}

  async call<Name extends keyof Calls>(
    name: Name,
    ...args: Parameters<Calls[Name]>
  ): Promise<Awaited<ReturnType<Calls[Name]>>> {
    this.#child.send([name, ...args]);
    const reply = await Promise.race([once(this.#child, "message"), this.#exited.then(() => undefined)]);
    if (!reply) throw new Error(`${this.contender} failed in ${name}.`);
    return reply[0].answer;
  }

  async end(): Promise<void> {
    if (this.#child.connected) await this.call("close");
    if (this.#child.connected) this.#child.disconnect();
    await this.#exited;
  }
}

/** Runs `work` with a connected worker for each contender. */
export async function withWorkers<T>(
  contenders: readonly ContenderName[],
  target: Target,
  work: (workers: WorkerProcess[]) => Promise<T>,
): Promise<T> {
  const workers = contenders.map((contender) => new WorkerProcess(contender));
  try {
    await Promise.all(workers.map((worker) => worker.call("open", worker.contender, target)));
    return await work(workers);
  } finally {
    await Promise.allSettled(workers.map((worker) => worker.end()));
  }
}

/** Runs `work` with a worker that has loaded no library yet. */
export async function withFreshWorker<T>(
  contender: ContenderName,
  work: (worker: WorkerProcess) => Promise<T>,
): Promise<T> {
  const worker = new WorkerProcess(contender);
  try {
    return await work(worker);
  } finally {
    await worker.end();
  }
}

/** Measures each in turn, `rounds` times over, starting each round with another, so that drift falls on all alike. */
export async function interleaved<Subject, Sample>(
  subjects: readonly Subject[],
  rounds: number,
  measure: (subject: Subject) => Promise<Sample>,
): Promise<Sample[][]> {
  const samples = subjects.map((): Sample[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (round + turn) % subjects.length;
      samples[index].push(await measure(subjects[index]));
    }
  }
  return samples;
}
