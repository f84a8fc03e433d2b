/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { InsertValuesMissingError } from "../persist/errors";
import { prepareInsert, runInsert } from "../persist/insert";
import type { QueryDeepPartialEntity, UpsertType } from "../persist/options";
import type { Conflict, InsertRequest, Prepared } from "../persist/requests";
import type { InsertResult } from "../persist/results";
import type { Brackets } from "./brackets";
import { Composer } from "./composer";
import type { WhereClause } from "./conditions";
import type { SubQueryFactory } from "./query-builder";
import type { SelectQueryBuilder } from "./select-query-builder";
import { WriteBuilder } from "./write-builder";

export interface InsertOrUpdateOptions {
  skipUpdateIfNoValuesChanged?: boolean;
  /** The condition of a partial unique index, in SQL. */
  indexPredicate?: string;
  /** Each supported database has one kind of upsert, which serves for all of these. */
  upsertType?: UpsertType;
  /** Limits the rows that a conflict updates. */
  overwriteCondition?: {
    where: string | Brackets | ObjectLiteral | ObjectLiteral[];
    parameters?: ObjectLiteral;
  };
}

const UPDATE_OPTIONS = new Set([
  "skipUpdateIfNoValuesChanged",
  "indexPredicate",
  "upsertType",
  "overwriteCondition",
]);

interface Upsert extends InsertOrUpdateOptions {
  overwrite: string[];
  target: string | string[] | undefined;
  condition: WhereClause | undefined;
}

export class InsertQueryBuilder<Entity extends ObjectLiteral> extends WriteBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("InsertQueryBuilder");
  private columns: readonly string[] | undefined;
  private query: { sql: string; scope: number | undefined } | undefined;
  private ignores = false;
  private upsert: Upsert | undefined;

  /** With `columns`, only those properties are written. */
  into<T extends ObjectLiteral>(target: EntityTarget<T>, columns?: string[]): InsertQueryBuilder<T> {
    this.setTarget(target);
    this.columns = columns;
    return this as unknown as InsertQueryBuilder<T>;
  }

  /** A value may be `() => "sql"` or a fragment. */
  values(values: QueryDeepPartialEntity<Entity> | QueryDeepPartialEntity<Entity>[]): this {
    this.expressionMap.valuesSet = values;
    this.query = undefined;
    return this;
  }

  /** Inserts what a select yields. Its outputs go to the columns of `into`, by place. */
  valuesFromSelect(source: SelectQueryBuilder<any> | SubQueryFactory): this {
    const { sql, parameters } = this.textOf(source);
    this.query = { sql, scope: this.expressionMap.named.open(sql, parameters) };
    return this;
  }

  /** Skips rows that conflict with one that is there. */
  orIgnore(statement: string | boolean = true): this {
    this.ignores = Boolean(statement);
    return this;
  }

  /** On a conflict in the columns `conflictTarget`, or in the constraint of that name, sets the columns `overwrite`. */
  orUpdate(
    overwrite: string[],
    conflictTarget?: string | string[],
    options: InsertOrUpdateOptions = {},
  ): this {
    if (!Array.isArray(overwrite))
      throw new InvalidQueryError("orUpdate() takes an array of the columns to overwrite.");
    checkOptionNames(options, UPDATE_OPTIONS, "orUpdate");
    const { where, parameters } = options.overwriteCondition ?? {};
    this.upsert = {
      ...options,
      overwrite,
      target: conflictTarget,
      condition: this.clause("simple", where, parameters),
    };
    return this;
  }

  async execute(): Promise<InsertResult> {
    const request = this.insertion();
    return this.run((manager) => runInsert(manager, request));
  }

  protected override isComplete(): boolean {
    return super.isComplete() && (this.query ?? this.expressionMap.valuesSet) !== undefined;
  }

  protected prepare(): Prepared {
    return prepareInsert(this.dataSource, this.insertion());
  }

  private insertion(): InsertRequest {
    const { query, columns, expressionMap: map } = this;
    const { valuesSet } = map;
    if (!query && (typeof valuesSet !== "object" || valuesSet === null)) throw new InsertValuesMissingError();
    if (map.wheres.length > 0)
      throw new InvalidQueryError("An insert takes no condition, except as orUpdate's overwriteCondition.");
    const composer = new Composer(map);
    return {
      ...this.request(composer),
      rows: query ? [] : Array.isArray(valuesSet) ? valuesSet : [valuesSet!],
      query: query && composer.sql(query.sql, query.scope),
      columns,
      conflict: this.conflict(composer),
      updateEntity: map.updateEntity,
    };
  }

  private conflict(composer: Composer): Conflict | undefined {
    if (!this.upsert) return this.ignores ? {} : undefined;
    const { overwrite, target, condition, indexPredicate, skipUpdateIfNoValuesChanged } = this.upsert;
    const { entity } = this.expressionMap.requireMainAlias();
    const nameOf = (name: string): string =>
      (entity?.findColumnWithDatabaseName(name) ?? entity?.findColumnWithPropertyPath(name))?.databaseName ??
      name;
    const conflict: Conflict = { indexPredicate: indexPredicate ? composer.sql(indexPredicate) : undefined };
    if (target?.length)
      conflict.target = typeof target === "string" ? { constraint: target } : target.map(nameOf);
    if (this.ignores || overwrite.length === 0) return conflict;
    return {
      ...conflict,
      overwrite: overwrite.map(nameOf),
      skipUnchanged: skipUpdateIfNoValuesChanged,
      where: condition && composer.condition(condition.condition, condition.scope),
    };
  }
}
