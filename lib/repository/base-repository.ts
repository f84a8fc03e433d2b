import { createQueryBuilder } from "../builder/create";
import type { SelectQueryBuilder } from "../builder/select-query-builder";
import type { EntityManager } from "../manager/entity-manager";
import type { QueryOptions, QueryResult, StructuredOptions } from "../manager/raw-query";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { Fragment } from "../sql/fragment";
import type { QueryRunner } from "../transaction/query-runner";

/** A manager, narrowed to one entity. `ReadingRepository`, `WritingRepository` and `Repository` build on it. */
export class BaseRepository<Entity extends ObjectLiteral> {
  constructor(
    readonly target: EntityTarget<Entity>,
    readonly manager: EntityManager,
    readonly queryRunner?: QueryRunner,
  ) {}

  /** Looked up on each use, since a repository may be made before its data source is initialized. */
  get metadata(): EntityMetadata {
    return this.manager.dataSource.getMetadata(this.target);
  }

  createQueryBuilder(alias?: string, queryRunner?: QueryRunner): SelectQueryBuilder<Entity> {
    const { target, targetName } = this.metadata;
    return createQueryBuilder(this.manager, target, alias ?? targetName, queryRunner ?? this.queryRunner);
  }

  query<T = any>(
    query: string,
    parameters: any[] | undefined,
    options: StructuredOptions,
  ): Promise<QueryResult<T>>;
  query<T = any>(query: string, parameters?: any[] | ObjectLiteral, options?: QueryOptions): Promise<T>;
  query<T = any>(query: Fragment, options?: QueryOptions): Promise<T[]>;
  query<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /** Repeated, because mocks and `Parameters` see only the last signature. */
  query<T = any>(query: string, parameters?: any[] | ObjectLiteral, options?: QueryOptions): Promise<T>;
  query(query: unknown, ...rest: unknown[]): Promise<unknown> {
    return this.manager.query(query as TemplateStringsArray, ...rest);
  }

  sql<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T> {
    return this.manager.sql(strings, ...values);
  }
}
