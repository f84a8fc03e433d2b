/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import type { DataSource } from "../data-source/data-source";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { BaseManager } from "../manager/base-manager";
import { isEntitySchema } from "../metadata/entity-schema";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { QueryDeepPartialEntity } from "../persist/options";
import { type Fragment, isFragment } from "../sql/fragment";
import { quote } from "../sql/refs";
import type { QueryRunner } from "../transaction/query-runner";
import type { Alias } from "./alias";
import type { DeleteQueryBuilder, SoftDeleteQueryBuilder, UpdateQueryBuilder } from "./change-query-builders";
import { type QueryBuilderCteOptions, QueryExpressionMap } from "./expression-map";
import type { InsertQueryBuilder } from "./insert-query-builder";
import type { RelationQueryBuilder } from "./relation-query-builder";
import type { SelectQueryBuilder } from "./select-query-builder";
import { type NamedText, namedText, positionalText, type Rendered } from "./sql-text";

type QueryType = QueryExpressionMap["queryType"];
type BuilderClass = new (source: QueryBuilder<any>) => QueryBuilder<any>;

export type SubQueryFactory = (builder: SelectQueryBuilder<any>) => SelectQueryBuilder<any>;

/** Filled in beside `SelectQueryBuilder`, since a class cannot import those that extend it. */
export const builderClasses = {} as Record<QueryType, BuilderClass>;

/** What `getParameters` gave out. Such values belong to the text that is pasted with them. */
const handedOut = new WeakSet<object>();

/** What all builders share: parameters, the statement as text, and turning into a builder of another kind. */
export abstract class QueryBuilder<Entity extends ObjectLiteral> {
  readonly dataSource: DataSource;
  readonly expressionMap: QueryExpressionMap;
  protected queryRunner: QueryRunner | undefined;
  protected parentQueryBuilder: QueryBuilder<any> | undefined;
  private readonly givenManager: BaseManager | undefined;

  /** From another builder it copies everything that builder has been told. */
  constructor(source: DataSource | QueryBuilder<any>, queryRunner?: QueryRunner, manager?: BaseManager) {
    const builder = source instanceof QueryBuilder ? source : undefined;
    this.dataSource = builder?.dataSource ?? (source as DataSource);
    this.expressionMap = builder?.expressionMap.clone() ?? new QueryExpressionMap(this.dataSource);
    this.queryRunner = queryRunner ?? builder?.queryRunner;
    this.parentQueryBuilder = builder?.parentQueryBuilder;
    this.givenManager = manager ?? builder?.givenManager;
  }

  get connection(): DataSource {
    return this.dataSource;
  }

  /** The name of the main alias. */
  get alias(): string {
    return this.expressionMap.requireMainAlias().name;
  }

  abstract execute(): Promise<any>;

  protected abstract render(): Rendered;

  select(selection?: string | string[], selectionAliasName?: string): SelectQueryBuilder<Entity> {
    const builder = this.become<SelectQueryBuilder<Entity>>("select");
    return selection === undefined ? builder : builder.select(selection as string, selectionAliasName);
  }

  insert(): InsertQueryBuilder<Entity> {
    return this.become("insert");
  }

  update(): UpdateQueryBuilder<Entity>;
  update<Target extends ObjectLiteral>(
    entity: EntityTarget<Target>,
    values?: QueryDeepPartialEntity<Target>,
  ): UpdateQueryBuilder<Target>;
  update(values: QueryDeepPartialEntity<Entity>): UpdateQueryBuilder<Entity>;
  update(first?: unknown, values?: ObjectLiteral): UpdateQueryBuilder<any> {
    const builder = this.become<UpdateQueryBuilder<any>>("update");
    const isTarget = typeof first === "string" || typeof first === "function" || isEntitySchema(first);
    if (isTarget) builder.setTarget(first);
    builder.expressionMap.valuesSet = isTarget ? values : (first as ObjectLiteral | undefined);
    return builder;
  }

  delete(): DeleteQueryBuilder<Entity> {
    return this.become("delete");
  }

  softDelete(): SoftDeleteQueryBuilder<any> {
    return this.become("soft-delete");
  }

  restore(): SoftDeleteQueryBuilder<any> {
    return this.become("restore");
  }

  relation(propertyPath: string): RelationQueryBuilder<Entity>;
  relation<T extends ObjectLiteral>(entity: EntityTarget<T>, propertyPath: string): RelationQueryBuilder<T>;
  relation(first: unknown, propertyPath?: string): RelationQueryBuilder<any> {
    const builder = this.become<RelationQueryBuilder<any>>("relation");
    if (propertyPath !== undefined) builder.setTarget(first);
    builder.propertyPath = propertyPath ?? (first as string);
    return builder;
  }

  hasRelation<T>(target: EntityTarget<T>, relation: string | string[]): boolean {
    const metadata = this.dataSource.getMetadata(target as EntityTarget<ObjectLiteral>);
    return [relation].flat().every((path) => metadata.hasRelationWithPropertyPath(path));
  }

  hasParameter(name: string): boolean {
    return this.expressionMap.named.has(name) || this.parentQueryBuilder?.hasParameter(name) === true;
  }

  /** Gives `:name` this value everywhere in the statement. */
  setParameter(name: string, value: any): this {
    this.expressionMap.named.set(name, value);
    // An outer builder that has the name gets this value with the text, and until then keeps its own.
    if (this.parentQueryBuilder?.hasParameter(name) === false)
      this.parentQueryBuilder.setParameter(name, value);
    return this;
  }

  setParameters(parameters: ObjectLiteral): this {
    if (handedOut.has(parameters)) this.expressionMap.named.adopt(parameters);
    else for (const name of Object.keys(parameters)) this.setParameter(name, parameters[name]);
    return this;
  }

  /** The value of each `:name` in `getQuery()`. */
  getParameters(): ObjectLiteral {
    const parameters = this.isComplete() ? this.text().parameters : { ...this.expressionMap.parameters };
    handedOut.add(parameters);
    return parameters;
  }

  /** The statement with `:name` for each value, as another builder takes it. */
  getQuery(): string {
    const { sql, parameters } = this.text();
    this.parentQueryBuilder?.expressionMap.named.expect(parameters);
    return this.enclose(sql);
  }

  /** The statement with the database's placeholders. */
  getSql(): string {
    return this.getQueryAndParameters()[0];
  }

  /** The arguments for `query()` that run this statement. */
  getQueryAndParameters(): [string, any[]] {
    const [sql, values] = positionalText(this.render(), this.dataSource);
    return [this.enclose(sql), values];
  }

  /** An empty builder of the same kind, on the same connection. */
  createQueryBuilder(queryRunner?: QueryRunner): this {
    const builder = new (this.constructor as any)(
      this.dataSource,
      queryRunner ?? this.queryRunner,
      this.givenManager,
    );
    builder.expressionMap.queryType = this.expressionMap.queryType;
    return builder;
  }

  clone(): this {
    const copy = new (this.constructor as BuilderClass)(this);
    return Object.assign(copy, this, { expressionMap: copy.expressionMap });
  }

  comment(comment: string): this {
    this.expressionMap.comment = comment;
    return this;
  }

  /** Writes names without quotes. Use it only with names that you chose yourself. */
  disableEscaping(): this {
    this.expressionMap.disableEscaping = false;
    return this;
  }

  escape(name: string): string {
    return this.expressionMap.disableEscaping ? quote(this.dataSource, name) : name;
  }

  setQueryRunner(queryRunner: QueryRunner): this {
    this.queryRunner = queryRunner;
    return this;
  }

  callListeners(enabled: boolean): this {
    this.expressionMap.callListeners = enabled;
    return this;
  }

  /** Runs in a transaction of its own, unless one is open. */
  useTransaction(enabled: boolean): this {
    this.expressionMap.useTransaction = enabled;
    return this;
  }

  addCommonTableExpression(
    body: QueryBuilder<any> | string | Fragment,
    alias: string,
    options: QueryBuilderCteOptions = {},
  ): this {
    const map = this.expressionMap;
    const { sql, parameters } =
      body instanceof QueryBuilder ? body.text() : { sql: body, parameters: undefined };
    if (typeof sql !== "string" && !isFragment(sql)) {
      throw new InvalidQueryError(
        `The body of "${alias}" is a builder, text or a fragment, not ${describeType(sql)}.`,
      );
    }
    const scope = typeof sql === "string" ? map.named.open(sql, parameters) : undefined;
    map.commonTableExpressions = [...map.commonTableExpressions, { alias, body: sql, scope, options }];
    return this;
  }

  protected get manager(): BaseManager {
    return this.queryRunner?.manager ?? this.givenManager ?? this.dataSource.manager;
  }

  protected run<T>(work: (manager: BaseManager) => Promise<T>): Promise<T> {
    return this.expressionMap.useTransaction ? this.manager.atomically(work) : work(this.manager);
  }

  /** Whether there is a statement to write yet. */
  protected isComplete(): boolean {
    return this.expressionMap.mainAlias !== undefined;
  }

  /** Makes `target` the one table of a write. An alias that the builder has for it stays. */
  protected setTarget(target: unknown, name?: string): Alias {
    const map = this.expressionMap;
    const earlier = map.mainAlias;
    map.aliases = [];
    map.mainAlias = map.addAlias("from", target, name);
    if (name === undefined && earlier?.entity && earlier.entity === map.mainAlias.entity)
      map.mainAlias = earlier;
    map.aliases = [map.mainAlias];
    return map.mainAlias;
  }

  protected newSelect(): SelectQueryBuilder<any> {
    return new (builderClasses.select as any)(this.dataSource, this.queryRunner, this.givenManager);
  }

  /** Another builder's statement as it is now, without parentheses. */
  protected textOf(source: QueryBuilder<any> | SubQueryFactory): NamedText {
    const builder = typeof source === "function" ? source(this.newSelect()) : source;
    if (builder instanceof QueryBuilder) return builder.text();
    throw new InvalidQueryError(
      `A subquery is a builder, or a function that returns one, not ${describeType(builder)}.`,
    );
  }

  private text(): NamedText {
    return namedText(this.render(), this.expressionMap.named, this.parentQueryBuilder?.expressionMap.named);
  }

  private enclose(sql: string): string {
    return this.expressionMap.subQuery ? `(${sql})` : sql;
  }

  private become<Builder>(type: QueryType): Builder {
    if (this.expressionMap.queryType === type) return this as unknown as Builder;
    const builder = new builderClasses[type](this);
    builder.expressionMap.queryType = type;
    return builder as unknown as Builder;
  }
}
