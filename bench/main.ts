import { parseArgs } from "node:util";
import { CONTENDERS, type ContenderName, DATABASES, runsOn } from "./contenders/contender";
import { openBench } from "./database";
import { type Effort, MEASUREMENTS, tidy } from "./measurements";
import { printFigures } from "./report/console";
import { writePage } from "./report/page";
import { emptyResults, readResults, saveResults } from "./report/results";
import { FEWEST_ITEMS, WORKLOADS } from "./workloads";

const USAGE = `npm run bench -- [options]
  -w, --workload a,b    ${Object.keys(MEASUREMENTS).join(", ")}
  -d, --database a,b    ${DATABASES.join(", ")}
  -c, --contender a,b   ${Object.keys(CONTENDERS).join(", ")}
  -q, --quick           three short rounds; by default Ironloom and TypeORM, on the workloads that have goals
      --save            merge a partial run into bench/results.json and the manual, as a full run does
      --report          measure nothing: write the manual's page from bench/results.json`;

const FULL: Effort = { rounds: 15, milliseconds: 120, warmUpMilliseconds: 2_500, soakQueries: 1_000_000 };
const QUICK: Effort = { rounds: 3, milliseconds: 100, warmUpMilliseconds: 1_000, soakQueries: 100_000 };

function choose<Name extends string>(
  given: string | undefined,
  known: readonly Name[],
  usual = known,
): readonly Name[] {
  const names = (given?.split(",") ?? usual) as Name[];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of ${known.join(", ")}.`);
  return names;
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      workload: { type: "string", short: "w" },
      database: { type: "string", short: "d" },
      contender: { type: "string", short: "c" },
      quick: { type: "boolean", short: "q" },
      save: { type: "boolean" },
      report: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) return console.log(USAGE);
  if (values.report) return writePage(readResults());
  if (values.quick && values.save) throw new Error("A quick run is too rough to save.");

  const withGoals = Object.keys(WORKLOADS).filter((name) => WORKLOADS[name].goal);
  const names = choose(values.workload, Object.keys(MEASUREMENTS), values.quick ? withGoals : undefined);
  const chosen = choose(
    values.contender,
    Object.keys(CONTENDERS) as ContenderName[],
    values.quick ? ["ironloom", "typeorm"] : undefined,
  );
  const items = Math.max(FEWEST_ITEMS, ...names.map((name) => MEASUREMENTS[name].items ?? 0));
  const isFull = Object.keys(values).length === 0;
  const results = values.save ? readResults() : emptyResults();

  for (const database of choose(values.database, DATABASES)) {
    const bench = await openBench(database, items);
    if (!bench) {
      console.warn(`SKIPPED: ${database} is not installed, and the environment has no URL for it.`);
      continue;
    }
    try {
      results.servers[database] = bench.version;
      for (const name of names) {
        const contenders = MEASUREMENTS[name].contenders.filter(
          (each) => chosen.includes(each) && runsOn(each, database),
        );
        const { usualDatabase = database } = MEASUREMENTS[name];
        if (contenders.length === 0 || (usualDatabase !== database && !values.workload)) continue;
        const figures = await MEASUREMENTS[name].take(bench, contenders, values.quick ? QUICK : FULL);
        const standing = Object.fromEntries(
          contenders.map((contender, index) => [contender, tidy(figures[index])]),
        );
        (results.figures[name] ??= {})[database] = standing;
        printFigures(database, name, standing);
      }
    } finally {
      await bench.close();
    }
  }

  if (isFull || values.save) writePage(saveResults(results));
}

// The witness must read times as the workers write them.
process.env.TZ = "UTC";
main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
