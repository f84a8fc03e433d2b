import type { DataSource } from "../data-source/data-source";
import type { Plan } from "../engine/session";
import { mayMultiply } from "../find/cardinality";
import { type RelationIdLoader, relationIdLoader, relationIdLoaders } from "../find/relation-ids";
import { type Deferred, type Joined, type Layout, mayHideRow } from "../hydrate/layout";
import { entityBuilder, type EntityReader, layoutReader } from "../hydrate/readers";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import type { Output, Read } from "../query/form";
import { splitPath } from "./alias";
import type { Draft } from "./draft";
import type { Edge, GraphNode } from "./graph";
import type { Item, Selection, Table } from "./selection";
import { firstOnly, rowsSelect, selectionsOf } from "./statements";

export interface EntityRequest {
  draft: Draft;
  first?: boolean;
  plain?: boolean;
  /** The raw rows are wanted too. */
  raw?: boolean;
  /** The relation ids that the builder asks for, by the alias of their owners. */
  ids?: [alias: string, relation: string][];
}

/** What is left to do for the entities that gather in one queue. A number is an index in the request's `ids`. */
export type Task = RelationIdLoader | { filtered: RelationMetadata } | number;

export interface EntityPlan {
  plan: Plan;
  /** The number of cells in a row. */
  width: number;
  /** Set if rows must be read by name, since the number of columns is unknown or raw rows are wanted. */
  keys?: string[];
  /** Those of `keys` that are no part of a raw row. */
  hidden: string[];
  /** Set if each row is one entity. */
  flat?: EntityReader;
  /** With neither this nor `flat`, the select list holds no entity. */
  graph?: GraphNode;
  tasks: Task[];
}

/** Everything that one shape of select needs to yield entities. */
export function planEntities(dataSource: DataSource, request: EntityRequest): EntityPlan {
  const selections = selectionsOf(dataSource, request.draft, false);
  const mappings = selections.map((selection) => new Mapping(selection, request));
  const byName = request.raw || selections.some(({ items }) => items.length === 0 || items.some(isOpaque));
  const select = rowsSelect(selections, (selection) =>
    mappings[selections.indexOf(selection)]!.outputs(byName),
  );
  const mapping = mappings[0]!;
  const isFlat = selections.length === 1 && !selections[0]!.multiplies;
  return {
    plan: dataSource.planner.plan({ select: request.first && isFlat ? firstOnly(select) : select }),
    width: byName ? mapping.cells.length : select.outputs.length,
    keys: byName ? mapping.cells.map((cell) => cell.key) : undefined,
    hidden: byName ? mapping.cells.flatMap((cell) => (cell.key === cell.item.as ? [] : cell.key)) : [],
    ...mapping.readers(isFlat, byName ? mapping.cells.length : select.outputs.length),
    tasks: mapping.tasks,
  };
}

/** Text without a name of its own may stand for any number of columns. */
function isOpaque({ as }: Output): boolean {
  return as === undefined;
}

interface Cell {
  item: Item;
  read: Read;
  /** Its name in a row that is read by name. */
  key: string;
}

interface Branch {
  table: Table;
  layout: Layout & { joined: Joined[]; deferred: Deferred[] };
  key: number[];
  /** The branches that `layout` does not hold. */
  children: Branch[];
}

/** Decides which cell feeds which property. It adds the keys and discriminators that the select list lacks. */
class Mapping {
  readonly cells: Cell[] = [];
  readonly tasks: Task[] = [];
  private readonly root: Branch | undefined;

  constructor(
    private readonly selection: Selection,
    private readonly request: EntityRequest,
  ) {
    const { root } = selection;
    this.root = root?.properties.size ? this.branch(root) : undefined;
  }

  /** By name, cells that need a conversion are selected a second time. By place, the cells come first. */
  outputs(byName: boolean): Output[] {
    const { cells, selection } = this;
    const converted = ({ item, read }: Cell, as: string | undefined): Output => ({
      expr: item.expr,
      as,
      read,
    });
    if (byName) {
      const extra = cells.filter(({ key, item }) => key !== item.as).map((cell) => converted(cell, cell.key));
      // The planner finds a converted column by its place, which is unknown after text that may be several.
      const raw = selection.rawOutputs();
      const opaque = raw.findIndex(isOpaque);
      return raw.toSpliced(opaque < 0 ? raw.length : opaque, 0, ...extra);
    }
    const rest = selection.items.filter((item) => !cells.some((cell) => cell.item === item));
    const nameOf = (cell: Cell): string | undefined =>
      cells.find(({ item }) => item === cell.item) === cell ? cell.item.as : cell.key;
    return [
      ...cells.map((cell) => converted(cell, nameOf(cell))),
      ...rest.map(({ expr, as }) => ({ expr, as })),
    ];
  }

  readers(isFlat: boolean, width: number): Pick<EntityPlan, "flat" | "graph"> {
    const { root } = this;
    if (!root) return {};
    return isFlat && root.children.length === 0
      ? { flat: layoutReader(root.layout, width) }
      : { graph: this.node(root) };
  }

  private branch(table: Table): Branch {
    const metadata = table.metadata!;
    const columns = [...table.properties].map(
      ([column, item]) => [column, this.cell(item, column.read)] as const,
    );
    const key = metadata.primaryColumns.map((column) => this.need(table, column));
    const picksClass = metadata.childEntityMetadatas.length > 0 && metadata.discriminatorColumn;
    const discriminator = picksClass ? this.need(table, picksClass) : undefined;
    const layout: Branch["layout"] = {
      metadata,
      columns,
      discriminator,
      plain: this.request.plain,
      joined: [],
      deferred: [],
    };
    const branch: Branch = {
      table,
      layout,
      key: key.length > 0 ? key : columns.map(([, at]) => at),
      children: [],
    };

    for (const other of this.selection.tables) {
      if (other.isSelected && this.ownerOf(other)?.[0] === table) this.addChild(branch, this.branch(other));
    }
    const defer = (task: Task, relation: RelationMetadata, keyColumns: readonly ColumnMetadata[]): void => {
      const cells = keyColumns.map((column) => this.need(table, column, !relation.isWithJoinColumn));
      layout.deferred.push({ relation, queue: this.tasks.push(task) - 1, key: cells });
    };
    for (const loader of relationIdLoaders(
      metadata,
      undefined,
      this.selection.draft.body.withDeleted === true,
    )) {
      defer(loader, loader.relation, loader.keyColumns);
    }
    for (const [index, [alias, path]] of (this.request.ids ?? []).entries()) {
      const relation = alias === table.name ? metadata.findRelationWithPropertyPath(path) : undefined;
      if (relation) defer(index, relation, relationIdLoader({ relation, path: [path] }).keyColumns);
    }
    return branch;
  }

  /** A to-one relation is built with its owner, unless its row could differ among the owner's rows. */
  private addChild({ layout, children }: Branch, child: Branch): void {
    const { relation, mapTo, clause } = child.table;
    const isSteady = clause!.on === undefined || !this.selection.multiplies;
    const hasKey = child.layout.metadata.primaryColumns.length > 0;
    if (
      !relation ||
      mayMultiply(relation) ||
      mapTo !== undefined ||
      !isSteady ||
      !hasKey ||
      child.children.length > 0
    ) {
      children.push(child);
      return;
    }
    layout.joined.push({ relation, layout: child.layout, presence: child.key[0]! });
    if (this.isFiltered(child.table)) {
      layout.deferred.push({ relation, queue: this.tasks.push({ filtered: relation }) - 1, key: [] });
    }
  }

  private node({ layout, key, children }: Branch): GraphNode {
    const edges = children.map((child): Edge => ({
      node: this.node(child),
      many: child.table.many ?? child.table.relation!.isToMany,
      attach: this.attacher(layout, child.table),
    }));
    return { build: entityBuilder(layout), key, edges };
  }

  private attacher({ metadata, plain, discriminator }: Layout, table: Table): Edge["attach"] {
    const path = this.ownerOf(table)![1];
    const relation = metadata.findRelationWithPropertyPath(path);
    if (!relation || plain) {
      const holders = path.split(".");
      const name = holders.pop()!;
      return (owner, value) =>
        void (holders.reduce((outer, step) => (outer[step] ??= {}), owner)[name] = value);
    }
    const isFiltered = relation !== table.relation || this.isFiltered(table);
    const hidesDeleted =
      mayHideRow(relation) && !relation.isOneToMany && !this.selection.draft.body.withDeleted;
    const has = (owner: ObjectLiteral): boolean =>
      metadata.findInheritanceMetadata(owner).hasRelationWithPropertyPath(path);
    return (owner, value) => {
      if (discriminator !== undefined && !has(owner)) return;
      relation.setEntityValue(owner, value);
      if (relation.isToMany ? isFiltered || hidesDeleted : value === null && (isFiltered || hidesDeleted)) {
        markPartial(owner, relation, relation.isToMany && !isFiltered);
      }
    };
  }

  /** Whether the statement may have kept some of a relation's rows out. SQL text may name any column. */
  private isFiltered(table: Table): boolean {
    const { tables, draft } = this.selection;
    const { where, having, groupBy, distinct, limit, offset, append } = draft.body;
    if (table.clause!.on !== undefined) return true;
    const below = tables.filter(
      ({ clause }, index) => clause?.kind === "inner" && index > tables.indexOf(table),
    );
    if (!table.relation?.isToMany) return below.some(({ parent }) => parent === table);
    return below.length > 0 || [where, having, groupBy, distinct, limit, offset, append].some(Boolean);
  }

  /** The table whose entities receive those of a joined one, and the property in which. */
  private ownerOf({ metadata, mapTo, parent, relation }: Table): [Table | undefined, string] | undefined {
    if (!metadata) return undefined;
    if (mapTo === undefined) return relation && [parent, relation.propertyPath];
    const [alias, path] = splitPath(mapTo, this.selection.tables)!;
    return [this.selection.find(alias), path];
  }

  /** To identify rows a timestamp comes as text, since a Date would drop its microseconds. */
  private need(table: Table, column: ColumnMetadata, identifies = true): number {
    const item = table.properties.get(column) ?? this.selection.ensure(table, column);
    return this.cell(item, identifies && column.kind === "timestamp" ? "text" : column.read);
  }

  private cell(item: Item, read: Read): number {
    const found = this.cells.findIndex((cell) => cell.item === item && cell.read === read);
    if (found >= 0) return found;
    const isOwn = read === "natural" && this.selection.items.findLast(({ as }) => as === item.as) === item;
    const key = isOwn ? item.as! : `orm_cell${this.cells.length}`;
    return this.cells.push({ item, read, key }) - 1;
  }
}
