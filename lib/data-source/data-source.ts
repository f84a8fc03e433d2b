import type { SelectQueryBuilder } from "../builder/select-query-builder";
import { createQueryResultCache } from "../cache/create";
import type { QueryResultCache } from "../cache/query-result-cache";
import { Op } from "../engine/addon";
import { BoundedCache } from "../engine/bounded-cache";
import { Engine } from "../engine/engine";
import { CachingPlanner } from "../engine/planner";
import type { Planner, Session } from "../engine/session";
import { EntityMetadataNotFoundError } from "../errors/input-errors";
import { CannotConnectAlreadyConnectedError, CannotExecuteNotConnectedError } from "../errors/state-errors";
import { Broadcaster } from "../events/broadcaster";
import type { EntitySubscriberInterface } from "../events/events";
import type { Logger } from "../logging/logger";
import { createLogger } from "../logging/loggers";
import { EntityManager } from "../manager/entity-manager";
import type { QueryOptions, QueryResult, StructuredOptions } from "../manager/raw-query";
import { buildMetadata, extendMetadata, loadSubscribers } from "../metadata/build";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Loaded } from "../metadata/load-classes";
import { findMetadata } from "../metadata/lookup";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { loadMigrations } from "../migration/load-migrations";
import type { Migration, MigrationInterface } from "../migration/migration";
import { MigrationExecutor } from "../migration/migration-executor";
import { DefaultNamingStrategy } from "../naming/default-naming-strategy";
import type { NamingStrategyInterface } from "../naming/naming-strategy";
import type { Capabilities } from "../query/capabilities";
import { toModel } from "../query/model";
import type { Repository } from "../repository/repository";
import type { TreeRepository } from "../repository/tree-repository";
import { installExtensions } from "../schema/extensions";
import type { Fragment } from "../sql/fragment";
import { currentTenant, type TenantId } from "../tenant/context";
import type { Work } from "../transaction/attempt";
import type { IsolationLevel, TransactionOptions } from "../transaction/options";
import { PoolTransaction } from "../transaction/pool-transaction";
import { QueryRunner } from "../transaction/query-runner";
import { checkOptions } from "./check-options";
import { Driver } from "./driver";
import { engineConfig } from "./engine-config";
import { EngineSession } from "./engine-session";
import type { DataSourceOptions, Family, ReplicationMode } from "./options";
import { openDataSources } from "./registry";
import type { PoolStats, Server } from "./server";
import { DEFAULTS, type Defaults, resolveSettings, type Settings } from "./settings";

const OTHER_NAMES = 4096;

export interface MigrationRunOptions {
  transaction?: "all" | "none" | "each";
  /** Records the migrations as run, or as reverted, without running them. */
  fake?: boolean;
}

/** One database: its pool of connections, and the entities that it holds. */
export class DataSource {
  readonly "@instanceof": symbol = Symbol.for("DataSource");
  options!: DataSourceOptions;
  isInitialized = false;
  readonly manager: EntityManager;
  driver!: Driver;
  namingStrategy!: NamingStrategyInterface;
  logger!: Logger;
  queryResultCache: QueryResultCache | undefined;
  entityMetadatas: EntityMetadata[] = [];
  readonly entityMetadatasMap = new Map<EntityTarget<any>, EntityMetadata>();
  subscribers: EntitySubscriberInterface<any>[] = [];
  migrations: MigrationInterface[] = [];

  /** @internal */
  family!: Family;
  /** @internal */
  settings!: Settings;
  /** @internal Known once connected. */
  server!: Server;
  /** @internal Known once connected. */
  capabilities!: Capabilities;
  /** @internal */
  readonly broadcaster = new Broadcaster(this);
  /** @internal The pool. */
  readonly session: Session = new EngineSession(this);
  /** @internal */
  readonly poolTransaction = new PoolTransaction(this);

  private connection: { engine: Engine; planner: CachingPlanner } | undefined;
  /** Entities by their schema, or by the name of their table. */
  private otherNames = new BoundedCache<unknown, EntityMetadata>(OTHER_NAMES);
  private isInitializing = false;
  private loadedSubscribers: object[] = [];

  constructor(options: DataSourceOptions);
  /** @internal */
  constructor(options: DataSourceOptions, defaults: (family: Family) => Defaults);
  constructor(
    options: DataSourceOptions,
    private readonly defaults = DEFAULTS.dataSource,
  ) {
    this.configure(options, options);
    this.manager = this.createEntityManager();
  }

  get metadataTableName(): string {
    return this.options.metadataTableName ?? "typeorm_metadata";
  }

  /** @internal */
  get engine(): Engine {
    return this.connected().engine;
  }

  /** @internal */
  get planner(): Planner {
    return this.connected().planner;
  }

  /** Options about the connection and the entities take effect at the next `initialize`. */
  setOptions(options: Partial<DataSourceOptions>): this {
    this.configure({ ...this.options, ...options } as DataSourceOptions, options);
    return this;
  }

  /** Connects, reads the entities, and then acts on `dropSchema`, `migrationsRun` and `synchronize`. */
  async initialize(): Promise<this> {
    if (this.isInitialized || this.isInitializing) throw new CannotConnectAlreadyConnectedError();
    this.isInitializing = true;
    try {
      await this.connect();
      await this.queryResultCache?.connect();
      await this.buildMetadatas();
      await installExtensions(this);
      this.isInitialized = true;
      openDataSources.add(this);
      const { dropSchema, migrationsRun, synchronize } = this.options;
      if (dropSchema) await this.dropDatabase();
      if (migrationsRun) await this.runMigrations();
      if (synchronize) await this.synchronize();
      return this;
    } catch (error) {
      await this.disconnect().catch(() => {});
      throw error;
    } finally {
      this.isInitializing = false;
    }
  }

  /** Running statements get five seconds to end. Open transactions are rolled back, and streams stopped. */
  async destroy(): Promise<void> {
    if (!this.isInitialized) throw new CannotExecuteNotConnectedError();
    await this.disconnect();
  }

  async synchronize(dropBeforeSync = false): Promise<void> {
    this.connected();
    if (dropBeforeSync) await this.dropDatabase();
    await this.driver.createSchemaBuilder().build();
  }

  /** Drops every table and view. The database itself stays. */
  async dropDatabase(): Promise<void> {
    this.connected();
    await this.driver.createSchemaBuilder().drop();
  }

  async runMigrations(options?: MigrationRunOptions): Promise<Migration[]> {
    return await this.migrationExecutor(options).executePendingMigrations();
  }

  async undoLastMigration(options?: MigrationRunOptions): Promise<void> {
    await this.migrationExecutor(options).undoLastMigration();
  }

  /** Logs each migration with its state, and tells whether any is pending. */
  async showMigrations(): Promise<boolean> {
    return await this.migrationExecutor().showMigrations();
  }

  hasMetadata(target: EntityTarget<any>): boolean {
    return this.findMetadata(target) !== undefined;
  }

  getMetadata(target: EntityTarget<any>): EntityMetadata {
    const metadata = this.findMetadata(target);
    if (!metadata) throw new EntityMetadataNotFoundError(target);
    return metadata;
  }

  getManyToManyMetadata(target: EntityTarget<any>, relationPropertyPath: string): EntityMetadata | undefined {
    return this.getMetadata(target).findRelationWithPropertyPath(relationPropertyPath)
      ?.junctionEntityMetadata;
  }

  /** @internal Adds entities, with those that they are related to, after initialization. */
  addEntities(entities: readonly Loaded[]): void {
    this.setMetadata([...this.entityMetadatas, ...extendMetadata(this, entities)]);
  }

  getRepository<Entity extends ObjectLiteral>(target: EntityTarget<Entity>): Repository<Entity> {
    return this.manager.getRepository(target);
  }

  getTreeRepository<Entity extends ObjectLiteral>(target: EntityTarget<Entity>): TreeRepository<Entity> {
    return this.manager.getTreeRepository(target);
  }

  transaction<T>(work: Work<T>, options?: TransactionOptions): Promise<T>;
  transaction<T>(isolationLevel: IsolationLevel, work: Work<T>): Promise<T>;
  transaction(first: unknown, second?: unknown): Promise<unknown> {
    return this.manager.transaction(first as Work<unknown>, second as TransactionOptions);
  }

  query<T = any>(
    query: string,
    parameters: any[] | undefined,
    options: StructuredOptions,
  ): Promise<QueryResult<T>>;
  query<T = any>(
    query: string,
    parameters: any[] | undefined,
    queryRunner: QueryRunner | undefined,
    options: StructuredOptions,
  ): Promise<QueryResult<T>>;
  query<T = any>(
    query: string,
    parameters?: any[] | ObjectLiteral,
    queryRunner?: QueryRunner | QueryOptions,
    options?: QueryOptions,
  ): Promise<T>;
  query<T = any>(query: Fragment, options?: QueryOptions): Promise<T[]>;
  query<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T[]>;
  /** Repeated, because mocks and `Parameters` see only the last signature. */
  query<T = any>(query: string, parameters?: any[] | ObjectLiteral, queryRunner?: QueryRunner): Promise<T>;
  query(query: unknown, ...rest: unknown[]): Promise<unknown> {
    const [parameters, third, fourth] = rest;
    if (typeof query !== "string") return this.manager.query(query as TemplateStringsArray, ...rest);
    if (third instanceof QueryRunner) return third.query(query, parameters as any[], fourth as QueryOptions);
    return this.manager.query(query, parameters as any[], (third ?? fourth) as QueryOptions);
  }

  sql<T = any>(strings: TemplateStringsArray, ...values: unknown[]): Promise<T> {
    return this.manager.sql(strings, ...values);
  }

  createQueryBuilder<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    alias: string,
    queryRunner?: QueryRunner,
  ): SelectQueryBuilder<Entity>;
  createQueryBuilder(queryRunner?: QueryRunner): SelectQueryBuilder<any>;
  createQueryBuilder(target?: unknown, alias?: string, queryRunner?: QueryRunner): SelectQueryBuilder<any> {
    return this.manager.createQueryBuilder(target as EntityTarget<any>, alias!, queryRunner);
  }

  /** The runner takes a connection at its first statement. */
  createQueryRunner(mode: ReplicationMode = "master"): QueryRunner {
    return new QueryRunner(this, mode);
  }

  createEntityManager(queryRunner?: QueryRunner): EntityManager {
    return new EntityManager(this, queryRunner);
  }

  defaultReplicationModeForReads(): ReplicationMode {
    return ("replication" in this.options && this.options.replication?.defaultMode) || "slave";
  }

  withTenant<T>(tenant: TenantId, work: (manager: EntityManager) => T): T {
    return this.manager.withTenant(tenant, work);
  }

  withoutTenantScope<T>(work: (manager: EntityManager) => T): T {
    return this.manager.withoutTenantScope(work);
  }

  get currentTenant(): TenantId | undefined {
    return currentTenant(this);
  }

  /** The primary's pool, with those of the replicas under `replicas`. */
  poolStats(): PoolStats {
    return this.planner.ask("pool.stats", null);
  }

  protected findMetadata(target: EntityTarget<any>): EntityMetadata | undefined {
    const known = this.entityMetadatasMap.get(target) ?? this.otherNames.get(target);
    if (known) return known;
    const found = findMetadata(this.entityMetadatas, target);
    return found && this.otherNames.set(target, found);
  }

  protected async buildMetadatas(): Promise<void> {
    // Those that the application pushed onto the list itself stay.
    const pushed = this.subscribers.filter((subscriber) => !this.loadedSubscribers.includes(subscriber));
    this.loadedSubscribers = await loadSubscribers(this);
    this.subscribers = [...this.loadedSubscribers, ...pushed];
    this.migrations = await loadMigrations(this);
    this.setMetadata(await buildMetadata(this));
  }

  private configure(options: DataSourceOptions, changed: Partial<DataSourceOptions>): void {
    this.family = checkOptions(options);
    this.options = options;
    this.settings = resolveSettings(options, this.defaults(this.family));
    const isFirst = options === changed;
    if (isFirst || changed.type) this.driver = new Driver(this);
    if (isFirst || "logger" in changed || "logging" in changed) {
      this.logger = createLogger(options.logger ?? undefined, options.logging);
    }
    if (isFirst || changed.namingStrategy)
      this.namingStrategy = options.namingStrategy ?? new DefaultNamingStrategy();
    if (isFirst || "cache" in changed) this.queryResultCache = createQueryResultCache(this);
  }

  private setMetadata(entities: EntityMetadata[]): void {
    this.entityMetadatas = entities;
    this.entityMetadatasMap.clear();
    this.otherNames = new BoundedCache(OTHER_NAMES);
    for (const metadata of entities) {
      if (!this.entityMetadatasMap.has(metadata.target))
        this.entityMetadatasMap.set(metadata.target, metadata);
      // BaseEntity's static methods need to know their data source.
      (metadata.target as { useDataSource?(dataSource: DataSource): void }).useDataSource?.(this);
    }
    this.connection?.planner.setModel(toModel(this));
  }

  private async connect(): Promise<void> {
    const config = await engineConfig(this.family, this.options, this.settings);
    this.settings = resolveSettings(this.options, this.defaults(this.family), config);
    const engine = new Engine({ ...config, int8: this.settings.int8 });
    const planner = new CachingPlanner(engine.native);
    this.connection = { engine, planner };
    await engine.perform(Op.Open, undefined);
    this.server = planner.ask("server.info", null);
    this.capabilities = planner.ask("server.capabilities", null);
  }

  private async disconnect(): Promise<void> {
    const engine = this.connection?.engine;
    this.connection = this.poolTransaction.runner = undefined;
    this.isInitialized = false;
    openDataSources.delete(this);
    await engine?.close();
    await this.queryResultCache?.disconnect();
  }

  private connected(): { engine: Engine; planner: CachingPlanner } {
    if (!this.connection) throw new CannotExecuteNotConnectedError();
    return this.connection;
  }

  private migrationExecutor({ transaction, fake = false }: MigrationRunOptions = {}): MigrationExecutor {
    this.connected();
    const executor = new MigrationExecutor(this);
    executor.transaction = transaction ?? executor.transaction;
    executor.fake = fake;
    return executor;
  }
}
