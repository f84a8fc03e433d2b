/** The zone in which zoneless timestamps are written and read. */
export interface Zone {
  /** Seconds east of UTC at that instant. */
  offsetAt(date: Date): number;
  /** The instant at which a clock in this zone shows `wallMs`, counted from 1970 on that clock. */
  dateAt(wallMs: number): Date;
}

const SECONDS_PER_DAY = 86_400;

/** Asks the runtime each time, since `process.env.TZ` may change while the process runs. */
export const processZone: Zone = {
  offsetAt(date) {
    const offset = -60 * date.getTimezoneOffset();
    if (date.getTime() > 1e11) return offset;
    // Until 1972 some offsets had seconds, which getTimezoneOffset rounds away.
    const clock = date.getHours() * 3600 + date.getMinutes() * 60 + date.getSeconds();
    const shift = clock - (date.getUTCHours() * 3600 + date.getUTCMinutes() * 60 + date.getUTCSeconds());
    return shift + SECONDS_PER_DAY * Math.round((offset - shift) / SECONDS_PER_DAY);
  },
  // Overflowing the milliseconds spares the calendar arithmetic, and reads the years 0 to 99 as they are.
  dateAt: (wallMs) => new Date(1970, 0, 1, 0, 0, 0, wallMs),
};

export function fixedZone(offsetSeconds: number): Zone {
  return {
    offsetAt: () => offsetSeconds,
    dateAt: (wallMs) => new Date(wallMs - offsetSeconds * 1000),
  };
}
