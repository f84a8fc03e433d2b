/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import { describeType } from "../errors/describe";
import { InvalidQueryError, UnsupportedFeatureError } from "../errors/input-errors";
import type { PessimisticLock } from "../find/options";
import type { ObjectLiteral } from "../metadata/types";
import { type Fragment, isFragment } from "../sql/fragment";
import type { WhereInput } from "./brackets";
import type { WhereClause } from "./conditions";
import type { SelectQueryBuilderOption } from "./expression-map";
import { addSorts, countOf, type Direction, type Nulls, type SortInput } from "./ordering";
import { QueryBuilder, type SubQueryFactory } from "./query-builder";
import type { SelectQueryBuilder } from "./select-query-builder";
import { SourceBuilder } from "./source-builder";

/** An alias, a property, `"alias.property"`, SQL text or a fragment. */
export type Term = string | Fragment;

type Selectable = Term | SubQueryFactory | SelectQueryBuilder<any>;

/** The clauses of a select that TypeORM has, apart from its sources and WHERE. */
export abstract class ClauseBuilder<Entity extends ObjectLiteral> extends SourceBuilder<Entity> {
  /** Replaces the select list. Without an argument it changes nothing. */
  override select(
    selection?: Selectable | readonly Term[],
    selectionAliasName?: string,
  ): this & SelectQueryBuilder<Entity> {
    if (selection) this.expressionMap.selects = [];
    return this.addSelect(selection!, selectionAliasName) as this & SelectQueryBuilder<Entity>;
  }

  addSelect(selection: Selectable | readonly Term[], selectionAliasName?: string): this {
    if (Array.isArray(selection)) for (const one of selection) this.addSelection(one);
    else if (selection) this.addSelection(selection, selectionAliasName);
    return this;
  }

  distinct(distinct = true): this {
    this.expressionMap.selectDistinct = distinct;
    return this;
  }

  distinctOn(terms: readonly Term[]): this {
    this.expressionMap.selectDistinctOn = termsOf(terms);
    return this;
  }

  whereExists(subQuery: SelectQueryBuilder<any>): this {
    return this.where(...this.getExistsCondition(subQuery));
  }

  andWhereExists(subQuery: SelectQueryBuilder<any>): this {
    return this.andWhere(...this.getExistsCondition(subQuery));
  }

  orWhereExists(subQuery: SelectQueryBuilder<any>): this {
    return this.orWhere(...this.getExistsCondition(subQuery));
  }

  /** Replaces the grouping. */
  groupBy(terms?: Term | readonly Term[]): this {
    this.expressionMap.groupBys = terms ? termsOf(terms) : [];
    return this;
  }

  addGroupBy(terms: Term | readonly Term[]): this {
    this.expressionMap.groupBys.push(...termsOf(terms));
    return this;
  }

  /** Adds to earlier HAVING conditions, as `andHaving` does. */
  having(having: WhereInput<this>, parameters?: ObjectLiteral): this {
    return this.addHaving("simple", having, parameters);
  }

  andHaving(having: WhereInput<this>, parameters?: ObjectLiteral): this {
    return this.addHaving("and", having, parameters);
  }

  orHaving(having: WhereInput<this>, parameters?: ObjectLiteral): this {
    return this.addHaving("or", having, parameters);
  }

  /** Replaces the order. Text is SQL: check a column that comes from a request against a list of your own. */
  orderBy(sort?: SortInput, order?: Direction, nulls?: Nulls): this {
    this.expressionMap.orderBys = addSorts({}, sort, order, nulls);
    return this;
  }

  addOrderBy(sort: SortInput, order?: Direction, nulls?: Nulls): this {
    addSorts(this.expressionMap.orderBys, sort, order, nulls);
    return this;
  }

  /** Counts rows. A pair is `[offset, limit]`. */
  limit(limit?: number | readonly [offset: number, limit: number]): this {
    if (Array.isArray(limit)) return this.offset(limit[0]).limit(limit[1]);
    this.expressionMap.limit = countOf("limit", limit);
    return this;
  }

  /** Counts rows. */
  offset(offset?: number): this {
    this.expressionMap.offset = countOf("offset", offset);
    return this;
  }

  /** Counts entities, however many rows their joins make. */
  take(take?: number): this {
    this.expressionMap.take = countOf("take", take);
    return this;
  }

  /** Counts entities, however many rows their joins make. */
  skip(skip?: number): this {
    this.expressionMap.skip = countOf("skip", skip);
    return this;
  }

  /** Keeps soft-deleted rows, in joins made before and after this call. */
  withDeleted(): this {
    this.expressionMap.withDeleted = true;
    return this;
  }

  /** Reads the rows of every tenant. */
  withoutTenantScope(): this {
    this.expressionMap.callOptions = { ...this.expressionMap.callOptions, withoutTenantScope: true };
    return this;
  }

  setLock(lockMode: "optimistic", lockVersion: number | Date): this;
  setLock(lockMode: PessimisticLock["mode"], lockVersion?: undefined, lockTables?: string[]): this;
  setLock(
    lockMode: "optimistic" | PessimisticLock["mode"],
    lockVersion?: number | Date,
    lockTables?: string[],
  ): this {
    Object.assign(this.expressionMap, { lockMode, lockVersion, lockTables });
    return this;
  }

  setOnLocked(onLocked: "nowait" | "skip_locked"): this {
    this.expressionMap.onLocked = onLocked;
    return this;
  }

  /** MySQL's index hint for the main alias. */
  useIndex(indexes: string | string[]): this {
    this.expressionMap.useIndex = [indexes].flat();
    return this;
  }

  /** MySQL's limit on the statement's time. */
  maxExecutionTime(milliseconds: number): this {
    this.expressionMap.maxExecutionTime = countOf("maxExecutionTime", milliseconds) ?? 0;
    return this;
  }

  timeTravelQuery(timeTravel: string | boolean = true): this {
    if (timeTravel === false) return this;
    throw new UnsupportedFeatureError(
      "timeTravelQuery() is for CockroachDB, which Ironloom does not support.",
    );
  }

  /** Takes whether to cache, for how many milliseconds, or an id and then the milliseconds. */
  cache(request: any, milliseconds?: number): this {
    const map = this.expressionMap;
    if (request === undefined || request === null) return this;
    map.cache = request !== false;
    if (typeof request === "number") map.cacheDuration = request;
    else if (typeof request !== "boolean" && request !== "") map.cacheId = request;
    if (milliseconds !== undefined) map.cacheDuration = milliseconds;
    return this;
  }

  setOption(option: SelectQueryBuilderOption): this {
    if (option !== "disable-global-order" && option !== "create-pojo") {
      throw new InvalidQueryError(`"${String(option)}" is not an option of a select builder.`);
    }
    this.expressionMap.options = [...this.expressionMap.options, option];
    return this;
  }

  protected getExistsCondition(subQuery: SelectQueryBuilder<any>): [string, ObjectLiteral] {
    const rows = subQuery instanceof QueryBuilder ? subQuery.clone() : subQuery;
    const map = rows?.expressionMap;
    if (map?.havings.length === 0 && map.operands.length === 0) {
      rows.select("1").groupBy().orderBy().limit().offset().take().skip().setOption("disable-global-order");
    }
    const { sql, parameters } = this.textOf(rows);
    return [`EXISTS (${sql})`, parameters];
  }

  protected addSelection(selection: unknown, aliasName?: string, byProperty?: boolean): void {
    const { selects, named } = this.expressionMap;
    if (typeof selection === "string") {
      const scope = selection.includes(":") ? named.open(selection, undefined) : undefined;
      selects.push({ selection, aliasName, scope, byProperty });
    } else if (isFragment(selection)) {
      selects.push({ selection: "", aliasName, fragment: selection });
    } else if (typeof selection === "function" || selection instanceof QueryBuilder) {
      const { sql, parameters } = this.textOf(selection as SubQueryFactory);
      selects.push({ selection: `(${sql})`, aliasName, scope: named.open(sql, parameters) });
    } else {
      throw new InvalidQueryError(
        `A selection is text, a fragment or a subquery, not ${describeType(selection)}.`,
      );
    }
  }

  private addHaving(type: WhereClause["type"], having: unknown, parameters: ObjectLiteral | undefined): this {
    const clause = this.clause(type, having, parameters);
    if (clause) this.expressionMap.havings.push(clause);
    return this;
  }
}

function termsOf(given: Term | readonly Term[]): Term[] {
  return (Array.isArray(given) ? given : [given]).map((term: unknown) => {
    if (typeof term === "string" || isFragment(term)) return term;
    throw new InvalidQueryError(`Rows are grouped by text or a fragment, not by ${describeType(term)}.`);
  });
}
