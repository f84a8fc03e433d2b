import { types } from "node:util";

function utcText(date: Date): string {
  return date.toISOString().slice(0, -1).replace("T", " ");
}

function localText(date: Date): string {
  return utcText(new Date(date.getTime() - date.getTimezoneOffset() * 60_000));
}

function format(value: any, write: (date: Date) => string): any {
  const date = typeof value === "string" ? new Date(value) : value;
  return types.isDate(date) ? write(date) : value;
}

/** The formatters of TypeORM's `DateUtils`. What is no date comes back as it is. */
export const DateUtils = {
  /** `2031-03-01` */
  mixedDateToDateString(value: string | Date, options?: { utc?: boolean }): string {
    return types.isDate(value) ? (options?.utc ? utcText : localText)(value).slice(0, 10) : value;
  },

  /** `14:05:09` */
  mixedDateToTimeString(value: any, skipSeconds = false): any {
    return types.isDate(value) ? localText(value).slice(11, skipSeconds ? 16 : 19) : value;
  },

  /** `2031-03-01 14:05:09`, in the process's zone. */
  mixedDateToDatetimeString(value: any, useMilliseconds = false): any {
    return format(value, (date) => localText(date).slice(0, useMilliseconds ? 23 : 19));
  },

  /** `2031-03-01 14:05:09.250`, in UTC. */
  mixedDateToUtcDatetimeString(value: any): any {
    return format(value, utcText);
  },
};
