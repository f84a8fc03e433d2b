import type { Session } from "../engine/session";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { rowReader } from "../hydrate/readers";
import { positionOf, union } from "../persist/columns";
import { type Key, keyOf } from "../persist/equality";
import { ALIAS, FROM_PRIMARY, lookUp, readRows, selectOf } from "../persist/read-rows";
import { patchRows } from "../persist/write-by-key";
import type { Row } from "../persist/values";
import type { Expr, Select } from "../query/form";

/** A row of a tree, as it is stored. */
export interface TreeNode {
  /** Its primary key. */
  readonly key: Row;
  /** The values by which its children refer to it, and those by which it refers to its parent. */
  readonly handle: Row;
  readonly parentHandle: Row | undefined;
  /** The same two, for comparing. */
  readonly id: Key;
  readonly parentId: Key | undefined;
  readonly left: number;
  readonly right: number;
  readonly path: string;
  readonly level: number;
}

/** New nodes under one node that was there before, or under none. */
export interface Branch {
  readonly parent: TreeNode | undefined;
  /** Depth first, so that each comes after its parent. */
  readonly nodes: readonly TreeNode[];
}

/** The bookkeeping of one kind of tree. It runs after the parent columns were written. */
export interface TreeKeeper {
  add(table: TreeTable, branches: readonly Branch[]): Promise<void>;
  /** Gives false, and does nothing, if `parent` still counts as a descendant of `node`. */
  move(table: TreeTable, node: TreeNode, parent: TreeNode | undefined): Promise<boolean>;
  /** Runs after `nodes` and all below them were deleted. */
  forget?(table: TreeTable, nodes: readonly TreeNode[]): Promise<void>;
}

export function columnAt({ databaseName }: ColumnMetadata): Expr {
  return { column: [ALIAS, databaseName] };
}

/** Reads and writes the nodes of one tree entity. */
export class TreeTable {
  readonly parentColumns: readonly ColumnMetadata[];
  private readonly handleColumns: readonly ColumnMetadata[];
  private readonly columns: readonly ColumnMetadata[];
  /** Writers of a nested set take turns, and a locking read is what shows each the work of the one before. */
  private readonly locks: boolean;

  constructor(
    readonly metadata: EntityMetadata,
    readonly session: Session,
  ) {
    const { nestedSetLeftColumn, nestedSetRightColumn, materializedPathColumn, treeLevelColumn } = metadata;
    const bookkeeping = [nestedSetLeftColumn, nestedSetRightColumn, materializedPathColumn, treeLevelColumn];
    this.parentColumns = metadata.treeParentRelation!.joinColumns;
    this.handleColumns = this.parentColumns.map((column) => column.referencedColumn!);
    this.columns = union(
      metadata.primaryColumns,
      this.handleColumns,
      this.parentColumns,
      bookkeeping.filter((column) => column !== undefined),
    );
    this.locks = nestedSetLeftColumn !== undefined && session.inTransaction;
  }

  private nodeOf(row: Row): TreeNode {
    const { metadata, handleColumns } = this;
    const cell = (column: ColumnMetadata | undefined): unknown =>
      column && row[positionOf(this.columns, column)];
    const handle = handleColumns.map(cell);
    const parentCells = this.parentColumns.map(cell);
    const parentHandle = parentCells.includes(null) ? undefined : parentCells;
    return {
      key: metadata.primaryColumns.map(cell),
      handle,
      parentHandle,
      id: keyOf(handleColumns, handle),
      parentId: parentHandle && keyOf(handleColumns, parentHandle),
      left: Number(cell(metadata.nestedSetLeftColumn)),
      right: Number(cell(metadata.nestedSetRightColumn)),
      path: String(cell(metadata.materializedPathColumn) ?? ""),
      level: Number(cell(metadata.treeLevelColumn)),
    };
  }

  private async find(
    by: readonly ColumnMetadata[],
    keys: readonly (readonly unknown[])[],
  ): Promise<(TreeNode | undefined)[]> {
    const rows = await lookUp(this.session, { metadata: this.metadata, by, keys }, this.columns, this.locks);
    return rows.map((row) => row && this.nodeOf(row));
  }

  byKeys(keys: readonly (readonly unknown[])[]): Promise<(TreeNode | undefined)[]> {
    return this.find(this.metadata.primaryColumns, keys);
  }

  /** The parent of each of `nodes`. */
  async parentsOf(nodes: readonly TreeNode[]): Promise<(TreeNode | undefined)[]> {
    const parents = await this.find(
      this.handleColumns,
      nodes.flatMap((node) => (node.parentHandle ? [node.parentHandle] : [])),
    );
    let next = 0;
    return nodes.map((node) => node.parentHandle && parents[next++]);
  }

  async childrenOf(nodes: readonly TreeNode[]): Promise<TreeNode[]> {
    const selection = {
      metadata: this.metadata,
      by: this.parentColumns,
      keys: nodes.map((node) => node.handle),
    };
    return (await readRows(this.session, selection, this.columns, this.locks)).map((row) => this.nodeOf(row));
  }

  async where(
    condition: Expr,
    values: readonly unknown[] = [],
    tail?: Pick<Select, "orderBy" | "limit" | "lock">,
  ): Promise<TreeNode[]> {
    const { metadata, columns } = this;
    const plan = metadata.dataSource.planner.plan({
      select: { ...selectOf(metadata, columns, condition, this.locks), ...tail },
    });
    return (await this.session.read(plan, values, rowReader(columns.length), FROM_PRIMARY)).map((row) =>
      this.nodeOf(row),
    );
  }

  /** The roots that are not soft-deleted. */
  roots(): Promise<TreeNode[]> {
    const { deleteDateColumn } = this.metadata;
    const nulls = [this.parentColumns[0]!, ...(deleteDateColumn ? [deleteDateColumn] : [])];
    return this.where({ and: nulls.map((column) => ({ isNull: columnAt(column) })) });
  }

  /** Locks by key, since on MySQL a locking search also locks what it passes, and two of them can deadlock. */
  async lockRoots(): Promise<void> {
    const roots = await this.where({ isNull: columnAt(this.parentColumns[0]!) }, [], { lock: undefined });
    for (const { key } of roots) await this.byKeys([key]);
  }

  write(columns: readonly ColumnMetadata[], rows: Iterable<readonly [TreeNode, unknown[]]>): Promise<void> {
    const { metadata } = this;
    return patchRows(
      this.session,
      Array.from(rows, ([{ key }, values]) => ({ metadata, key, columns, values })),
    );
  }
}
