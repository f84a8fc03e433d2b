/** Each node has the keys of its ancestors and its own in one string, as in "1.4.9.". */
import type { Key } from "../persist/equality";
import { columnAt, type TreeKeeper, type TreeNode } from "./table";

function pathOf(node: TreeNode, parentPath = ""): string {
  return `${parentPath}${node.handle.join("_")}.`;
}

export const materializedPath: TreeKeeper = {
  add(table, branches) {
    const paths = new Map<Key | undefined, string>();
    const rows = branches.flatMap(({ parent, nodes }) =>
      nodes.map((node): [TreeNode, string[]] => {
        const path = pathOf(node, paths.get(node.parentId) ?? parent?.path);
        paths.set(node.id, path);
        return [node, [path]];
      }),
    );
    return table.write([table.metadata.materializedPathColumn!], rows);
  },

  async move(table, node, parent) {
    const column = table.metadata.materializedPathColumn!;
    const old = node.path;
    if (parent && (parent.id === node.id || (old !== "" && parent.path.startsWith(old)))) return false;
    const pattern = `${old.replace(/[\\%_]/g, "\\$&")}%`;
    // A row that `insert` made has no path, and no others below it that could be found by one.
    const alike =
      old === ""
        ? [node]
        : await table.where({ compare: [columnAt(column), "likeEscaped", { value: 0 }] }, [pattern]);
    const path = pathOf(node, parent?.path);
    const subtree = alike.filter((other) => other.path.startsWith(old));
    await table.write(
      [column],
      subtree.map((other) => [other, [path + other.path.slice(old.length)]]),
    );
    return true;
  },
};
