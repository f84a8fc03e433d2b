import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { readIds, readWhere, type WhereOptions } from "../find/where";
import { columnAt, conditionOf, type Scope } from "../find/where-condition";
import type { Filter } from "../find/where-filter";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Cte, Expr, Order, Slot } from "../query/form";
import { Slots } from "../query/slots";
import { type Fragment, fragmentToExpr, fragmentToOrder, TO_ORDER } from "../sql/fragment";
import type { Alias } from "./alias";
import type { Condition, WhereClause } from "./conditions";
import type { QueryExpressionMap } from "./expression-map";
import type { Sort } from "./ordering";
import type { Parameters } from "./parameters";
import { testOn } from "./plain-filter";

export const ALWAYS: Expr = { parts: ["1=1"] };

/** The clauses that every kind of statement has. */
export interface CommonClauses {
  with?: Cte[];
  params?: Record<string, Expr>;
  comment?: string;
  bareNames?: boolean;
}

/** Writes the pieces of one statement in the query form, and gathers their values. */
export class Composer {
  readonly slots = new Slots();
  readonly common: CommonClauses = {};
  /** The slots of limits and offsets. */
  readonly counts: Slot[] = [];

  private readonly named: Parameters;
  private fragments: Map<Fragment, Expr> | undefined;

  /** Named parameters take the first slots, in the order of their names. */
  constructor(public map: QueryExpressionMap) {
    this.named = map.named;
    const { common, slots } = this;
    const { parameters } = map;
    for (const name of Object.keys(parameters))
      (common.params ??= {})[name] = slots.value(parameters[name] ?? null);
    if (map.comment) common.comment = map.comment;
    if (!map.disableEscaping) common.bareNames = true;
    for (const { alias, body, scope, options } of map.commonTableExpressions) {
      const { columnNames: columns, recursive, materialized } = options;
      (common.with ??= []).push({
        name: alias,
        columns,
        body: { raw: this.sql(body, scope) },
        recursive,
        materialized,
      });
    }
  }

  sql(source: string | Fragment, scope?: number): Expr {
    if (typeof source !== "string") return this.fragment(source);
    const exceptions = this.named.exceptions(scope);
    if (!exceptions?.length) return { text: { sql: source } };
    const params = exceptions.map(([name, value]) => [name, this.slots.value(value ?? null)]);
    return { text: { sql: source, params: Object.fromEntries(params) } };
  }

  count(value: number): Expr {
    const expr = this.slots.value(value);
    this.counts.push(expr.value);
    return expr;
  }

  /** As `sql`, but a property is known for the column that it is, even without its alias. */
  term(source: string | Fragment): Expr {
    const found = typeof source === "string" ? this.map.locate(source) : undefined;
    return found ? columnAt(this.nameOf(found[0]), found[1]) : this.sql(source);
  }

  order(key: string, sort: Sort): Order {
    const { order, nulls, fragment } =
      typeof sort === "string" ? ({ order: sort } as Exclude<Sort, string>) : sort;
    const result: Order =
      fragment && TO_ORDER in fragment
        ? { ...fragmentToOrder(fragment, this.slots) }
        : { expr: this.term(fragment ?? key) };
    if (order) result.desc = order === "DESC";
    if (nulls) result.nulls = nulls === "NULLS FIRST" ? "first" : "last";
    return result;
  }

  /** The clauses in a row, with no parentheses added: AND binds tighter than OR, as in TypeORM. */
  chain(clauses: readonly WhereClause[]): Expr | undefined {
    if (clauses.length <= 1) return clauses[0] && this.condition(clauses[0].condition, clauses[0].scope);
    const isolate = this.map.dataSource.options.isolateWhereStatements === true;
    const parts: (string | Expr)[] = [];
    for (const [index, { type, condition, scope }] of clauses.entries()) {
      const expr = this.condition(condition, scope);
      if (index > 0) parts.push(type === "or" ? " OR " : " AND ");
      // An OR inside a fragment must not reach its neighbours.
      const enclose =
        typeof condition === "string"
          ? isolate && index > 0
          : condition.operator === "fragment" && !condition.asWritten;
      if (enclose) parts.push("(", expr, ")");
      else parts.push(expr);
    }
    return { parts };
  }

  condition(condition: Condition, scope?: number): Expr {
    if (typeof condition === "string") return this.sql(condition, scope);
    switch (condition.operator) {
      case "fragment":
        return this.sql(condition.fragment);
      case "brackets":
        return { parts: ["(", this.chain(condition.condition) ?? ALWAYS, ")"] };
      case "not":
        return { parts: ["NOT(", this.chain(condition.condition) ?? ALWAYS, ")"] };
      case "object":
        return this.object(condition);
      case "test":
        return this.test(condition.column, condition.value);
      case "ids":
        return this.ids(condition.ids);
      default:
        throw new InvalidQueryError(`A condition cannot be ${describeType(condition)}.`);
    }
  }

  /** PostgreSQL takes two expressions for the same, in GROUP BY for one, only if they share their placeholders. */
  private fragment(fragment: Fragment): Expr {
    const known = (this.fragments ??= new Map());
    if (!known.has(fragment)) known.set(fragment, fragmentToExpr(fragment, this.slots));
    return known.get(fragment)!;
  }

  private object({ where, alias: name, strict }: Extract<Condition, { operator: "object" }>): Expr {
    const alias = name === undefined ? this.map.requireMainAlias() : this.map.findAliasByName(name);
    if (alias.entity) {
      return this.filter(
        readWhere(alias.entity, where, this.slots, strict ? undefined : this.rules()),
        alias,
        !strict,
      );
    }
    const owner = this.nameOf(alias);
    const all = (one: object): Expr => ({
      and: Object.entries(one).map(([key, value]) =>
        this.plain({ name: owner ? [owner, key] : [key] }, key, value),
      ),
    });
    return Array.isArray(where) ? { or: where.map(all) } : all(where);
  }

  /** A select may give only a part of a composite key. A write may not, lest an unset variable widen it. */
  private ids(ids: readonly unknown[]): Expr {
    const alias = this.map.requireMainAlias();
    const { metadata } = alias;
    const isPartial = (id: unknown): boolean => isRecord(id) && !metadata.hasAllPrimaryKeys(id);
    if (this.map.queryType !== "select" || !metadata.hasMultiplePrimaryKeys || !ids.some(isPartial)) {
      return this.filter(readIds(metadata, ids, this.slots), alias);
    }
    const partsOf = (id: unknown): [string, unknown][] =>
      metadata.primaryColumns
        .map((key): [string, unknown] => [key.propertyPath, key.getEntityValue(id as ObjectLiteral)])
        .filter(([, value]) => value !== undefined);
    const where = ids
      .map(partsOf)
      .filter((parts) => parts.length > 0)
      .map(Object.fromEntries);
    return where.length > 0 ? this.object({ operator: "object", where }) : { or: [] };
  }

  private test(column: string | Fragment, value: unknown): Expr {
    const found = typeof column === "string" ? this.map.locate(column) : undefined;
    if (!found)
      return this.plain(this.sql(column), typeof column === "string" ? column : "an expression", value);
    return this.object({
      operator: "object",
      where: { [found[1].propertyPath]: value },
      alias: found[0].name,
    });
  }

  private plain(subject: Expr, label: string, value: unknown): Expr {
    const { operatorObjects } = this.map.dataSource.settings;
    return testOn(subject, label, value, this.slots, { ...this.rules(), operatorObjects });
  }

  private filter(filter: Filter | undefined, alias: Alias, trustsKeys = true): Expr {
    if (!filter) return ALWAYS;
    const { joinAttributes, withDeleted } = this.map;
    const joined: Scope["joined"] = (parent, relation) =>
      joinAttributes.find(
        (join) => join.parentAlias === parent && join.relation?.propertyPath === relation.propertyPath,
      )?.alias.name;
    return conditionOf(filter, this.nameOf(alias), { joined, withDeleted, trustsKeys });
  }

  /** As in TypeORM, a builder neither refuses nor drops a missing value: it matches no row. */
  private rules(): Required<Pick<WhereOptions, "null" | "undefined">> {
    const meansNull = this.map.dataSource.settings.invalidWhereValuesBehavior.null === "sql-null";
    return { null: meansNull ? "sql-null" : "no-match", undefined: "no-match" };
  }

  private nameOf(alias: Alias): string | null {
    return this.map.queryType === "select" ? alias.name : null;
  }
}
