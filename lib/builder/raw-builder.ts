/* oxlint-disable typescript/no-explicit-any -- a raw builder has no entity */
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { ObjectLiteral } from "../metadata/types";
import type { Clause, Form } from "../query/form";
import { render } from "../query/render";
import { type Fragment, isFragment } from "../sql/fragment";
import { quote } from "../sql/refs";
import { join, raw, Sql, sql } from "../sql/sql";
import { formToFragment } from "../sql/statement";
import { ClauseBuilder, type Term } from "./clause-builder";
import { Composer } from "./composer";
import { draftOf } from "./draft";
import { SelectState, type SetOperator } from "./expression-map";
import type { SelectQueryBuilder } from "./select-query-builder";
import type { Rendered } from "./sql-text";
import { rawSelect, selectionsOf } from "./statements";

export interface WindowColumn {
  /** The function's call, such as `"SUM(revenue)"`. */
  expr: Term;
  over: { partitionBy?: Term; orderBy?: Term };
  alias: string;
}

type CteBody =
  | Fragment
  | SelectQueryBuilder<any>
  | ((builder: SelectQueryBuilder<any>) => SelectQueryBuilder<any> | Fragment);

const BARE_NAME = /^[A-Za-z_]\w*$/;
const CONNECTIVE = /^\s*(AND|OR)\b\s*/i;

/** The calls that compose SQL beyond entities, and that hand the statement out as a fragment. */
export abstract class RawBuilder<Entity extends ObjectLiteral> extends ClauseBuilder<Entity> {
  /** Replaces the select list. In raw rows, `"alias.property"` goes by the property's name. */
  selectFragments(columns: readonly Term[], distinct = false): this {
    this.startList("selectFragments", columns, distinct);
    for (const column of columns) this.addSelection(column, undefined, true);
    return this;
  }

  addSelectExpression(expression: Fragment): this {
    return this.addSelect(expression);
  }

  selectDistinct(columns: readonly Term[]): this {
    this.startList("selectDistinct", columns, true);
    for (const column of columns) this.addName(column);
    return this;
  }

  selectDistinctOn(on: readonly Term[], columns: readonly Term[] | "*"): this {
    this.startList("selectDistinctOn", on, false);
    return this.selectDistinct(columns === "*" ? [columns] : columns).distinctOn(on);
  }

  selectWithWindow(columns: readonly (Term | WindowColumn)[]): this {
    this.startList("selectWithWindow", columns, false);
    for (const column of columns) {
      if (typeof column === "string" || isFragment(column)) this.addName(column);
      else this.addSelection(this.windowOf(column), column.alias);
    }
    return this;
  }

  /** Adds SQL after the clauses given so far. One that starts with AND or OR continues the condition. */
  appendSql(fragment: Fragment): this {
    if (!isFragment(fragment))
      throw new InvalidQueryError(`appendSql() takes a fragment, not ${describeType(fragment)}.`);
    const map = this.expressionMap;
    const after = this.lastClause();
    const { strings, values } = sql`${fragment}`;
    const connective = after === "where" || after === "having" ? CONNECTIVE.exec(strings[0]!) : null;
    if (connective) {
      const rest = new Sql(strings.with(0, strings[0]!.slice(connective[0].length)), values);
      map[after === "where" ? "wheres" : "havings"].push({
        type: connective[1]!.toUpperCase() === "OR" ? "or" : "and",
        condition: { operator: "fragment", fragment: rest, asWritten: true },
      });
    } else {
      map.appended = [...map.appended, [after, fragment]];
    }
    return this;
  }

  /** Ends this select and starts the next. An order or a limit after the last one applies to them all. */
  union(): this {
    return this.combine("union");
  }

  unionAll(): this {
    return this.combine("unionAll");
  }

  intersect(): this {
    return this.combine("intersect");
  }

  except(): this {
    return this.combine("except");
  }

  with(name: string, body: CteBody, columnNames?: string[]): this {
    return this.addCommonTableExpression(this.bodyOf(body), name, { columnNames });
  }

  withRecursive(name: string, body: CteBody, columnNames?: string[]): this {
    return this.addCommonTableExpression(this.bodyOf(body), name, { columnNames, recursive: true });
  }

  /** The statement as a fragment, for `query()` or for another fragment. */
  build(): Sql {
    const composer = new Composer(this.expressionMap);
    return formToFragment(this.dataSource, this.form(composer), composer.slots.values);
  }

  /** `(SELECT …) AS alias` */
  as(alias: string): Sql {
    return sql`(${this.build()}) AS ${raw(quote(this.dataSource, alias))}`;
  }

  /** `(SELECT …)` */
  asInQuery(): Sql {
    return sql`(${this.build()})`;
  }

  /** `EXISTS (SELECT …)` */
  asExists(): Sql {
    return sql`EXISTS (${this.build()})`;
  }

  protected override isComplete(): boolean {
    return super.isComplete() || this.expressionMap.selects.length > 0;
  }

  protected render(): Rendered {
    const composer = new Composer(this.expressionMap);
    return {
      ...render(this.dataSource.planner, this.form(composer)),
      values: composer.slots.values,
      counts: composer.counts,
    };
  }

  private form(composer: Composer): Form {
    const { dataSource } = this;
    const draft = draftOf(composer);
    const make = (): Form => ({ select: rawSelect(selectionsOf(dataSource, draft)) });
    return dataSource.planner.remember(`form ${JSON.stringify(draft)}`, make);
  }

  private startList(call: string, columns: unknown, distinct: boolean): void {
    if (!Array.isArray(columns) || columns.length === 0) {
      throw new InvalidQueryError(`${call}() takes an array of at least one column.`);
    }
    this.expressionMap.selects = [];
    if (distinct) this.distinct();
  }

  /** With no entity to look it up in, a bare name is quoted. */
  private addName(column: Term): void {
    const isProperty = typeof column === "string" && this.expressionMap.locate(column);
    this.addSelection(isProperty ? column : this.quoted(column), undefined, true);
  }

  private quoted(term: Term): Term {
    if (typeof term !== "string" || !BARE_NAME.test(term)) return term;
    const found = this.expressionMap.locate(term);
    return found ? `${found[0].name}.${term}` : this.escape(term);
  }

  private windowOf({ expr, over: { partitionBy, orderBy } = {} }: WindowColumn): Term {
    const clauses = [
      ...(partitionBy ? [" PARTITION BY ", this.quoted(partitionBy)] : []),
      ...(orderBy ? [" ORDER BY ", this.quoted(orderBy)] : []),
    ];
    const parts = [expr, " OVER (", ...clauses, " )"];
    if (parts.every((part) => typeof part === "string")) return parts.join("");
    return join(
      parts.map((part) => (isFragment(part) ? part : raw(part))),
      "",
    );
  }

  private lastClause(): Clause {
    const map = this.expressionMap;
    if ((map.limit ?? map.offset ?? map.take ?? map.skip) !== undefined) return "limit";
    if (Object.keys(map.orderBys).length > 0) return "orderBy";
    if (map.havings.length > 0) return "having";
    if (map.groupBys.length > 0) return "groupBy";
    if (map.hasWhere || map.wheres.length > 0) return "where";
    return map.mainAlias ? "from" : "outputs";
  }

  private combine(operator: SetOperator): this {
    const map = this.expressionMap;
    map.operands = [...map.operands, [map.clone(), operator]];
    Object.assign(map, new SelectState());
    return this;
  }

  private bodyOf(body: CteBody): Fragment {
    const given = typeof body === "function" ? body(this.newSelect()) : body;
    return given instanceof RawBuilder ? given.build() : given;
  }
}
