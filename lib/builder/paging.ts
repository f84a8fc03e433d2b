import { columnAt } from "../find/where-condition";
import type { Expr, Order, Output, Select } from "../query/form";
import type { Draft } from "./draft";
import type { Selection } from "./selection";

type Page = NonNullable<Draft["page"]>;

/** Applies `skip` and `take`. They count entities of the main alias, however many rows each one has. */
export function paginate(select: Select, page: Page, selection: Selection): Select {
  const { root, multiplies } = selection;
  const primary = root?.isSelected ? (root.metadata?.primaryColumns ?? []) : [];
  const keys = primary.map((column) => columnAt(root!.name, column));
  const hasKeys =
    keys.length > 0 &&
    primary.every((column) => selection.items.some(({ of }) => of?.[0] === root && of?.[1] === column));
  const isGrouped = select.groupBy !== undefined || select.distinct !== undefined;
  // Without a last word on ties, a row could be on two pages.
  const orderBy = [...(select.orderBy ?? [])];
  for (const expr of keys) if (!orderBy.some((order) => same(order.expr, expr))) orderBy.push({ expr });

  if (!multiplies || keys.length === 0 || (isGrouped && !hasKeys)) {
    const { limit = page.limit, offset = page.offset } = select;
    return {
      ...select,
      limit,
      offset,
      orderBy: select.joins && keys.length > 0 && !isGrouped ? orderBy : select.orderBy,
    };
  }
  const onPage: Expr = { inQuery: [keys, pageOfKeys(select, orderBy, keys, page, selection)] };
  return {
    ...select,
    where: select.where ? { and: [select.where, onPage] } : onPage,
    orderBy: Array.isArray(select.distinct) ? select.orderBy : orderBy,
  };
}

function pageOfKeys(
  select: Select,
  orderBy: Order[],
  keys: Expr[],
  page: Page,
  selection: Selection,
): Select {
  const { from, joins, where, groupBy, having, withDeleted, unscoped, useIndex } = select;
  const rows: Omit<Select, "outputs"> = {
    from,
    joins,
    where,
    groupBy,
    having,
    withDeleted,
    unscoped,
    useIndex,
  };
  const keyOutputs = keys.map((expr, index): Output => ({ expr, as: `orm_key${index}` }));
  const keyNames = keyOutputs.map(({ as }): Expr => ({ name: [as!] }));
  const keysOf = (query: Select, alias: string): Select => ({
    outputs: keyNames.map((expr) => ({ expr })),
    from: [{ query, alias }],
  });

  const isFixed = (expr: Expr): boolean => {
    const table = typeof expr !== "string" && "column" in expr ? selection.find(expr.column[0]!) : undefined;
    return table !== undefined && selection.isSingle(table);
  };
  const sortOutputs: Output[] = [];
  const named = selection
    .namedExpressions()
    .filter((output) => groupBy || having || orderBy.some(({ expr }) => isCalled(output, expr)));
  const sorted = orderBy.map((order): Order => {
    const key = keyOutputs.find(({ expr }) => same(expr, order.expr));
    if (key) return { ...order, expr: { name: [key.as!] } };
    if (named.some((output) => isCalled(output, order.expr))) return order;
    const as = `orm_sort${sortOutputs.length}`;
    sortOutputs.push({
      expr: select.outputs.find((output) => isCalled(output, order.expr))?.expr ?? order.expr,
      as,
    });
    return { ...order, expr: { name: [as] } };
  });
  const outputs = [...keyOutputs, ...sortOutputs];

  // MySQL takes no LIMIT directly inside IN, hence the derived table around each page.
  if (!groupBy && !having && named.length === 0 && orderBy.every(({ expr }) => isFixed(expr))) {
    const source = needsJoins(rows, outputs, selection)
      ? { ...rows, distinct: true as const }
      : { ...rows, joins: undefined };
    return keysOf({ ...source, outputs, orderBy: sorted, ...page }, "page");
  }
  // The order differs among an entity's rows, so each entity goes where its first row does.
  const numbered = keysOf({ ...rows, outputs: [...outputs, ...named] }, "sorted");
  numbered.outputs.push({ expr: { rowNumber: sorted }, as: "orm_place" });
  const firstPlace: Expr = { aggregate: { fn: "min", of: [{ name: ["orm_place"] }] } };
  return keysOf(
    { ...keysOf(numbered, "numbered"), groupBy: keyNames, orderBy: [{ expr: firstPlace }], ...page },
    "page",
  );
}

/** False only where it is certain that the joins neither remove an entity nor are referred to. */
function needsJoins(
  { from, joins, where }: Omit<Select, "outputs">,
  outputs: Output[],
  selection: Selection,
): boolean {
  if (from!.length > 1 || joins!.some(({ kind }) => kind !== "left")) return true;
  const json = JSON.stringify([where, outputs]);
  const isOpaque = /"(?:text|parts)":/.test(json);
  return isOpaque || selection.tables.slice(1).some(({ name }) => json.includes(JSON.stringify(name)));
}

/** Whether `expr` is the name of `output`, which may have been given inside its own text. */
function isCalled({ expr: selected, as }: Output, expr: Expr): boolean {
  if (typeof expr === "string") return false;
  if ("name" in expr) return expr.name[0] === as;
  if (!("text" in expr) || !/^["`]?\w+["`]?$/.test(expr.text.sql)) return false;
  if (as !== undefined) return as === expr.text.sql.replace(/["`]/g, "");
  return (
    typeof selected !== "string" && "text" in selected && selected.text.sql.endsWith(` ${expr.text.sql}`)
  );
}

function same(first: Expr, second: Expr): boolean {
  return JSON.stringify(first) === JSON.stringify(second);
}
