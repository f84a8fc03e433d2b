import { describeType, suggestion } from "../errors/describe";
import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";
import { membersOf } from "../find/members";
import { columnAt, conditionOf } from "../find/where-condition";
import { combine } from "../find/where-filter";
import { rowReader } from "../hydrate/readers";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr, Order, Output, Select } from "../query/form";
import { Slots } from "../query/slots";
import { valueOperand } from "./operands";
import { readCondition } from "./operators";
import { checkQuery, countOf, filterOf } from "./query";
import type { ReadOptions } from "./query-types";
import { fieldOf } from "./where";

const KEYS = new Set(["$group", "$agg", "$where", "$having", "$sort", "$skip", "$limit"]);

type Call = Extract<Expr, { aggregate: unknown }>["aggregate"];

const CALLS = new Map<string, Call>([
  ...(["count", "sum", "avg", "min", "max"] as const).map((fn): [string, Call] => [`$${fn}`, { fn }]),
  ...(["count", "sum", "avg"] as const).map((fn): [string, Call] => [
    `$${fn}Distinct`,
    { fn, distinct: true },
  ]),
]);

const DIRECTIONS = new Map<unknown, boolean>([
  [1, false],
  ["asc", false],
  [-1, true],
  ["desc", true],
]);

/** `column` is set where the value is one of that column's. */
interface Computed extends Output {
  column?: ColumnMetadata;
  isGroup?: boolean;
}

function computedOf(metadata: EntityMetadata, name: string, given: unknown): Computed {
  const members = membersOf(metadata);
  if (given === true) {
    const column = fieldOf(members, name);
    return { expr: columnAt(metadata.name, column), column, isGroup: true };
  }
  const [entry, second] = isRecord(given) ? Object.entries(given) : [];
  if (!entry || second) {
    throw new InvalidQueryError(
      `"${name}" of an aggregate is true or one function, not ${describeType(given)}.`,
    );
  }
  const call = CALLS.get(entry[0]);
  if (!call)
    throw new InvalidQueryError(
      `"${entry[0]}" is not an aggregate function.${suggestion(entry[0], CALLS.keys())}`,
    );
  if (entry[1] === "*" && entry[0] === "$count") return { expr: { aggregate: call }, read: "number" };
  const column = fieldOf(members, entry[1]);
  const expr = { aggregate: { ...call, of: [columnAt(metadata.name, column)] } };
  return call.fn === "min" || call.fn === "max"
    ? { expr, read: column.read, column }
    : { expr, read: "number" };
}

export async function aggregate(
  manager: BaseManager,
  metadata: EntityMetadata,
  query: ObjectLiteral,
  { withDeleted, ...call }: ReadOptions,
): Promise<ObjectLiteral[]> {
  checkQuery(query, KEYS);
  const entries = Object.entries({ ...query.$group, ...query.$agg });
  const outputs = new Map(entries.map(([name, given]) => [name, computedOf(metadata, name, given)]));
  if (outputs.size === 0)
    throw new InvalidQueryError('An aggregate needs something under "$group" or "$agg".');
  const named = (clause: string): [string, Computed, unknown][] => {
    checkOptionNames(
      query[clause] ?? {},
      new Set(outputs.keys()),
      `${clause}, which takes the aggregate's own names`,
    );
    return Object.entries(query[clause] ?? {}).map(([name, given]) => [name, outputs.get(name)!, given]);
  };

  const slots = new Slots();
  const filter = filterOf(metadata, query, slots);
  const having = named("$having").map(([name, { expr, column }, condition]) =>
    readCondition(valueOperand(name, slots, expr, column?.toFilter), condition, 0),
  );
  const orderBy = named("$sort").map(([name, { expr }, direction]): Order => {
    if (!DIRECTIONS.has(direction))
      throw new InvalidQueryError(`The order of ${name} is 1, -1, "asc" or "desc".`);
    return { expr, desc: DIRECTIONS.get(direction) };
  });
  const [limit, offset] = ["$limit", "$skip"].map((key) => countOf(query, key));
  const computed = [...outputs.values()];
  const select: Select = {
    outputs: computed.map(({ expr, read }) => ({ expr, read })),
    from: [{ table: metadata.id, alias: metadata.name }],
    where: filter && conditionOf(filter, metadata.name, { withDeleted }),
    groupBy: computed.filter(({ isGroup }) => isGroup).map(({ expr }) => expr),
    having: having.length > 0 ? conditionOf(combine("and", having), metadata.name) : undefined,
    orderBy,
    limit: limit === undefined ? undefined : slots.value(limit),
    offset: offset === undefined ? undefined : slots.value(offset),
    withDeleted,
  };
  const plan = metadata.dataSource.planner.plan({ select });
  const rows = await manager.session().read(plan, slots.values, rowReader(computed.length), call);
  const valueOf = (cell: unknown, at: number): unknown => {
    const convert = computed[at]!.column?.fromDatabase;
    return convert ? convert(cell) : cell;
  };
  return rows.map((row) => Object.fromEntries(entries.map(([name], at) => [name, valueOf(row[at], at)])));
}
