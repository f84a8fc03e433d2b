/** `@TreeLevelColumn`: 1 for a root, and one more than its parent for any other node. */
import type { Key } from "../persist/equality";
import type { Branch, TreeNode, TreeTable } from "./table";

/** The levels of new nodes. `keeps` tells which were given one of their own. */
export function levelsOfNew(
  branches: readonly Branch[],
  keeps: (node: TreeNode) => boolean,
): Map<TreeNode, number> {
  const byId = new Map<Key | undefined, number>();
  const levels = new Map<TreeNode, number>();
  for (const { parent, nodes } of branches) {
    for (const node of nodes) {
      const level = keeps(node) ? node.level : (byId.get(node.parentId) ?? parent?.level ?? 0) + 1;
      byId.set(node.id, level);
      levels.set(node, level);
    }
  }
  return levels;
}

/** The levels of a moved node and of all below it, read a generation at a time. */
export async function levelsBelow(
  table: TreeTable,
  top: TreeNode,
  parent: TreeNode | undefined,
): Promise<Map<TreeNode, number>> {
  const levels = new Map<TreeNode, number>();
  const seen = new Set<Key>();
  let generation = [top];
  for (let level = (parent?.level ?? 0) + 1; generation.length > 0; level++) {
    for (const node of generation) {
      seen.add(node.id);
      levels.set(node, level);
    }
    generation = (await table.childrenOf(generation)).filter((node) => !seen.has(node.id));
  }
  return levels;
}
