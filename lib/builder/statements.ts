/** From a draft to the selects that answer it: its rows, their count, and whether there are any. */
import type { DataSource } from "../data-source/data-source";
import { columnAt } from "../find/where-condition";
import type { Expr, Order, Output, Select } from "../query/form";
import type { Draft } from "./draft";
import { paginate } from "./paging";
import { Selection } from "./selection";

const ONE: Expr = { literal: 1 };

/** The select lists of a draft's operands, and last its own. */
export function selectionsOf(dataSource: DataSource, draft: Draft, rawOnly = true): Selection[] {
  const drafts = [...(draft.operands ?? []).map(([operand]) => operand), draft];
  return drafts.map((one) => new Selection(dataSource, one, { keepOrder: drafts.length > 1, rawOnly }));
}

export function rowsSelect(selections: Selection[], outputsOf: (selection: Selection) => Output[]): Select {
  const [first, ...others] = selections.map((selection) => single(selection, outputsOf(selection)));
  if (others.length === 0) return first!;

  // What follows the last operand orders and limits them all.
  const last = selections.at(-1)!;
  const { orderBy, limit, offset, lock, maxExecutionTime, ...tail } = others.pop()!;
  const [common, member] = splitCommon(tail);
  const keys = first!.outputs.map(({ as }) => as);
  const isEnclosed = first!.orderBy ?? first!.limit ?? first!.offset;
  const head = isEnclosed
    ? { outputs: [{ expr: { parts: ["*"] } }], from: [{ query: first!, alias: "operand" }] }
    : first!;
  return {
    ...head,
    ...common,
    compound: [...others, member].map((select, index) => [last.draft.operands![index]![1], select]),
    orderBy: orderBy?.map((order) => {
      const key =
        keys[member.outputs.findIndex(({ expr }) => JSON.stringify(expr) === JSON.stringify(order.expr))];
      return key === undefined ? order : { ...order, expr: { name: [key] } };
    }),
    limit,
    offset,
    lock,
    maxExecutionTime,
  };
}

export function rawSelect(selections: Selection[]): Select {
  return rowsSelect(selections, (selection) => selection.rawOutputs());
}

/** Asks for no more rows than the first result needs, where that cannot change it. */
export function firstOnly(select: Select): Select {
  return select.limit || select.lock || select.append ? select : { ...select, limit: ONE };
}

/** Counts the entities of the main alias, or else the rows, whatever the limits. */
export function countSelect(selections: Selection[]): Select {
  const selection = selections.at(-1)!;
  const { root, multiplies } = selection;
  const [common, body] = splitCommon(unlimited(selection));
  const count = (of?: Expr[]): Output[] => [
    { expr: { aggregate: { fn: "count", of, distinct: of && true } }, as: "cnt", read: "number" },
  ];
  const rowsOf = (query: Select): Select => ({
    ...common,
    outputs: count(),
    from: [{ query, alias: "counted" }],
  });

  if (selections.length > 1 || (!root?.metadata && (body.distinct || body.groupBy))) {
    const [, all] = splitCommon(rawSelect(selections));
    return rowsOf({ ...all, orderBy: undefined, limit: undefined, offset: undefined, lock: undefined });
  }
  if (body.having) return rowsOf({ ...body, distinct: undefined });
  const plain = { ...body, distinct: undefined, groupBy: undefined };
  const keys = multiplies
    ? (root?.metadata?.primaryColumns ?? []).map((key) => columnAt(root!.name, key))
    : [];
  if (keys.length > 1) return rowsOf({ ...plain, distinct: true, outputs: keys.map((expr) => ({ expr })) });
  return { ...common, ...plain, outputs: count(keys.length === 1 ? keys : undefined) };
}

export function existsSelect(selections: Selection[]): Select {
  const last = selections.at(-1)!;
  const { limit, offset } = last.draft.body;
  const asksForRows = selections.length > 1 || limit !== undefined || offset !== undefined || last.draft.page;
  if (asksForRows) return firstOnly(rawSelect(selections));
  return { ...unlimited(last), distinct: undefined, limit: ONE };
}

/** The same rows in any order, with only those outputs that HAVING or GROUP BY may name. */
function unlimited(selection: Selection): Select {
  const { body } = selection.draft;
  const named = body.having || body.groupBy ? selection.namedExpressions() : [];
  return {
    ...body,
    outputs: [...named, { expr: ONE, as: "orm_one" }],
    limit: undefined,
    offset: undefined,
    lock: undefined,
  };
}

function single(selection: Selection, outputs: Output[]): Select {
  const { body, order, impliedOrder, page } = selection.draft;
  const isAggregate =
    body.groupBy !== undefined || body.distinct !== undefined || !selection.root?.isSelected;
  const orderBy = (impliedOrder && isAggregate ? [] : order).map(([key, given]): Order => {
    return outputs.some(({ as }) => as === key) ? { ...given, expr: { name: [key] } } : given;
  });
  const select: Select = { ...body, outputs, orderBy: orderBy.length > 0 ? orderBy : undefined };
  return page ? paginate(select, page, selection) : select;
}

/** Parts a select into what must stay on the outermost one, and the rest. */
function splitCommon({ with: ctes, params, comment, bareNames, ...rest }: Select): [Partial<Select>, Select] {
  return [{ with: ctes, params, comment, bareNames }, rest];
}
