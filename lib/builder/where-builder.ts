/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { Between, In, IsNull, Like, Not } from "../find/operators";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import { render } from "../query/render";
import { type Fragment, isFragment } from "../sql/fragment";
import { type Brackets, bracketsKind, type WhereExpressionBuilder, type WhereInput } from "./brackets";
import { Composer } from "./composer";
import type { Condition, WhereClause } from "./conditions";
import { type Predicate, predicateOf, predicateText } from "./predicates";
import { QueryBuilder } from "./query-builder";
import { namedText } from "./sql-text";

/** A property, `"alias.property"`, SQL text or a fragment. */
type Column = string | Fragment;

/** The WHERE clause of selects, updates and deletes. */
export abstract class WhereBuilder<Entity extends ObjectLiteral>
  extends QueryBuilder<Entity>
  implements WhereExpressionBuilder
{
  /** Replaces every earlier condition. */
  where(where: WhereInput<this>, parameters?: ObjectLiteral): this {
    this.expressionMap.wheres = [];
    this.expressionMap.hasWhere = true;
    return this.addWhere("simple", where, parameters);
  }

  andWhere(where: WhereInput<this>, parameters?: ObjectLiteral): this {
    return this.addWhere("and", where, parameters);
  }

  orWhere(where: WhereInput<this>, parameters?: ObjectLiteral): this {
    return this.addWhere("or", where, parameters);
  }

  /** Takes one id or a list. The id of a composite key is an object. */
  whereInIds(ids: any): this {
    this.expressionMap.wheres = [];
    return this.push("simple", idsCondition(ids));
  }

  andWhereInIds(ids: any): this {
    return this.push("and", idsCondition(ids));
  }

  orWhereInIds(ids: any): this {
    return this.push("or", idsCondition(ids));
  }

  /** This and the other helpers add to the earlier conditions, as `andWhere` does. */
  whereIn(column: Column, values: readonly unknown[]): this {
    return this.test(column, In(values));
  }

  whereNotIn(column: Column, values: readonly unknown[]): this {
    return this.test(column, Not(In(values)));
  }

  whereNull(column: Column): this {
    return this.test(column, IsNull());
  }

  whereNotNull(column: Column): this {
    return this.test(column, Not(IsNull()));
  }

  whereBetween(column: Column, from: unknown, to: unknown): this {
    return this.test(column, Between(from, to));
  }

  whereLike(column: Column, pattern: string): this {
    return this.test(column, Like(pattern));
  }

  /** Reads what `where`, `having` or a join was given. Undefined means that it asks nothing. */
  protected clause(
    type: WhereClause["type"],
    input: unknown,
    parameters?: ObjectLiteral,
  ): WhereClause | undefined {
    const { named } = this.expressionMap;
    const given: unknown = typeof input === "function" ? input(this) : input;
    if (typeof given === "string") {
      const scope = named.open(given, parameters);
      return given === "" ? undefined : { type, condition: given, scope };
    }
    // A function may add its conditions itself, and then return the builder.
    const condition =
      given === undefined || given === null || given === this ? undefined : this.conditionOf(given);
    if (parameters) this.setParameters(parameters);
    return condition === undefined ? undefined : { type, condition };
  }

  // Libraries written for TypeORM, such as nestjs-paginate, call the next three.

  protected getWherePredicateCondition(aliasPath: string, value: unknown): Predicate {
    return predicateOf(aliasPath, value, (name, bound) => {
      for (let count = 0; name === undefined; count++) {
        if (!this.hasParameter(`orm_param_${count}`)) name = `orm_param_${count}`;
      }
      this.setParameter(name, bound);
      return name;
    });
  }

  protected createWhereConditionExpression(predicate: Predicate): string {
    return predicateText(this.dataSource, predicate);
  }

  protected createWhereExpression(): string {
    const composer = new Composer(this.expressionMap);
    const raw = composer.chain(this.expressionMap.wheres);
    if (!raw) return "";
    const rendering = render(this.dataSource.planner, { raw });
    return ` WHERE ${namedText({ ...rendering, values: composer.slots.values }, this.expressionMap.named).sql}`;
  }

  private conditionOf(given: unknown): Condition | undefined {
    if (isFragment(given)) return { operator: "fragment", fragment: given };
    if (Array.isArray(given)) {
      if (given.length === 0) return undefined;
      if (!given.some(isFragment)) return { operator: "object", where: given.map(snapshot) };
      const condition = given.flatMap((one) => this.clause("and", one) ?? []);
      return condition.length === 1 ? condition[0]!.condition : { operator: "brackets", condition };
    }
    const operator = isRecord(given) ? bracketsKind(given) : undefined;
    if (!operator) return { operator: "object", where: snapshot(given) };
    const map = this.expressionMap;
    const outer = map.wheres;
    map.wheres = [];
    try {
      (given as Brackets).whereFactory(this);
      return { operator, condition: map.wheres };
    } finally {
      map.wheres = outer;
    }
  }

  private addWhere(type: WhereClause["type"], where: unknown, parameters: ObjectLiteral | undefined): this {
    const clause = this.clause(type, where, parameters);
    if (clause) this.expressionMap.wheres.push(clause);
    return this;
  }

  private test(column: Column, value: unknown): this {
    if (typeof column === "string" || isFragment(column))
      return this.push("and", { operator: "test", column, value });
    throw new InvalidQueryError(`A column is text or a fragment, not ${describeType(column)}.`);
  }

  private push(type: WhereClause["type"], condition: Condition): this {
    this.expressionMap.wheres.push({ type, condition });
    return this;
  }
}

function idsCondition(ids: unknown): Condition {
  return {
    operator: "ids",
    ids: (Array.isArray(ids) ? ids : [ids]).filter((id) => id !== undefined && id !== null),
  };
}

/** A filter is read when the statement runs, by when a loop may have changed the object. */
function snapshot(where: unknown): ObjectLiteral {
  if (isRecord(where)) return { ...where };
  throw new InvalidQueryError(
    `A condition is text, a fragment, an object or Brackets, not ${describeType(where)}.`,
  );
}
