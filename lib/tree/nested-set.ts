/** Each node has an interval, which lies within its parent's. New and moved nodes become their parent's last child. */
import type { ColumnMetadata } from "../metadata/column-metadata";
import { own, standstill } from "../persist/columns";
import type { Assignment, Expr } from "../query/form";
import { type Branch, columnAt, type TreeKeeper, type TreeNode, type TreeTable } from "./table";

function boundsOf({ metadata }: TreeTable): [left: ColumnMetadata, right: ColumnMetadata] {
  return [metadata.nestedSetLeftColumn!, metadata.nestedSetRightColumn!];
}

/** Adds the first value to `columns`. */
async function add(
  table: TreeTable,
  columns: readonly ColumnMetadata[],
  where: Expr,
  values: number[],
): Promise<void> {
  const { metadata, session } = table;
  const set = columns.map((column): Assignment => [
    column.databaseName,
    { arithmetic: [own(column), "+", { value: 0 }] },
  ]);
  const update = { table: metadata.id, set: [...set, ...standstill(metadata)], where };
  await session.write(metadata.dataSource.planner.plan({ update }), values);
}

/** Moves every bound from `position` on. */
async function shift(table: TreeTable, position: number, distance: number): Promise<void> {
  for (const column of boundsOf(table)) {
    await add(table, [column], { compare: [own(column), ">=", { value: 1 }] }, [distance, position]);
  }
}

/** Where a node under no parent begins: past all others. */
async function end(table: TreeTable): Promise<number> {
  const orderBy = [{ expr: columnAt(boundsOf(table)[1]), desc: true }];
  const [last] = await table.where({ and: [] }, [], { orderBy, limit: { literal: 1 } });
  return (last?.right ?? 0) + 1;
}

/** Numbers a branch's nodes from `start` on. */
function number({ nodes }: Branch, start: number): [TreeNode, number[]][] {
  const open: [TreeNode, number[]][] = [];
  let next = start;
  const numbered = nodes.map((node) => {
    while (open.length > 0 && open.at(-1)![0].id !== node.parentId) open.pop()![1].push(next++);
    open.push([node, [next++]]);
    return open.at(-1)!;
  });
  while (open.length > 0) open.pop()![1].push(next++);
  return numbered;
}

export const nestedSet: TreeKeeper = {
  async add(table, branches) {
    const last = branches.some((branch) => !branch.parent) ? await end(table) : 0;
    const placed = branches
      .map((branch) => ({ branch, at: branch.parent?.right ?? last }))
      .sort((a, b) => a.at - b.at);
    let offset = 0;
    const numbered: [TreeNode, number[]][][] = [];
    for (const { branch, at } of placed) {
      if (branch.parent) await shift(table, at + offset, 2 * branch.nodes.length);
      numbered.push(number(branch, at + offset));
      offset += 2 * branch.nodes.length;
    }
    await table.write(boundsOf(table), numbered.flat());
  },

  async move(table, node, parent) {
    if (parent && parent.left >= node.left && parent.right <= node.right) return false;
    const width = node.right - node.left + 1;
    const target = parent?.right ?? (await end(table));
    const bounds = boundsOf(table);
    await shift(table, target, width);
    const left = node.left >= target ? node.left + width : node.left;
    const inside: Expr = { between: [own(bounds[0]), { value: 1 }, { value: 2 }] };
    await add(table, bounds, inside, [target - left, left, left + width - 1]);
    await shift(table, left + width, -width);
    return true;
  },

  async forget(table, nodes) {
    let covered = 0;
    let closed = 0;
    for (const { left, right } of nodes.toSorted((a, b) => a.left - b.left)) {
      if (left <= covered) continue;
      await shift(table, right + 1 - closed, left - right - 1);
      closed += right - left + 1;
      covered = right;
    }
  },
};
