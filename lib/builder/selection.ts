import { createHash } from "node:crypto";
import type { DataSource } from "../data-source/data-source";
import { mayMultiply } from "../find/cardinality";
import { columnAt } from "../find/where-condition";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Join, Output } from "../query/form";
import { splitPath } from "./alias";
import type { Draft, DraftAlias, Selected } from "./draft";

/** An alias of a draft, with what the model says of it. */
export interface Table extends DraftAlias {
  metadata: EntityMetadata | undefined;
  clause: Join | undefined;
  parent: Table | undefined;
  relation: RelationMetadata | undefined;
  /** The outputs that fill its entity's properties. */
  properties: Map<ColumnMetadata, Item>;
  /** Some column of it is in the select list. */
  isSelected: boolean;
}

export interface Item extends Output {
  /** Set on a plain column. */
  of?: [Table, ColumnMetadata];
  /** Its key is the usual `alias_column`, which two columns can come to share. */
  isUsual?: boolean;
  /** Orders the list: entities' columns come first, alias by alias, as in TypeORM. */
  rank: number;
}

const LONGEST_KEY: Record<DataSource["family"], number> = { postgres: 63, mysql: 63, sqlite: Infinity };
const LAST = Number.MAX_SAFE_INTEGER;

/** A draft's select list, with aliases and properties spelled out as columns. */
export class Selection {
  readonly tables: Table[] = [];
  readonly items: Item[] = [];

  constructor(
    private readonly dataSource: DataSource,
    readonly draft: Draft,
    { keepOrder, rawOnly }: { keepOrder: boolean; rawOnly: boolean },
  ) {
    for (const alias of draft.aliases) this.tables.push(this.tableOf(alias));
    const wholes = new Set<Table>();
    for (const selected of draft.selects) {
      const table = "text" in selected && selected.as === undefined ? this.find(selected.text) : undefined;
      if (table && !wholes.has(table)) this.addWhole(table);
      if (table) wholes.add(table);
      else this.add(selected);
    }
    for (const table of wholes) this.takeOverrides(table);
    if (rawOnly) for (const table of wholes) this.takeRenames(table);
    if (!keepOrder) this.items.sort((first, second) => first.rank - second.rank);
  }

  get root(): Table | undefined {
    return this.tables[0];
  }

  /** Whether one entity of the main alias can take up several rows. */
  get multiplies(): boolean {
    return this.tables.some((table) => !this.isSingle(table));
  }

  /** Whether the table has at most one row for each entity of the main alias. */
  isSingle(table: Table): boolean {
    if (table === this.root) return true;
    const { relation, parent, clause } = table;
    return (
      relation !== undefined && !mayMultiply(relation) && clause!.kind !== "right" && this.isSingle(parent!)
    );
  }

  find(name: string): Table | undefined {
    return this.tables.find((table) => table.name === name);
  }

  /** The output of a column under its usual key, which is added if it is not there. */
  ensure(table: Table, column: ColumnMetadata): Item {
    const as = this.keyOf(table, column);
    const found = this.items.find((item) => item.as === as && item.of?.[0] === table);
    if (found) return found;
    const item = { ...this.columnItem(table, column, as), isUsual: true };
    this.items.splice(this.items.findLastIndex(({ rank }) => rank <= item.rank) + 1, 0, item);
    return item;
  }

  /** For raw rows, whose values are as the database gives them. */
  rawOutputs(): Output[] {
    if (this.items.length === 0) return [{ expr: { parts: ["*"] } }];
    return this.items.map(({ expr, as, read }) => ({ expr, as, read: read ?? "natural" }));
  }

  /** The outputs that other clauses may refer to by name. In HAVING, MySQL knows no column that is not among them. */
  namedExpressions(): Output[] {
    const isStar = ({ expr }: Item): boolean => /\*"[}\]]+$/.test(JSON.stringify(expr));
    const items = this.items.filter(
      (item) => (!item.of || this.draft.body.having) && (item.as !== undefined || !isStar(item)),
    );
    return items.map(({ expr, as }) => ({ expr, as }));
  }

  private tableOf(alias: DraftAlias): Table {
    const clause = alias.join === undefined ? undefined : this.draft.body.joins![alias.join];
    const [owner, path] = clause && "relation" in clause.source ? clause.source.relation : [];
    const parent = owner ? this.find(owner) : undefined;
    return {
      ...alias,
      metadata: alias.table === undefined ? undefined : this.dataSource.entityMetadatas[alias.table],
      clause,
      parent,
      relation: parent?.metadata?.findRelationWithPropertyPath(path!),
      properties: new Map(),
      isSelected: false,
    };
  }

  private addWhole(table: Table): void {
    if (!table.metadata) {
      this.items.push({ expr: { parts: [{ name: [table.name] }, ".*"] }, rank: this.tables.indexOf(table) });
      return;
    }
    for (const column of table.metadata.columns) if (column.isSelect) this.addColumn(table, column);
  }

  private add(selected: Selected): void {
    if (!("text" in selected)) return void this.items.push({ ...selected, rank: LAST });
    const { text, as, byProperty } = selected;
    const [name, path = ""] = splitPath(text, this.tables) ?? [];
    const table = name === undefined ? undefined : this.find(name);
    const hasKeys = table?.metadata && (table === this.root || table.clause || byProperty);
    const columns = hasKeys ? columnsAt(table.metadata!, path, as === undefined) : [];
    if (columns.length > 0 && !byProperty) {
      for (const column of columns) this.addColumn(table!, column, as);
      return;
    }
    const owner = table ?? this.root;
    const column = table ? columns[0] : owner?.metadata?.findColumnWithPropertyPathStrict(text);
    if (!column)
      return void this.items.push({ expr: selected.expr ?? { text: { sql: text } }, as, rank: LAST });
    const item = { ...this.columnItem(owner!, column, as ?? column.propertyPath), rank: LAST };
    this.items.push(item);
    owner!.isSelected = true;
    if (as === undefined) owner!.properties.set(column, item);
  }

  /** Under a key of the user's, a column is in the raw row only. */
  private addColumn(table: Table, column: ColumnMetadata, as?: string): void {
    const usual = this.keyOf(table, column);
    const key = as ?? usual;
    table.isSelected = true;
    let item = this.items.find((other) => other.as === key && other.of?.[0] === table);
    if (!item)
      this.items.push((item = { ...this.columnItem(table, column, key), isUsual: as === undefined }));
    if (key === usual) table.properties.set(column, item);
  }

  /** An expression under the key of one of an entity's columns fills that property. */
  private takeOverrides(table: Table): void {
    for (const column of table.metadata?.columns ?? []) {
      const key = this.keyOf(table, column);
      const item = this.items.findLast((other) => other.as === key && !other.isUsual);
      const replaced = table.properties.get(column);
      if (!item || item === replaced) continue;
      if (replaced && this.items.includes(replaced)) this.items.splice(this.items.indexOf(replaced), 1);
      table.properties.set(column, item);
    }
  }

  /** With no entity to fill, a column under a key of the user's replaces the usual one, as in TypeORM. */
  private takeRenames(table: Table): void {
    for (const [column, usual] of table.properties) {
      const renamed = this.items.findIndex(
        (item) => item !== usual && item.of?.[0] === table && item.of[1] === column,
      );
      if (renamed < 0) continue;
      const [item] = this.items.splice(renamed, 1);
      this.items[this.items.indexOf(usual)] = item!;
    }
  }

  private columnItem(table: Table, column: ColumnMetadata, as: string): Item {
    return { expr: columnAt(table.name, column), as, of: [table, column], rank: this.tables.indexOf(table) };
  }

  /** `alias_column`, or as in TypeORM its hash if it is too long. */
  private keyOf(table: Table, column: ColumnMetadata): string {
    const key = `${table.name}_${column.databaseName}`;
    if (Buffer.byteLength(key) <= LONGEST_KEY[this.dataSource.family]) return key;
    return createHash("sha1").update(key).digest("hex");
  }
}

function columnsAt(metadata: EntityMetadata, path: string, embeddedToo: boolean): ColumnMetadata[] {
  const column = metadata.findColumnWithPropertyPathStrict(path);
  if (column) return [column];
  const embedded = embeddedToo ? metadata.findEmbeddedWithPropertyPath(path) : undefined;
  return embedded?.columnsFromTree.filter(({ isSelect }) => isSelect) ?? [];
}
