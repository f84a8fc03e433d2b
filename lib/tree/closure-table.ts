/** A second table pairs each node with itself and with each of its ancestors. Its foreign keys cascade on delete. */
import type { ColumnMetadata } from "../metadata/column-metadata";
import { type Key, keyOf } from "../persist/equality";
import { insertPart } from "../persist/insert-rows";
import { readGroups } from "../persist/read-rows";
import { deleteRows } from "../persist/write-by-key";
import type { Row } from "../persist/values";
import type { TreeKeeper, TreeNode, TreeTable } from "./table";

/** A node's ancestor or descendant. A node is its own, at level 1, and its parent and children are at level 2. */
interface Relative {
  readonly key: Row;
  readonly level: number;
}

type Entry = readonly [ancestor: Row, descendant: Row, level: number];

function closureOf({ metadata: { closureJunctionTable: metadata } }: TreeTable) {
  const levels: ColumnMetadata[] = metadata.columns.filter((column) => column.propertyName === "level");
  return { metadata, ancestors: metadata.ancestorColumns, descendants: metadata.descendantColumns, levels };
}

async function relativesOf(
  table: TreeTable,
  nodes: readonly (TreeNode | undefined)[],
  kind: "ancestors" | "descendants",
): Promise<Relative[][]> {
  const closure = closureOf(table);
  const by = kind === "ancestors" ? closure.descendants : closure.ancestors;
  const keys = nodes.flatMap((node) => (node ? [node.key] : []));
  const groups = await readGroups(table.session, { metadata: closure.metadata, by, keys }, [
    ...closure[kind],
    ...closure.levels,
  ]);
  let next = 0;
  const relativeOf = (row: Row): Relative => ({
    key: row.slice(0, by.length),
    level: Number(row[by.length]),
  });
  return nodes.map((node) => (node ? groups[next++]!.map(relativeOf) : []));
}

async function insert(table: TreeTable, entries: readonly Entry[]): Promise<void> {
  if (entries.length === 0) return;
  const { metadata, ancestors, descendants, levels } = closureOf(table);
  const cells = [
    ...ancestors.map((_, at) => entries.map(([ancestor]) => ancestor[at])),
    ...descendants.map((_, at) => entries.map(([, descendant]) => descendant[at])),
    ...levels.map(() => entries.map(([, , level]) => level)),
  ];
  const batch = {
    metadata,
    columns: [...ancestors, ...descendants, ...levels],
    cells,
    count: entries.length,
    computed: [],
  };
  await insertPart(table.session, batch, { wanted: [] });
}

export const closureTable: TreeKeeper = {
  async add(table, branches) {
    const above = await relativesOf(
      table,
      branches.map((branch) => branch.parent),
      "ancestors",
    );
    const lines = new Map<Key | undefined, Relative[]>();
    const entries = branches.flatMap(({ nodes }, index) =>
      nodes.flatMap((node) => {
        const inherited = (lines.get(node.parentId) ?? above[index]!).map(({ key, level }) => ({
          key,
          level: level + 1,
        }));
        const line = [{ key: node.key, level: 1 }, ...inherited];
        lines.set(node.id, line);
        return line.map(({ key, level }): Entry => [key, node.key, level]);
      }),
    );
    await insert(table, entries);
  },

  async move(table, node, parent) {
    const { metadata, ancestors, descendants } = closureOf(table);
    const [before, after] = (await relativesOf(table, [node, parent], "ancestors")) as [
      Relative[],
      Relative[],
    ];
    const isNode = ({ key }: Relative): boolean => keyOf(ancestors, key) === keyOf(ancestors, node.key);
    if (after.some(isNode)) return false;
    const [subtree] = (await relativesOf(table, [node], "descendants")) as [Relative[]];
    const keys = before
      .filter((one) => !isNode(one))
      .flatMap((above) => subtree.map((below) => [...above.key, ...below.key]));
    await deleteRows(table.session, { metadata, by: [...ancestors, ...descendants], keys });
    await insert(
      table,
      after.flatMap((above) =>
        subtree.map((below): Entry => [above.key, below.key, above.level + below.level]),
      ),
    );
    return true;
  },
};
