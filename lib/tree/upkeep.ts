import { InvalidValueError } from "../errors/input-errors";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { TreeType } from "../metadata/types";
import { positionOf, tableOf } from "../persist/columns";
import { type Key, keyOf } from "../persist/equality";
import { NestedSetMultipleRootError } from "../persist/errors";
import type { Subject } from "../persist/graph/subject";
import { groupBy } from "../persist/group-by";
import type { Journal } from "../persist/journal";
import { closureTable } from "./closure-table";
import { levelsBelow, levelsOfNew } from "./levels";
import { materializedPath } from "./materialized-path";
import { nestedSet } from "./nested-set";
import { type Branch, type TreeKeeper, type TreeNode, TreeTable } from "./table";

/** An adjacency list is its parent columns and nothing more. */
const KEEPERS: Record<TreeType, TreeKeeper | undefined> = {
  "adjacency-list": undefined,
  "closure-table": closureTable,
  "materialized-path": materializedPath,
  "nested-set": nestedSet,
};

/** Whether writing the entity's rows takes any bookkeeping. */
export function keepsTree(metadata: EntityMetadata): boolean {
  const { treeType, treeParentRelation, treeLevelColumn } = tableOf(metadata);
  return Boolean(treeType && treeParentRelation && (KEEPERS[treeType] || treeLevelColumn));
}

function cycleIn({ metadata }: TreeTable): InvalidValueError {
  return new InvalidValueError(`A ${metadata.name} cannot be its own ancestor.`);
}

/** Sorts new nodes by the older node that they hang from. */
async function branchesOf(table: TreeTable, nodes: readonly TreeNode[]): Promise<Branch[]> {
  const ids = new Set<Key | undefined>(nodes.map((node) => node.id));
  const children = groupBy(nodes, (node) => node.parentId);
  const tops = [...children].filter(([parentId]) => !ids.has(parentId)).map(([, siblings]) => siblings);
  const parents = await table.parentsOf(tops.map((siblings) => siblings[0]!));
  const branches = tops.map((siblings, index) => {
    const ordered: TreeNode[] = [];
    const stack = siblings.toReversed();
    for (let node = stack.pop(); node; node = stack.pop()) {
      ordered.push(node);
      for (const child of children.get(node.id)?.toReversed() ?? []) stack.push(child);
    }
    return { parent: parents[index], nodes: ordered };
  });
  if (branches.reduce((sum, branch) => sum + branch.nodes.length, 0) < nodes.length) throw cycleIn(table);
  return branches;
}

/** Keeps the trees right through one `save` or `remove`. */
export class TreeUpkeep {
  private readonly tables: Map<TreeTable, Subject[]>;
  /** New subjects that came with a level of their own. */
  private readonly levelled: Set<Subject>;
  private readonly gainedRoot = new Set<TreeTable>();

  constructor(
    manager: BaseManager,
    private readonly journal: Journal,
    { Insert, Update, Remove }: Record<"Insert" | "Update" | "Remove", readonly Subject[]>,
  ) {
    const moves = ({ metadata, changed }: Subject): boolean =>
      tableOf(metadata).treeParentRelation?.joinColumns.some((column) => positionOf(changed, column) >= 0) ??
      false;
    const subjects = [...Insert, ...Update.filter(moves), ...Remove].filter(({ metadata }) =>
      keepsTree(metadata),
    );
    const groups = groupBy(subjects, ({ metadata }) => tableOf(metadata));
    this.tables = new Map(
      [...groups].map(([metadata, group]) => [new TreeTable(metadata, manager.session()), group]),
    );
    this.levelled = new Set(
      Insert.filter(
        ({ metadata, entity }) => metadata.treeLevelColumn?.getEntityValue(entity!) !== undefined,
      ),
    );
  }

  /** Any change to a nested set renumbers other rows, so its writers queue at the root. */
  async begin(): Promise<void> {
    for (const table of this.tables.keys()) if (table.metadata.nestedSetLeftColumn) await table.lockRoots();
  }

  /** Runs after the inserts and updates. */
  async place(): Promise<void> {
    for (const [table, subjects] of this.tables) {
      const added = subjects.filter((subject) => subject.isNew);
      if (added.length > 0) await this.add(table, added);
      const moved = subjects.filter((subject) => subject.changed.length > 0);
      await this.move(
        table,
        moved.map((subject) => subject.key!),
      );
    }
  }

  private async add(table: TreeTable, subjects: readonly Subject[]): Promise<void> {
    const { primaryColumns, treeType, treeLevelColumn } = table.metadata;
    const nodes = (await table.byKeys(
      subjects.map((subject) => subject.valuesOf(primaryColumns)!),
    )) as TreeNode[];
    const branches = await branchesOf(table, nodes);
    if (branches.some((branch) => !branch.parent)) this.gainedRoot.add(table);
    await KEEPERS[treeType!]?.add(table, branches);
    if (!treeLevelColumn) return;
    const kept = new Set(nodes.filter((_, index) => this.levelled.has(subjects[index]!)));
    await this.setLevels(
      table,
      levelsOfNew(branches, (node) => kept.has(node)),
    );
  }

  /** A node whose new parent is still below it waits until that parent has been moved out. */
  private async move(table: TreeTable, keys: readonly (readonly unknown[])[], toRoot = false): Promise<void> {
    const keeper = KEEPERS[table.metadata.treeType!];
    for (let waiting = keys; waiting.length > 0;) {
      const blocked: (readonly unknown[])[] = [];
      for (const key of waiting) {
        const [node] = await table.byKeys([key]);
        if (!node) continue;
        const [parent] = toRoot ? [] : await table.parentsOf([node]);
        if (!parent) this.gainedRoot.add(table);
        if (keeper && !(await keeper.move(table, node, parent))) blocked.push(key);
        else if (table.metadata.treeLevelColumn)
          await this.setLevels(table, await levelsBelow(table, node, parent));
      }
      if (blocked.length === waiting.length) throw cycleIn(table);
      waiting = blocked;
    }
  }

  private async setLevels(table: TreeTable, levels: Map<TreeNode, number>): Promise<void> {
    const { primaryColumns, treeLevelColumn } = table.metadata;
    const changed = [...levels].filter(([node, level]) => node.level !== level);
    await table.write(
      [treeLevelColumn!],
      changed.map(([node, level]) => [node, [level]]),
    );
    const byKey = new Map([...levels].map(([node, level]) => [keyOf(primaryColumns, node.key), level]));
    for (const subject of this.tables.get(table)!) {
      const level = byKey.get(keyOf(primaryColumns, subject.valuesOf(primaryColumns) ?? []));
      if (subject.entity && level !== undefined) this.journal.set(subject.entity, treeLevelColumn!, level);
    }
  }

  /** Does what must come before and after `deleteRows`, which deletes the rows of `subjects`. */
  async remove(subjects: readonly Subject[], deleteRows: () => Promise<void>): Promise<void> {
    const gone = new Map<TreeTable, TreeNode[]>();
    for (const table of this.tables.keys()) {
      const { treeType, treeParentRelation } = table.metadata;
      const keys = subjects
        .filter(({ metadata }) => tableOf(metadata) === table.metadata)
        .map(({ key }) => key!);
      const read = async (): Promise<TreeNode[]> =>
        (await table.byKeys(keys)).filter((node) => node !== undefined);
      if (treeParentRelation!.onDelete === "SET NULL") {
        const nodes = await read();
        const ids = new Set(nodes.map((node) => node.id));
        const survivors = (await table.childrenOf(nodes)).filter((child) => !ids.has(child.id));
        await this.move(
          table,
          survivors.map((survivor) => survivor.key),
          true,
        );
      }
      if (KEEPERS[treeType!]?.forget) gone.set(table, await read());
    }
    await deleteRows();
    for (const [table, nodes] of gone) await KEEPERS[table.metadata.treeType!]!.forget!(table, nodes);
  }

  /** Runs last. */
  async check(): Promise<void> {
    for (const table of this.gainedRoot) {
      if (table.metadata.nestedSetLeftColumn && (await table.roots()).length > 1)
        throw new NestedSetMultipleRootError();
    }
  }
}
