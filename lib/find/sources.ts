import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Expr, Join, Order, Output, Select, Source } from "../query/form";
import { mayMultiply } from "./cardinality";
import type { Term } from "./order";
import { type Alias, columnAt, conditionOf } from "./where-condition";
import type { Filter } from "./where-filter";
import { filterBeyond } from "./where-narrowing";

const RANKED = "_ranked";

/** The alias that TypeORM gives a joined relation, which SQL in `Raw` may name. */
export function aliasBeyond(parent: Alias, relation: RelationMetadata): string {
  return `${parent}__${parent}_${relation.propertyPath.replaceAll(".", "_")}`;
}

/** The FROM and WHERE of one statement about one entity. Relations are joined as they are needed, once each. */
export class Sources {
  readonly joins: Join[] = [];
  readonly conditions: Expr[] = [];
  /** The entity behind each alias. */
  readonly entities = new Map<string, EntityMetadata>();
  private readonly aliases = new Map<string, string>();

  constructor(
    readonly metadata: EntityMetadata,
    readonly alias: string,
    private readonly withDeleted: boolean,
    private readonly from: Source = { table: metadata.id, alias },
  ) {
    this.entities.set(alias, metadata);
  }

  join(parent: Alias, relation: RelationMetadata, on?: Filter): string {
    let alias = this.aliases.get(`${parent} ${relation.propertyPath} ${relation.inverseEntityMetadata.id}`);
    if (alias !== undefined) return alias;
    // The pattern doubles in length with each level.
    alias = aliasBeyond(parent, relation);
    if (alias.length > 50 || this.entities.has(alias)) alias = `_joined${this.joins.length}`;
    const condition = on && conditionOf(on, alias, { withDeleted: this.withDeleted });
    this.joins.push({
      kind: "left",
      source: { relation: [parent, relation.propertyPath], alias },
      on: condition,
    });
    this.name(parent, relation, alias);
    return alias;
  }

  /** Notes that a relation is already in the statement. */
  name(parent: Alias, relation: RelationMetadata, alias: string): void {
    this.aliases.set(`${parent} ${relation.propertyPath} ${relation.inverseEntityMetadata.id}`, alias);
    this.entities.set(alias, relation.inverseEntityMetadata);
  }

  /** To-many relations become EXISTS, so that rows never multiply, except for `present`, which is joined already. */
  filter(filter: Filter | undefined, alias = this.alias, present?: RelationMetadata): this {
    const joined = (parent: Alias, relation: RelationMetadata): string | undefined =>
      !mayMultiply(relation) || (parent === alias && relation === present)
        ? this.join(parent, relation)
        : undefined;
    if (filter) this.conditions.push(conditionOf(filter, alias, { joined, withDeleted: this.withDeleted }));
    return this;
  }

  /** `filter` is the one on this statement's entity. `again` makes these sources anew, for a subquery. */
  order(terms: readonly Term[], filter: Filter | undefined, again: () => Sources): Order[] {
    if (!terms.some(({ path }) => path.some(mayMultiply))) return this.keys(terms, filter);
    // An entity has many rows in the joined order, and takes the place of its first.
    const inner = again();
    const place: Expr = { rowNumber: inner.keys(terms, filter) };
    const { primaryColumns } = this.metadata;
    const ranked = (name: string): Expr => ({ name: [RANKED, name] });
    const keys = primaryColumns.map((_, index) => ({ expr: ranked(`key${index}`), as: `key${index}` }));
    const rows = inner.select([
      ...primaryColumns.map((column, index) => ({ expr: columnAt(this.alias, column), as: `key${index}` })),
      { expr: place, as: "place" },
    ]);
    const firsts: Select = {
      outputs: [...keys, { expr: { aggregate: { fn: "min", of: [ranked("place")] } }, as: "place" }],
      from: [{ query: rows, alias: RANKED }],
      groupBy: keys.map(({ expr }) => expr),
    };
    const on = primaryColumns.map((column, index): Expr => ({
      compare: [keys[index]!.expr, "=", columnAt(this.alias, column)],
    }));
    this.joins.push({ kind: "inner", source: { query: firsts, alias: RANKED }, on: { and: on } });
    return [{ expr: ranked("place") }];
  }

  select(outputs: Output[]): Select {
    const select: Select = { outputs, from: [this.from] };
    if (this.joins.length > 0) select.joins = this.joins;
    if (this.conditions.length > 0) {
      select.where = this.conditions.length === 1 ? this.conditions[0] : { and: this.conditions };
    }
    if (this.withDeleted) select.withDeleted = true;
    return select;
  }

  private keys(terms: readonly Term[], filter: Filter | undefined): Order[] {
    return terms.map(({ path, column, desc, nulls }) => {
      let [alias, narrowed] = [this.alias, filter];
      for (const relation of path) {
        narrowed = filterBeyond(narrowed, relation);
        alias = this.join(alias, relation, relation.isToMany ? narrowed : undefined);
      }
      return {
        expr: typeof column === "string" ? { text: { sql: column } } : columnAt(alias, column),
        desc,
        nulls,
      };
    });
  }
}

/** A select list in which each column appears once. Methods give the index of the cell. */
export class Outputs {
  readonly list: Output[] = [];
  private readonly cells = new Map<string, number>();

  column(alias: string, column: ColumnMetadata): number {
    return this.add({ expr: columnAt(alias, column) });
  }

  /** A cell that can be bound again without loss. A Date would drop microseconds. */
  key(alias: string, column: ColumnMetadata): number {
    return column.kind === "timestamp"
      ? this.add({ expr: columnAt(alias, column), read: "text" })
      : this.column(alias, column);
  }

  private add(output: Output): number {
    const name = JSON.stringify(output);
    if (!this.cells.has(name)) this.cells.set(name, this.list.push(output) - 1);
    return this.cells.get(name)!;
  }
}
