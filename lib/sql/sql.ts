import { inspect } from "node:util";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { SOURCE, type Template, walk } from "./fragment";

/** A node's own text and values, if it can tell them. */
export const SPELLING: unique symbol = Symbol.for("ironloom.spelling");

/** SQL text with values to bind. It has the members of sql-template-tag's class of the same name. */
export class Sql implements Template {
  /** @internal */ readonly [SOURCE]: Template;
  #flat: { strings: string[]; values: unknown[] } | undefined;

  constructor(strings: readonly string[], values: readonly unknown[]) {
    if (!Array.isArray(strings) || strings.length !== values.length + 1) {
      throw new InvalidQueryError(
        "sql is a template tag: write sql`SELECT 1`, or raw(text) for a plain string.",
      );
    }
    if (strings.some((text) => typeof text !== "string")) {
      throw new InvalidQueryError("This SQL template has an invalid backslash escape.");
    }
    this[SOURCE] = { strings, values };
  }

  get strings(): string[] {
    return this.flatten().strings;
  }

  get values(): unknown[] {
    return this.flatten().values;
  }

  /** With `?` placeholders. */
  get sql(): string {
    return this.strings.join("?");
  }

  /** With `$1` placeholders. */
  get text(): string {
    return this.numbered("$");
  }

  /** With `:1` placeholders. */
  get statement(): string {
    return this.numbered(":");
  }

  inspect(): { sql: string; statement: string; text: string; values: unknown[] } {
    return { sql: this.sql, statement: this.statement, text: this.text, values: this.values };
  }

  [inspect.custom](): object {
    return this.inspect();
  }

  private flatten(): { strings: string[]; values: unknown[] } {
    if (this.#flat) return this.#flat;
    const [strings, values]: [string[], unknown[]] = [[""], []];
    const hole = (value: unknown): Template | undefined => {
      const spelling = (value as { [SPELLING]?: Template } | null | undefined)?.[SPELLING];
      if (spelling) return spelling;
      values.push(value);
      strings.push("");
      return undefined;
    };
    walk(this, (text) => void (strings[strings.length - 1] += text), hole);
    return (this.#flat = { strings, values });
  }

  private numbered(sign: string): string {
    return this.strings.reduce((text, next, index) => `${text}${sign}${index}${next}`);
  }
}

/** Makes a fragment. Every `${value}` is bound, unless it is a fragment, a ref or an expression itself. */
export function sql(strings: readonly string[], ...values: readonly unknown[]): Sql {
  return new Sql(strings, values);
}

/** Text that enters the statement as it is. Never pass it a user's input. */
export function raw(text: string): Sql {
  if (typeof text !== "string")
    throw new InvalidQueryError(`raw() takes a string, not ${describeType(text)}.`);
  return new Sql([text], []);
}

/** Values or fragments with a separator between them. */
export function join(values: readonly unknown[], separator = ",", prefix = "", suffix = ""): Sql {
  if (!Array.isArray(values) || values.length === 0) {
    throw new InvalidQueryError("join() takes an array of at least one value.");
  }
  return new Sql(
    [prefix, ...Array.from({ length: values.length - 1 }, () => separator), suffix],
    [...values],
  );
}

/** Rows for a VALUES clause: `(?,?),(?,?)`. */
export function bulk(rows: readonly (readonly unknown[])[], separator = ",", prefix = "", suffix = ""): Sql {
  const tuples = rows.map((row, index) => {
    if (row.length === rows[0]!.length) return join(row, separator, "(", ")");
    throw new InvalidQueryError(
      `Row ${index} of bulk() has ${row.length} values, and row 0 has ${rows[0]!.length}.`,
    );
  });
  return join(tuples, separator, prefix, suffix);
}

export const empty: Sql = raw("");
