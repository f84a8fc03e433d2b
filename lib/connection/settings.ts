import { describeType, suggestion } from "../errors/describe";
import { InvalidConfigError } from "../errors/input-errors";
import { warnOfOption } from "./warning";

interface Entry {
  readonly value: unknown;
  /** How the user wrote it, for messages. Values stay out of messages: any of them may be a secret. */
  readonly label: string;
}

const BOOLEANS = new Map<unknown, boolean>([
  ...[true, "true", "1"].map((spelling) => [spelling, true] as const),
  ...[false, "false", "0"].map((spelling) => [spelling, false] as const),
]);

/** Settings merged from several places. `finish` refuses each one that nothing has read. */
export class Settings {
  private readonly entries = new Map<string, Entry>();
  private readonly read = new Set<string>();

  /** Later sources take precedence. `aliases` gives the name under which a setting is read. */
  add(source: object, label: (name: string) => string, aliases: Record<string, string> = {}): this {
    for (const [name, value] of Object.entries(source)) {
      // An unset variable arrives as one of these, NaN by way of parseInt. The stock drivers take them as absent.
      if (value === undefined || value === null || value === "" || Number.isNaN(value)) continue;
      this.entries.set(Object.hasOwn(aliases, name) ? aliases[name]! : name, { value, label: label(name) });
    }
    return this;
  }

  value(name: string): unknown {
    this.read.add(name);
    return this.entries.get(name)?.value;
  }

  text(name: string): string | undefined {
    const value = this.value(name);
    if (value !== undefined && typeof value !== "string") {
      throw this.error(name, `must be a string, not ${describeType(value)}`);
    }
    if (value?.includes("\0")) throw this.error(name, "must not contain a NUL character");
    return value;
  }

  /** Digits count as a number, since settings often come from a URL or the environment. */
  count(name: string, most = 2 ** 31 - 1): number | undefined {
    const value = this.value(name);
    if (value === undefined) return undefined;
    const count = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
    if (typeof count === "number" && Number.isInteger(count) && count >= 0 && count <= most) return count;
    throw this.error(name, `must be a whole number from 0 to ${most}`);
  }

  flag(name: string): boolean | undefined {
    const value = this.value(name);
    if (value !== undefined && !BOOLEANS.has(value)) throw this.error(name, "must be true or false");
    return BOOLEANS.get(value);
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.text(name) as T | undefined;
    if (value === undefined || choices.includes(value)) return value;
    throw this.error(name, `must be one of ${choices.join(", ")}`);
  }

  /** Accepts each of these settings only with the value that describes what Ironloom does anyway. */
  fixed(behaviour: Record<string, boolean | number | string>): void {
    for (const [name, only] of Object.entries(behaviour)) {
      const value = this.value(name);
      if (value !== undefined && String(value) !== String(only)) {
        throw this.error(name, `is not supported, except with the value ${JSON.stringify(only)}`);
      }
    }
  }

  /** For settings whose loss harms nothing. It warns of each that is not at its default. */
  ineffective(defaults: Record<string, boolean>, advice = ""): void {
    for (const [name, usual] of Object.entries(defaults)) {
      if (String(this.value(name) ?? usual) === String(usual)) continue;
      warnOfOption(`${this.entries.get(name)!.label} has no effect.${advice}`);
    }
  }

  error(name: string, problem: string): InvalidConfigError {
    return new InvalidConfigError(`${this.entries.get(name)?.label ?? name} ${problem}.`);
  }

  finish(): void {
    for (const [name, { label }] of this.entries) {
      if (this.read.has(name)) continue;
      throw new InvalidConfigError(`${label} is not supported.${suggestion(name, this.read)}`);
    }
  }
}
