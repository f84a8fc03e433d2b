import { ColumnReader, type WhereRules } from "../find/where-column";
import { conditionOf } from "../find/where-condition";
import type { Filter } from "../find/where-filter";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { Expr } from "../query/form";
import type { Slots } from "../query/slots";
import { fragmentToExpr, isFragment } from "../sql/fragment";

const STAND_IN = "\0subject";

class PlainReader extends ColumnReader {
  read(label: string, value: unknown): Filter | undefined {
    const column = { label, databaseName: STAND_IN, toFilter: (given: unknown) => given };
    return this.column(column as ColumnMetadata, value, 0);
  }
}

/** Compares something that is no entity's column with a value or a find operator, through the where-compiler. */
export function testOn(subject: Expr, label: string, value: unknown, slots: Slots, rules: WhereRules): Expr {
  if (isFragment(value)) return { parts: ["(", fragmentToExpr(value, slots), ")"] };
  const filter = new PlainReader(slots, rules).read(label, value);
  if (!filter) return { and: [] };
  const isStandIn = (node: unknown): boolean =>
    (node as { column?: string[] } | null)?.column?.[1] === STAND_IN;
  return JSON.parse(JSON.stringify(conditionOf(filter, null)), (_, node) =>
    isStandIn(node) ? subject : node,
  );
}
