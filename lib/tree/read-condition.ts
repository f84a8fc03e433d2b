import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { customOperator } from "../find/where-column";
import { columnAt } from "../find/where-condition";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr, Select, Slot, Source } from "../query/form";

export type Kin = "ancestors" | "descendants";

const [ANCHOR, NODE, CLOSURE, WALK] = ["_anchor", "_node", "_closure", "_walk"];

export function parentRelationOf(metadata: EntityMetadata): RelationMetadata {
  if (metadata.treeParentRelation) return metadata.treeParentRelation;
  throw new InvalidQueryError(`${metadata.name} is not a tree: it has no @TreeParent relation.`);
}

/** The values of the entity's primary key, ready to bind. */
export function keyOf(metadata: EntityMetadata, entity: ObjectLiteral): unknown[] {
  return metadata.primaryColumns.map((column) => {
    const value: unknown = column.getEntityValue(entity);
    if (value !== undefined && value !== null) return column.toFilter(value);
    throw new InvalidValueError(
      `A node of a tree is found by its primary key, and ${column.label} is missing.`,
    );
  });
}

/** A `where` on the entity at `alias` that matches `entity` and its ancestors, or its descendants. */
export function kinOf(
  metadata: EntityMetadata,
  alias: string,
  kin: Kin,
  entity: ObjectLiteral,
): ObjectLiteral {
  parentRelationOf(metadata);
  const keys = metadata.primaryColumns;
  const operator = customOperator(`${kin} ${alias}`, keyOf(metadata, entity), (_, ...slots) => ({
    inQuery: [
      keys.map((key) => columnAt(alias, key)),
      keysOfKin(metadata.parentEntityMetadata ?? metadata, kin, slots),
    ],
  }));
  return { [keys[0]!.propertyPath]: operator };
}

function keysOfKin(tree: EntityMetadata, kin: Kin, slots: Slot[]): Select {
  const keys = tree.primaryColumns;
  const at = (alias: string, columns = keys): Expr[] => columns.map((column) => columnAt(alias, column));
  const outputs = (exprs: Expr[]): Select["outputs"] => exprs.map((expr) => ({ expr }));
  const given = slots.map((value): Expr => ({ value }));
  if (tree.treeType === "closure-table") {
    const [near, far] = closureColumns(tree, kin);
    const from = [{ table: tree.closureJunctionTable.id, alias: CLOSURE }];
    return { outputs: outputs(at(CLOSURE, far)), from, where: equal(at(CLOSURE, near), given) };
  }
  // A soft-deleted node is left out of the result, but does not cut the tree.
  const table = (alias: string): Source => ({ table: tree.id, alias, withDeleted: true });
  const anchor: Select = {
    outputs: outputs(at(ANCHOR)),
    from: [table(ANCHOR)],
    where: equal(at(ANCHOR), given),
  };
  const [upper, lower] = kin === "descendants" ? [ANCHOR, NODE] : [NODE, ANCHOR];
  const joinNode = { kind: "inner", source: table(NODE), on: isAbove(tree, upper, lower) } as const;
  if (tree.treeType === "nested-set" || tree.treeType === "materialized-path") {
    return { ...anchor, outputs: outputs(at(NODE)), joins: [joinNode] };
  }
  const columns = keys.map((_, index) => `key${index}`);
  const walked = columns.map((name): Expr => ({ name: [WALK, name] }));
  const from = [{ expr: { name: [WALK] } }];
  const step: Select = {
    outputs: outputs(at(NODE)),
    from,
    joins: [{ kind: "inner", source: table(ANCHOR), on: equal(at(ANCHOR), walked) }, joinNode],
  };
  // UNION drops the rows that it has seen, so even a cycle of parents ends.
  const body = { select: { ...anchor, compound: [["union", step]] } satisfies Select };
  return { with: [{ name: WALK, columns, recursive: true, body }], outputs: outputs(walked), from };
}

/** The closure table's columns that hold the given node, and those that hold its kin, in the primary key's order. */
export function closureColumns(tree: EntityMetadata, kin: Kin): [ColumnMetadata[], ColumnMetadata[]] {
  const { ancestorColumns, descendantColumns } = tree.closureJunctionTable;
  return kin === "descendants" ? [ancestorColumns, descendantColumns] : [descendantColumns, ancestorColumns];
}

/** In an adjacency list this holds for the parent alone. In the others, for every ancestor and the node itself. */
function isAbove(tree: EntityMetadata, upper: string, lower: string): Expr {
  if (tree.treeType === "nested-set") {
    const [left, right] = [tree.nestedSetLeftColumn!, tree.nestedSetRightColumn!];
    return { between: [columnAt(lower, left), columnAt(upper, left), columnAt(upper, right)] };
  }
  if (tree.treeType === "materialized-path") {
    // Not LIKE, since a key in the path may hold its wildcards.
    const [prefix, path] = [upper, lower].map((alias) => columnAt(alias, tree.materializedPathColumn!)) as [
      Expr,
      Expr,
    ];
    const start: Expr = { call: ["substr", [path, { literal: 1 }, { call: ["length", [prefix]] }]] };
    return { and: [{ compare: [start, "=", prefix] }, { compare: [prefix, "<>", { literal: "" }] }] };
  }
  const { joinColumns } = parentRelationOf(tree);
  return equal(
    joinColumns.map((column) => columnAt(lower, column)),
    joinColumns.map((column) => columnAt(upper, column.referencedColumn!)),
  );
}

function equal(left: Expr[], right: Expr[]): Expr {
  return { and: left.map((expr, index) => ({ compare: [expr, "=", right[index]!] })) };
}
