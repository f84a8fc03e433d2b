import { fixedZone, processZone, type Zone } from "../engine/zone";
import type { Settings } from "./settings";

const MS_PER_DAY = 86_400_000;
const REMEMBERED_DAYS = 16_384;

export interface TimeZone {
  readonly zone: Zone;
  /** Its spellings for PostgreSQL, best first: a server may not know a name. */
  names(): string[];
}

export function readTimeZone(settings: Settings): TimeZone {
  const name = settings.text("timezone") ?? "local";
  if (name === "local") return { zone: processZone, names: processZoneNames };
  // In a URL a plus sign reads as a space.
  const offset = /^(Z|UTC)$/i.test(name) ? 0 : parseOffset(name.replace(/^ /, "+"));
  if (offset !== undefined) return { zone: fixedZone(offset), names: () => [posixName(offset)] };
  try {
    return { zone: namedZone(name), names: () => [name] };
  } catch {
    throw settings.error(
      "timezone",
      'must be "local", "Z", an offset such as "+05:30" or the name of a zone',
    );
  }
}

function parseOffset(text: string): number | undefined {
  const match = /^([+-])([01]\d):([0-5]\d)(?::(\d\d))?$/.exec(text);
  if (match === null) return undefined;
  const seconds = Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0);
  return match[1] === "-" ? -seconds : seconds;
}

/** POSIX counts westwards, so the sign is turned round. */
function posixName(offset: number): string {
  if (offset === 0) return "UTC";
  const clock = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return offset > 0 ? `<+${clock}>-${clock}` : `<-${clock}>+${clock}`;
}

function processZoneNames(): string[] {
  const now = Date.now();
  const offsets = [0, 120, 240].map((days) => processZone.offsetAt(new Date(now + days * MS_PER_DAY)));
  // Loading Intl takes longer than connecting, and most servers run in UTC.
  if (offsets.every((offset) => offset === 0)) return ["UTC"];
  const name: string | undefined = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  return [...(name?.includes("/") ? [name] : []), posixName(offsets[0]!)];
}

function namedZone(timeZone: string): Zone {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  const ask = (ms: number): number => parseOffset(format.format(ms).split("GMT")[1] ?? "") ?? 0;
  // Intl is slow, and on nearly all days the offset does not change.
  const steadyDays = new Map<number, number>();
  const offsetAt = (ms: number): number => {
    const day = Math.floor(ms / MS_PER_DAY);
    const known = steadyDays.get(day);
    if (known !== undefined) return known;
    if (!(Math.abs(day) < 1e8)) return 0;
    const offset = ask(day * MS_PER_DAY);
    if (offset !== ask((day + 1) * MS_PER_DAY)) return ask(ms);
    if (steadyDays.size >= REMEMBERED_DAYS) steadyDays.clear();
    steadyDays.set(day, offset);
    return offset;
  };
  return {
    offsetAt: (date) => offsetAt(date.getTime()),
    // As for a Date, a reading that the clocks skipped or showed twice takes the offset from before the change.
    dateAt(wallMs) {
      const [before, after] = [offsetAt(wallMs - MS_PER_DAY), offsetAt(wallMs + MS_PER_DAY)];
      const fits = (offset: number): boolean => offsetAt(wallMs - offset * 1000) === offset;
      return new Date(wallMs - (before === after || fits(before) || !fits(after) ? before : after) * 1000);
    },
  };
}
