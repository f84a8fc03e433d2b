import { createQueryBuilder } from "../builder/create";
import type { SelectQueryBuilder } from "../builder/select-query-builder";
import { DataSource } from "../data-source/data-source";
import type { DataSourceOptions } from "../data-source/options";
import { DEFAULTS } from "../data-source/settings";
import { CannotConnectAlreadyConnectedError } from "../errors/state-errors";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { Repository } from "../repository/repository";
import { TreeRepository } from "../repository/tree-repository";
import { type AliasRef, aliasRef, ref, refs, type RefsOf, type RefSpec, type SqlRef } from "../sql/refs";
import { currentTenant, type TenantId, withoutTenantScope, withTenant } from "../tenant/context";
import type { QueryRunner } from "../transaction/query-runner";
import { WritingManager } from "./writing-manager";

/** Reads and writes every entity of a data source. */
export class EntityManager extends WritingManager {
  private repositories: Map<unknown, Repository<any>> | undefined;
  private treeRepositories: Map<unknown, TreeRepository<any>> | undefined;

  /** Opens a data source for a manager made with `new EntityManager()`. Close it with `dataSource.destroy()`. */
  async register(options: DataSourceOptions, connectionName?: string): Promise<this> {
    if (this.source?.isInitialized) throw new CannotConnectAlreadyConnectedError();
    const named = connectionName === undefined ? options : { ...options, name: connectionName };
    this.source = new DataSource(named, DEFAULTS.register);
    await this.source.initialize();
    return this;
  }

  getRepository<Entity extends ObjectLiteral>(target: EntityTarget<Entity>): Repository<Entity> {
    return kept(
      (this.repositories ??= new Map()),
      target,
      () => new Repository(target, this, this.queryRunner),
    );
  }

  getTreeRepository<Entity extends ObjectLiteral>(target: EntityTarget<Entity>): TreeRepository<Entity> {
    const make = (): TreeRepository<Entity> => new TreeRepository(target, this, this.queryRunner);
    return kept((this.treeRepositories ??= new Map()), target, make);
  }

  /** The same repository, custom methods included, running on this manager. */
  withRepository<R extends Repository<any>>(repository: R): R {
    const copy: R = Object.create(
      Object.getPrototypeOf(repository),
      Object.getOwnPropertyDescriptors(repository),
    );
    return Object.assign(copy, { manager: this, queryRunner: this.queryRunner });
  }

  createQueryBuilder<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    alias: string,
    queryRunner?: QueryRunner,
  ): SelectQueryBuilder<Entity>;
  createQueryBuilder(queryRunner?: QueryRunner): SelectQueryBuilder<any>;
  createQueryBuilder(
    target?: EntityTarget<any> | QueryRunner,
    alias?: string,
    queryRunner?: QueryRunner,
  ): SelectQueryBuilder<any> {
    return createQueryBuilder(this, target, alias, queryRunner);
  }

  /** The entity's table in a `sql` fragment, with its columns as properties. */
  ref<Entity>(target: EntityTarget<Entity>, alias?: string): SqlRef<Entity> {
    return ref(this.dataSource, target, alias);
  }

  /** The same for an alias with no entity behind it. */
  aliasRef(alias: string): AliasRef {
    return aliasRef(this.dataSource, alias);
  }

  refs<const Specs extends readonly RefSpec[]>(...specs: Specs): RefsOf<Specs> {
    return refs(this.dataSource, specs);
  }

  /** Runs `work`, and all that it starts, as this tenant. */
  withTenant<T>(tenant: TenantId, work: (manager: this) => T): T {
    return withTenant(this.dataSource, tenant, () => work(this));
  }

  /** Runs `work` with the rows of every tenant in view. */
  withoutTenantScope<T>(work: (manager: this) => T): T {
    return withoutTenantScope(this.dataSource, () => work(this));
  }

  get currentTenant(): TenantId | undefined {
    return currentTenant(this.dataSource);
  }
}

function kept<T>(cache: Map<unknown, T>, key: unknown, make: () => T): T {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key)!;
}
