import assert from "node:assert/strict";
import { type ContenderName, type Database, type ENTITY_ORMS, RAW_DRIVERS } from "./contenders/contender";
import { newItem } from "./data";
import type { Bench } from "./database";
import { load } from "./probes/http-service";
import { STALL_ROWS } from "./probes/stall";
import { median, rounded, spread } from "./statistics";
import type { Round } from "./worker";
import { interleaved, withFreshWorker, withWorkers, type WorkerProcess } from "./worker-process";
import { asItem, WORKLOADS } from "./workloads";

export interface Effort {
  readonly rounds: number;
  readonly milliseconds: number;
  /** The longest warm-up, for each contender. */
  readonly warmUpMilliseconds: number;
  readonly soakQueries: number;
}

/** One contender's named figures. */
export type Figures = Record<string, number>;

export interface Measurement {
  readonly contenders: readonly ContenderName[];
  readonly items?: number;
  /** A long measurement runs on other databases only when it is asked for by name. */
  readonly usualDatabase?: Database;
  /** Gives the figures of each of `contenders`, in order. */
  take(bench: Bench, contenders: ContenderName[], effort: Effort): Promise<Figures[]>;
}

/** Runs a round, and has the witness confirm whatever it claims to have written. */
async function auditedRound(
  bench: Bench,
  worker: WorkerProcess,
  name: string,
  milliseconds: number,
): Promise<Round> {
  const { inserts } = WORKLOADS[name];
  if (!inserts) return worker.call("round", name, milliseconds);

  const single = async (sql: string) => (await bench.witness.query(sql))[0];
  const tallied = async (): Promise<number> => Number((await single("SELECT sum(score) AS n FROM tally")).n);
  await bench.emptySink();
  const before = await tallied();
  const round = await worker.call("round", name, milliseconds);

  assert.equal(Number((await single("SELECT count(*) AS n FROM sink")).n), round.operations * inserts);
  const last = await single("SELECT * FROM sink ORDER BY id DESC LIMIT 1");
  assert.deepEqual(asItem(last), { id: last.id, ...newItem(inserts) });
  assert.equal((await tallied()) - before, name === "transaction" ? round.operations : 0);
  return round;
}

function throughput(name: string): Measurement["take"] {
  return (bench, contenders, { rounds, milliseconds, warmUpMilliseconds }) =>
    withWorkers(contenders, bench.target, async (workers) => {
      const { warmUp, writes } = WORKLOADS[name];
      const warm = (worker: WorkerProcess, limit: number) => worker.call("round", name, limit, warmUp);
      if (writes) for (const worker of workers) await warm(worker, warmUpMilliseconds);
      else await Promise.all(workers.map((worker) => warm(worker, warmUpMilliseconds * workers.length)));
      const samples = await interleaved(workers, rounds, (worker) =>
        auditedRound(bench, worker, name, milliseconds),
      );
      return Promise.all(
        samples.map(async (taken, index) => {
          const rates = taken.map((round) => round.operations / round.seconds);
          return {
            perSecond: median(rates),
            spread: spread(rates),
            jsMicroseconds: median(taken.map((round) => round.jsMicroseconds / round.operations)),
            cpuMicroseconds: median(taken.map((round) => round.cpuMicroseconds / round.operations)),
            peakMegabytes: await workers[index].call("peakMegabytes"),
          };
        }),
      );
    });
}

const http: Measurement["take"] = (bench, contenders, { rounds, milliseconds, warmUpMilliseconds }) =>
  withWorkers(contenders, bench.target, async (workers) => {
    const ports = await Promise.all(workers.map((worker) => worker.call("serve")));
    for (const port of ports) await load(port, warmUpMilliseconds);
    const samples = await interleaved(ports, rounds, (port) => load(port, 2 * milliseconds));
    return samples.map((taken) => {
      const rates = taken.map((round) => round.perSecond);
      return {
        perSecond: median(rates),
        spread: spread(rates),
        p99Milliseconds: median(taken.map((round) => round.p99)),
      };
    });
  });

const durations = (samples: number[][]): Figures[] =>
  samples.map((taken) => ({ milliseconds: median(taken), spread: spread(taken) }));

const stall: Measurement["take"] = (bench, contenders, { rounds }) =>
  withWorkers(contenders, bench.target, async (workers) =>
    durations(await interleaved(workers, Math.min(rounds, 5), (worker) => worker.call("stall"))),
  );

const startup: Measurement["take"] = async ({ target }, contenders, { rounds }) =>
  durations(
    await interleaved(contenders as (keyof typeof ENTITY_ORMS)[], rounds, (contender) =>
      withFreshWorker(contender, (worker) => worker.call("startup", contender, target)),
    ),
  );

const stream: Measurement["take"] = async (bench) => {
  await bench.fillArchive();
  const added = (rows: number) =>
    withFreshWorker("ironloom", (worker) => worker.call("stream", bench.target, rows));
  return [{ megabytesFor100k: await added(100_000), megabytesFor1m: await added(1_000_000) }];
};

const soak: Measurement["take"] = async ({ target }, _, { soakQueries }) => {
  const memory = await withFreshWorker("ironloom", (worker) => worker.call("soak", target, soakQueries));
  return [
    {
      queries: soakQueries,
      megabytesAtFifth: memory[1],
      megabytesAtHalf: memory[4],
      megabytesAtEnd: memory[9],
    },
  ];
};

export const MEASUREMENTS: Record<string, Measurement> = {
  ...Object.fromEntries(
    Object.entries(WORKLOADS).map(([name, { contenders, items }]) => [
      name,
      { contenders, items, take: throughput(name) },
    ]),
  ),
  http: { contenders: ["ironloom", "typeorm", "kysely"], take: http },
  stall: { contenders: ["ironloom", "typeorm", ...RAW_DRIVERS], items: STALL_ROWS, take: stall },
  startup: { contenders: ["ironloom", "typeorm"], take: startup },
  stream: { contenders: ["ironloom"], items: 100_000, take: stream },
  soak: { contenders: ["ironloom"], usualDatabase: "postgres", take: soak },
};

export function tidy(figures: Figures): Figures {
  return Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, rounded(value)]));
}
