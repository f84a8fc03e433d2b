/**
 * A select as one call describes it. A draft is small, holds no values and is plain JSON: its text is the key under
 * which everything derived from it is kept. Whatever is compiled may therefore depend on the draft alone.
 */
import { InvalidQueryError } from "../errors/input-errors";
import type { Expr, Join, Order, Output, Select, Source, TableId } from "../query/form";
import { fragmentToOutput, TO_OUTPUT } from "../sql/fragment";
import type { Alias, JoinAttribute } from "./alias";
import type { Composer } from "./composer";
import type { QueryExpressionMap, SelectQuery, SetOperator } from "./expression-map";
import { lockOf } from "./locking";

/** Text may yet turn out to be an alias or a property. */
export type Selected = { text: string; as?: string; expr?: Expr; byProperty?: boolean } | Output;

export interface DraftAlias {
  name: string;
  table?: TableId;
  /** Its index in `body.joins`. */
  join?: number;
  /** `"alias.property"`, for a join that is mapped. */
  mapTo?: string;
  many?: boolean;
}

export interface Draft {
  body: Omit<Select, "outputs" | "orderBy" | "compound">;
  /** The main alias comes first. */
  aliases: DraftAlias[];
  selects: Selected[];
  /** Each with the text that it was given as. */
  order: [key: string, Order][];
  /** The order is the entity's own, which nobody asked for. */
  impliedOrder?: true;
  /** `skip` and `take`, which count entities where `body` counts rows. */
  page?: { limit?: Expr; offset?: Expr };
  /** The selects before this one, each with the operator that follows it. */
  operands?: [Draft, SetOperator][];
}

export function draftOf(composer: Composer): Draft {
  const { map } = composer;
  const operands = map.operands.map(([operand, operator]): [Draft, SetOperator] => [
    draftOne(composer, operand),
    operator,
  ]);
  const draft = draftOne(composer, map);
  if (operands.length > 0) draft.operands = operands;
  Object.assign(draft.body, composer.common);
  if (map.lockMode) draft.body.lock = lockOf(map);
  if (map.maxExecutionTime > 0) draft.body.maxExecutionTime = map.maxExecutionTime;
  return draft;
}

function draftOne(composer: Composer, map: QueryExpressionMap): Draft {
  composer.map = map;

  const body: Draft["body"] = {};
  const aliases: DraftAlias[] = [];
  if (map.mainAlias) body.from = [];
  else if (map.selects.length === 0) map.requireMainAlias();
  for (const alias of map.aliases) {
    if (alias.type !== "from") continue;
    body.from!.push(sourceOf(composer, alias));
    aliases[alias === map.mainAlias ? "unshift" : "push"]({ name: alias.name, table: alias.entity?.id });
  }
  for (const attribute of map.joinAttributes) {
    const join = (body.joins ??= []).push(joinOf(composer, attribute)) - 1;
    const { alias, metadata, mapToProperty: mapTo, isMappingMany: many } = attribute;
    aliases.push({ name: alias.name, table: metadata?.id, join, mapTo, many });
  }
  if (map.wheres.length > 0) body.where = composer.chain(map.wheres);
  if (map.selectDistinctOn.length > 0)
    body.distinct = map.selectDistinctOn.map((term) => composer.term(term));
  else if (map.selectDistinct) body.distinct = true;
  if (map.groupBys.length > 0) body.groupBy = map.groupBys.map((term) => composer.term(term));
  if (map.havings.length > 0) body.having = composer.chain(map.havings);
  if (map.limit !== undefined) body.limit = composer.count(map.limit);
  if (map.offset !== undefined) body.offset = composer.count(map.offset);
  if (map.withDeleted) body.withDeleted = true;
  if (map.callOptions?.withoutTenantScope) body.unscoped = true;
  if (map.useIndex) body.useIndex = map.useIndex;
  if (map.appended.length > 0) body.append = map.appended.map(([after, sql]) => [after, composer.sql(sql)]);

  const sorts = map.allOrderBys;
  const draft: Draft = {
    body,
    aliases,
    selects: map.selects.map((select) => selectedOf(composer, select)),
    order: Object.keys(sorts).map((key) => [key, composer.order(key, sorts[key]!)]),
  };
  if (sorts !== map.orderBys) draft.impliedOrder = true;
  if (map.take !== undefined) draft.page = { limit: composer.count(map.take) };
  if (map.skip || (map.skip === 0 && draft.page)) (draft.page ??= {}).offset = composer.count(map.skip);
  return draft;
}

function selectedOf(
  composer: Composer,
  { selection, aliasName, fragment, scope, byProperty }: SelectQuery,
): Selected {
  if (fragment) {
    const output =
      TO_OUTPUT in fragment ? fragmentToOutput(fragment, composer.slots) : { expr: composer.sql(fragment) };
    return aliasName === undefined ? output : { ...output, as: aliasName };
  }
  const expr = scope === undefined ? undefined : composer.sql(selection, scope);
  return { text: selection, as: aliasName, expr, byProperty };
}

function sourceOf(composer: Composer, { name, entity, tablePath, subQuery, scope }: Alias): Source {
  if (entity) return { table: entity.id, alias: name };
  const expr = tablePath === undefined ? composer.sql(subQuery!, scope) : { name: tablePath.split(".") };
  return name === "" ? { expr } : { expr, alias: name };
}

const JOIN_KINDS = { LEFT: "left", INNER: "inner", RIGHT: "right" } as const;

function joinOf(
  composer: Composer,
  { direction, alias, parentAlias, relation, condition, scope }: JoinAttribute,
): Join {
  const kind = JOIN_KINDS[direction];
  if (!kind) throw new InvalidQueryError(`"${direction}" is not a kind of join.`);
  const source: Source = relation
    ? { relation: [parentAlias!, relation.propertyPath], alias: alias.name }
    : sourceOf(composer, alias);
  return condition === undefined
    ? { kind, source }
    : { kind, source, on: composer.condition(condition, scope) };
}
