import { BoundedCache } from "./bounded-cache";
import { generate, literal } from "./generate";
import type { RowReader } from "./session";

type Row = Record<string, unknown>;

const readers = new BoundedCache<string, RowReader<Row>>(1024);

/** Reads rows as objects keyed by column name. Of two columns with one name, the later wins. */
export function plainRowReader(names: readonly string[]): RowReader<Row> {
  const key = `${names.length}:${names.join("\0")}`;
  return readers.get(key) ?? readers.set(key, compile(names));
}

function compile(names: readonly string[]): RowReader<Row> {
  // Only as a computed key does `__proto__` make a property.
  const keys = names.map((name) => (name === "__proto__" ? `[${literal(name)}]` : literal(name)));
  return (
    generate<RowReader<Row>>(
      `return (cells) => ({ ${keys.map((key) => `${key}: cells.next()`).join()} });`,
    ) ?? ((cells) => Object.fromEntries(names.map((name) => [name, cells.next()])))
  );
}
