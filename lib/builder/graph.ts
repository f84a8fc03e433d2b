/** Folds joined rows, in which an entity may come many times, into objects that are each made once. */
import type { Hydration } from "../hydrate/layout";
import type { EntityBuilder } from "../hydrate/readers";
import type { ObjectLiteral } from "../metadata/types";

type Row = readonly unknown[];

export interface GraphNode {
  build: EntityBuilder;
  /** The cells that tell its entities apart. All are null where a join found no row. */
  key: readonly number[];
  edges: readonly Edge[];
}

export interface Edge {
  node: GraphNode;
  many: boolean;
  attach(owner: ObjectLiteral, value: ObjectLiteral[] | ObjectLiteral | null): void;
}

/** The entities that one node has under one owner. */
class Group {
  readonly entities: ObjectLiteral[] = [];
  /** By key: for each of the node's edges, that entity's group. */
  private readonly below = new Map<unknown, readonly Group[]>();

  constructor(private readonly node: GraphNode) {}

  add(row: Row, call: Hydration): void {
    const { key, edges, build } = this.node;
    const identity = identityOf(row, key);
    if (identity === null) return;
    let groups = this.below.get(identity);
    if (!groups) {
      this.entities.push(build(row, call));
      this.below.set(
        identity,
        (groups = edges.length === 0 ? NONE : edges.map(({ node }) => new Group(node))),
      );
    }
    for (const group of groups) group.add(row, call);
  }

  finish(): ObjectLiteral[] {
    const { entities, node } = this;
    if (node.edges.length === 0) return entities;
    let at = 0;
    for (const groups of this.below.values()) {
      const owner = entities[at++]!;
      for (const [index, edge] of node.edges.entries()) {
        const related = groups[index]!.finish();
        edge.attach(owner, edge.many ? related : (related[0] ?? null));
      }
    }
    return entities;
  }
}

const NONE: readonly Group[] = [];

export function startGraph(root: GraphNode): Pick<Group, "add" | "finish"> {
  return new Group(root);
}

function identityOf(row: Row, key: readonly number[]): unknown {
  if (key.length === 1) {
    const cell = row[key[0]!];
    if (typeof cell !== "object" || cell === null) return cell;
  }
  const cells = key.map((at) => row[at]);
  if (cells.every((cell) => cell === null)) return null;
  return JSON.stringify(cells, (_, cell: unknown) => (typeof cell === "bigint" ? String(cell) : cell));
}
