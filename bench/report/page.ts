// Rewrites the parts of docs/benchmarks.md that stand between `<!-- name -->` and `<!-- /name -->`.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  CONTENDERS,
  type ContenderName,
  type Database,
  DATABASES,
  RAW_DRIVERS,
} from "../contenders/contender";
import { rounded } from "../statistics";
import { WORKLOADS } from "../workloads";
import { drawChart } from "./chart";
import { BENCH_FOLDER, DATABASE_TITLES, ratio, type Results, type Standing } from "./results";

const COMPARED = Object.keys(WORKLOADS).filter((name) => !WORKLOADS[name].tenTimes);
const TITLES = Object.values(DATABASE_TITLES);

const number = (value: number): string => rounded(value).toLocaleString("en-US");
const percent = (fraction: number): string => `${Math.round(fraction * 100)}%`;

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

type Cell = (standing: Standing, database: Database) => string | undefined;

/** A title, then one cell for each database. */
function across({ figures }: Results, title: string, name: string, cell: Cell): string[] {
  return [title, ...DATABASES.map((database) => cell(figures[name]?.[database] ?? {}, database) ?? "")];
}

function byWorkload(results: Results, cell: (name: string) => Cell): string {
  const rows = COMPARED.map((name) => across(results, WORKLOADS[name].title, name, cell(name)));
  return table(["Work", ...TITLES], rows);
}

function setup({ machine, servers, libraries }: Results): string {
  const listed = DATABASES.filter((name) => servers[name]).map(
    (name) => `${DATABASE_TITLES[name]} ${servers[name]}`,
  );
  return [
    `- Machine: ${machine}.`,
    `- Databases: ${listed.join(", ")}.`,
    `- Libraries: ${Object.entries(libraries)
      .map((entry) => entry.join(" "))
      .join(", ")}.`,
  ].join("\n");
}

function summary(results: Results): string {
  return byWorkload(results, (name) => (standing, database) => {
    const multiple = ratio(standing, "ironloom");
    const goal = WORKLOADS[name].goal?.[database];
    if (!multiple) return undefined;
    return goal && multiple < goal ? `${multiple.toFixed(2)}× (short of ${goal})` : `${multiple.toFixed(1)}×`;
  });
}

function losses({ figures }: Results): string {
  const rows = COMPARED.flatMap((name) =>
    DATABASES.flatMap((database) => {
      const standing = figures[name]?.[database] ?? {};
      const { ironloom } = standing;
      if (!ironloom) return [];
      const ahead = Object.entries(standing)
        .filter(
          ([contender, other]) => !contender.startsWith("ironloom") && other.perSecond > ironloom.perSecond,
        )
        .map(([contender, other]) => `${contender} ${(other.perSecond / ironloom.perSecond).toFixed(2)}×`);
      return ahead.length > 0 ? [[WORKLOADS[name].title, DATABASE_TITLES[database], ahead.join(", ")]] : [];
    }),
  );
  if (rows.length === 0) return "No contender was faster than Ironloom in any workload.";
  return table(["Work", "Database", "Throughput, as a multiple of Ironloom's"], rows);
}

function jsThread(results: Results): string {
  return byWorkload(
    results,
    () =>
      ({ ironloom, typeorm }) =>
        ironloom && typeorm && percent(ironloom.jsMicroseconds / typeorm.jsMicroseconds),
  );
}

function growth(results: Results): string {
  const rows = Object.entries(WORKLOADS).flatMap(([name, { title, tenTimes }]) => {
    if (!tenTimes) return [];
    const cell: Cell = ({ ironloom: large }, database) => {
      const small = results.figures[tenTimes]?.[database]?.ironloom;
      if (!small || !large) return undefined;
      return `${(small.perSecond / large.perSecond).toFixed(1)}× the time, ${small.peakMegabytes} → ${large.peakMegabytes} MB`;
    };
    return [across(results, title, name, cell)];
  });
  return table(["Work, against a tenth of it", ...TITLES], rows);
}

function service(results: Results): string {
  const row = (
    title: string,
    name: string,
    contender: ContenderName,
    ...parts: [string, string][]
  ): string[] =>
    across(results, title, name, (standing) => {
      const figures = standing[contender];
      return figures && parts.map(([figure, unit]) => `${number(figures[figure])}${unit}`).join(", ");
    });
  const each = (
    title: string,
    name: string,
    contenders: ContenderName[],
    ...parts: [string, string][]
  ): string[][] => contenders.map((contender) => row(`${title}: ${contender}`, name, contender, ...parts));
  const rawStall: Cell = (standing) =>
    RAW_DRIVERS.flatMap((name) =>
      standing[name] ? [`${number(standing[name].milliseconds)} ms (${name})`] : [],
    ).join(", ");

  return table(
    ["Measure", ...TITLES],
    [
      ...each(
        "HTTP service",
        "http",
        ["ironloom", "typeorm", "kysely"],
        ["perSecond", "/s"],
        ["p99Milliseconds", " ms p99"],
      ),
      ...each("Longest stall", "stall", ["ironloom", "typeorm"], ["milliseconds", " ms"]),
      across(results, "Longest stall: raw driver", "stall", rawStall),
      ...each("Start-up", "startup", ["ironloom", "typeorm"], ["milliseconds", " ms"]),
      row(
        "Memory added by streaming 100,000 and 1,000,000 rows",
        "stream",
        "ironloom",
        ["megabytesFor100k", " MB"],
        ["megabytesFor1m", " MB"],
      ),
      row(
        "Memory after a fifth, half and all of the soak",
        "soak",
        "ironloom",
        ["megabytesAtFifth", ""],
        ["megabytesAtHalf", ""],
        ["megabytesAtEnd", " MB"],
      ),
    ],
  );
}

function details(results: Results): string {
  const sections = COMPARED.filter((name) => results.figures[name]).map((name) => {
    const rows = (Object.keys(CONTENDERS) as ContenderName[])
      .map((contender) =>
        across(results, contender, name, (standing) => {
          const figures = standing[contender];
          if (!figures) return undefined;
          const { perSecond, spread, jsMicroseconds, cpuMicroseconds, peakMegabytes } = figures;
          return `${number(perSecond)}/s ±${percent(spread)}, ${number(jsMicroseconds)} of ${number(cpuMicroseconds)} µs, ${number(peakMegabytes)} MB`;
        }),
      )
      .filter((cells) => cells.slice(1).some(Boolean));
    return `### ${WORKLOADS[name].title}\n\n${table(["Contender", ...TITLES], rows)}`;
  });
  return sections.join("\n\n");
}

const PARTS: Record<string, (results: Results) => string> = {
  setup,
  summary,
  losses,
  jsThread,
  service,
  growth,
  details,
};

export function writePage(results: Results): void {
  const page = join(BENCH_FOLDER, "../docs/benchmarks.md");
  const rewritten = readFileSync(page, "utf8").replace(
    /<!-- (\w+) -->\n[^]*?<!-- \/\1 -->/g,
    (_, name: string) => `<!-- ${name} -->\n${PARTS[name](results)}\n<!-- /${name} -->`,
  );
  writeFileSync(page, rewritten);
  writeFileSync(page.replace(/md$/, "svg"), drawChart(results));
  console.log("Wrote docs/benchmarks.md and docs/benchmarks.svg.");
}
