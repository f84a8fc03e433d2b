import { type ContenderName, DATABASES, RAW_DRIVERS } from "../contenders/contender";
import { WORKLOADS } from "../workloads";
import { DATABASE_TITLES, fastest, ratio, type Results } from "./results";

const OTHER_ORMS: readonly ContenderName[] = [
  "drizzle",
  "drizzle-prepared",
  "kysely",
  "typeorm-query-strategy",
];

const SERIES = [
  { title: "Ironloom", colour: "#c2410c", names: ["ironloom"] },
  { title: "Fastest other ORM or builder", colour: "#64748b", names: OTHER_ORMS },
  { title: "Fastest raw driver", colour: "#b6c2d1", names: RAW_DRIVERS },
] as const;

const [LEFT, TOP, PANEL, GAP, BAR, ROW] = [290, 76, 190, 45, 12, 50];

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x.toFixed(0)}" y="${y}" ${attributes}>${content}</text>`;
}

/** One panel a database, one group of bars a workload, as multiples of TypeORM's throughput. */
export function drawChart({ figures }: Results): string {
  const names = Object.keys(WORKLOADS).filter((name) => !WORKLOADS[name].tenTimes && figures[name]);
  const [width, height] = [LEFT + DATABASES.length * (PANEL + GAP), TOP + names.length * ROW + 16];
  const parts = [`<rect width="${width}" height="${height}" fill="#fff"/>`];

  SERIES.forEach(({ title, colour }, index) => {
    const x = LEFT + index * (PANEL + GAP);
    parts.push(`<rect x="${x}" y="14" width="12" height="12" fill="${colour}"/>`, text(x + 18, 25, title));
  });
  parts.push(text(12, TOP - 14, "Throughput, as a multiple of TypeORM", 'font-weight="bold"'));
  names.forEach((name, row) => {
    parts.push(
      text(LEFT - 12, TOP + row * ROW + 22, WORKLOADS[name].title.replaceAll("`", ""), 'text-anchor="end"'),
    );
  });

  DATABASES.forEach((database, panel) => {
    const left = LEFT + panel * (PANEL + GAP);
    const bars = names.flatMap((name, row) =>
      SERIES.flatMap((series, index) => {
        const standing = figures[name][database];
        const best = fastest(standing, series.names);
        const value = best && ratio(standing, best);
        return value ? [{ value, colour: series.colour, y: TOP + row * ROW + index * BAR }] : [];
      }),
    );
    const unit = PANEL / Math.max(1, ...bars.map((bar) => bar.value));
    parts.push(text(left, TOP - 14, DATABASE_TITLES[database], 'font-weight="bold"'));
    for (const { value, colour, y } of bars) {
      parts.push(
        `<rect x="${left}" y="${y}" width="${(value * unit).toFixed(1)}" height="${BAR - 1}" fill="${colour}"/>`,
        text(left + Math.max(value, 1) * unit + 4, y + 10, value.toFixed(1), 'font-size="11"'),
      );
    }
    parts.push(
      `<path d="M${(left + unit).toFixed(1)} ${TOP - 6}V${height - 22}" stroke="#0f172a" stroke-dasharray="2 3"/>`,
      text(left + unit - 4, height - 8, "TypeORM", 'font-size="11"'),
    );
  });

  const frame = `xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" fill="#0f172a"`;
  return `<svg ${frame}>\n${parts.join("\n")}\n</svg>\n`;
}
