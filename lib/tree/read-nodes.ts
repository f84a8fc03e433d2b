import { checkOptionNames } from "../errors/input-errors";
import { Find } from "../find/find";
import { identityOf } from "../find/groups";
import type { FindManyInput, FindTreeOptions } from "../find/options";
import { declaredOrder, withTieBreak } from "../find/order";
import { wholeNumber } from "../find/request";
import type { Filter } from "../find/where-filter";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import type { Slots } from "../query/slots";
import { parentRelationOf } from "./read-condition";

const TREE_OPTIONS = new Set(["relations", "depth"]);

/** An entity, with the cells by which its children refer to it. `parentId` is null for a root. */
export interface Node {
  entity: ObjectLiteral;
  key: unknown[];
  id: unknown;
  parentId: unknown;
}

/** Reads the nodes of a tree, and links them. Nothing here recurses, so a tree may have any depth. */
export class NodeReader {
  readonly depth: number | undefined;
  private readonly parent: RelationMetadata;
  private readonly children: RelationMetadata | undefined;
  private readonly relations: FindManyInput["relations"];

  constructor(
    private readonly manager: BaseManager,
    private readonly metadata: EntityMetadata,
    options: FindTreeOptions = {},
  ) {
    checkOptionNames(options, TREE_OPTIONS, "a tree find");
    this.parent = parentRelationOf(metadata);
    this.children = metadata.treeChildrenRelation ?? this.parent.inverseRelation;
    this.relations = options.relations;
    this.depth = options.depth === -1 ? undefined : wholeNumber("depth", options.depth);
  }

  async read(where: ObjectLiteral | undefined, filter?: (slots: Slots) => Filter): Promise<Node[]> {
    const { joinColumns } = this.parent;
    const keyColumns = [...joinColumns.map((column) => column.referencedColumn!), ...joinColumns];
    const terms = withTieBreak(this.metadata, declaredOrder(this.metadata));
    const find = new Find(
      this.manager,
      this.metadata,
      { where, relations: this.relations },
      { keyColumns, filter, terms },
    );
    const { entities, keys } = await find.manyWithKeys();
    return entities.map((entity, index) => {
      const cells = keys[index] as unknown[];
      const key = cells.slice(0, joinColumns.length);
      return { entity, key, id: identityOf(key), parentId: identityOf(cells.slice(joinColumns.length)) };
    });
  }

  /** Fills in the children of `tops`, from `all` or else by one query for each level down to `depth`. */
  async grow(tops: Node[], all: Node[] | undefined): Promise<void> {
    const known = all && byParent(all);
    const seen = new Set(tops.map(({ id }) => id));
    let nodes = tops;
    for (let level = 0; nodes.length > 0 && level !== this.depth; level++) {
      const below = known ?? byParent(await this.childrenOf(nodes));
      nodes = nodes.flatMap(({ entity, id }) => {
        // A cycle of parents must not become one of objects.
        const children = below.get(id)?.filter((child) => !seen.has(child.id) && seen.add(child.id)) ?? [];
        this.children?.setEntityValue(
          entity,
          children.map((child) => child.entity),
        );
        return children;
      });
    }
    for (const { entity } of nodes) this.cut(entity);
  }

  /** Gives a node no children, in such a way that saving it detaches none. */
  cut(entity: ObjectLiteral): void {
    if (!this.children) return;
    this.children.setEntityValue(entity, []);
    markPartial(entity, this.children);
  }

  /** Links `start` to its parent, and so on up. */
  climb(start: Node, all: Node[]): void {
    const unused = new Map(all.map((node) => [node.id, node]));
    unused.delete(start.id);
    for (let node = start, parent; (parent = unused.get(node.parentId)); node = parent) {
      unused.delete(parent.id);
      this.parent.setEntityValue(node.entity, parent.entity);
    }
  }

  private childrenOf(nodes: Node[]): Promise<Node[]> {
    const columns = this.parent.joinColumns;
    const keys = nodes.map(({ key }) => (columns.length === 1 ? key[0] : key));
    return this.read(undefined, (slots) => ({ kind: "tuples", columns, slot: slots.add(keys) }));
  }
}

function byParent(nodes: Node[]): Map<unknown, Node[]> {
  const groups = new Map<unknown, Node[]>();
  for (const node of nodes) {
    const siblings = groups.get(node.parentId);
    if (siblings) siblings.push(node);
    else groups.set(node.parentId, [node]);
  }
  return groups;
}
