/** A statement as text: with names for its values, to paste into another, or as the database gets it. */
import type { DataSource } from "../data-source/data-source";
import type { ObjectLiteral } from "../metadata/types";
import type { Slot } from "../query/form";
import { type Hole, type Rendering, TENANT_HOLES } from "../query/render";
import { quote } from "../sql/refs";
import { currentTenant } from "../tenant/context";
import type { Parameters } from "./parameters";

export interface Rendered extends Rendering {
  readonly values: readonly unknown[];
  /** The slots of limits and offsets. They are written as numbers, since text is often pasted without its parameters. */
  readonly counts?: readonly Slot[];
}

export interface NamedText {
  sql: string;
  parameters: ObjectLiteral;
}

interface Spelling {
  numbered: boolean;
  /** `IN` and `NOT IN` with an empty list. */
  empty: [inList: string, notInList: string];
}

const NO_ROWS = "(SELECT NULL FROM DUAL WHERE 0=1)";

const SPELLINGS: Record<DataSource["family"], Spelling> = {
  postgres: { numbered: true, empty: ["= ANY('{}')", "<> ALL('{}')"] },
  mysql: { numbered: false, empty: [`IN ${NO_ROWS}`, `NOT IN ${NO_ROWS}`] },
  sqlite: { numbered: false, empty: ["IN ()", "NOT IN ()"] },
};

/** A noncharacter marks where an empty list stood. */
const GAP = "\uFFFF";
const EMPTY_IN = /\b(NOT\s+)?IN\s*\(\s*\uFFFF\s*\)/gi;

/** With `:name` for each value. No name clashes with one that the text's destination, `outer`, needs. */
export function namedText(rendered: Rendered, own: Parameters, outer?: Parameters): NamedText {
  const { holes, values } = rendered;
  const given = Object.keys(own.values);
  const parameters: ObjectLiteral = {};
  const names = new Map<number, string>();
  const taken = new Set(holes.flatMap((hole) => ("name" in hole ? hole.name : [])));
  for (const [slot, name] of given.entries()) {
    if (outer?.awaitsOther(name, own.values[name])) continue;
    parameters[name] = own.values[name];
    names.set(slot, name);
  }
  let count = 0;
  const nameOf = (hole: Hole): string => {
    if ("name" in hole) return hole.name;
    let name = names.get(hole.slot);
    if (name !== undefined) return name;
    const value = values[hole.slot];
    do name = `orm_param_${count++}`;
    while (own.has(name) || taken.has(name) || outer?.holdsOther(name, value));
    names.set(hole.slot, name);
    parameters[name] = value;
    return name;
  };
  const sql = weave(rendered, (hole) => `:${hole.spread ? "..." : ""}${nameOf(hole)}`);
  return { sql, parameters };
}

/** With the database's placeholders, and the values in their order. A name with no value stays as it is. */
export function positionalText(rendered: Rendered, dataSource: DataSource): [string, unknown[]] {
  const { numbered, empty } = SPELLINGS[dataSource.family];
  const bound: unknown[] = [];
  const written = new Map<string, string>();
  const bind = (value: unknown): string => (bound.push(value) > 0 && numbered ? `$${bound.length}` : "?");
  const item = (value: unknown): string =>
    Array.isArray(value) ? `(${value.map(bind).join(", ")})` : bind(value);
  const sql = weave(rendered, (hole) => {
    if ("name" in hole) {
      const tenant = currentTenant(dataSource);
      if (hole.name === TENANT_HOLES.value) return bind(tenant);
      if (hole.name === TENANT_HOLES.schema && tenant !== undefined) return quote(dataSource, String(tenant));
      return `:${hole.spread ? "..." : ""}${hole.name}`;
    }
    const key = `${hole.slot} ${hole.spread}`;
    const value = rendered.values[hole.slot];
    const text =
      written.get(key) ??
      (hole.spread && Array.isArray(value) ? value.map(item).join(", ") || GAP : bind(value));
    if (numbered) written.set(key, text);
    return text;
  });
  return [sql.replace(EMPTY_IN, (_, not) => empty[not ? 1 : 0]).replaceAll(GAP, ""), bound];
}

function weave({ strings, holes, values, counts }: Rendered, fill: (hole: Hole) => string): string {
  return holes.reduce((text, hole, index) => {
    const isCount = "slot" in hole && counts?.includes(hole.slot);
    return text + (isCount ? String(values[hole.slot]) : fill(hole)) + strings[index + 1];
  }, strings[0]!);
}
