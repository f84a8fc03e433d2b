/* oxlint-disable typescript/no-explicit-any -- ids and raw results are untyped, as in TypeORM */
import type { SelectQueryBuilder } from "../builder/select-query-builder";
import type { DataSource } from "../data-source/data-source";
import { InvalidValueError } from "../errors/input-errors";
import { OrmError } from "../errors/orm-error";
import type {
  CursorOptions,
  CursorPage,
  FindManyInput,
  FindOneInput,
  Page,
  PageOptions,
} from "../find/options";
import type { Filters } from "../find/where-types";
import type { DeepPartial, EntityTarget, ObjectLiteral, PickKeysByType } from "../metadata/types";
import type {
  QueryDeepPartialEntity,
  RemoveOptions,
  SaveOptions,
  UpdateOptions,
  UpsertOptions,
} from "../persist/options";
import type { DeleteResult, InsertResult, UpdateResult } from "../persist/results";
import type { Repository } from "./repository";

/** A class that extends `BaseEntity`. */
type Model<T> = { new (): T } & typeof BaseEntity;

type Criteria<T extends ObjectLiteral> = Parameters<Repository<T>["delete"]>[0];

function repositoryOf<T extends BaseEntity>(entity: T): Repository<T> {
  return (entity.constructor as Model<T>).getRepository<T>();
}

/** Active record: an entity that extends this has its repository's methods on the class, and saves itself. */
export class BaseEntity {
  private static dataSource: DataSource | null;

  hasId(): boolean {
    return repositoryOf(this).hasId(this);
  }

  save(options?: SaveOptions): Promise<this> {
    return repositoryOf(this).save(this, options);
  }

  remove(options?: RemoveOptions): Promise<this> {
    return repositoryOf(this).remove(this, options);
  }

  softRemove(options?: SaveOptions): Promise<this> {
    return repositoryOf(this).softRemove(this, options);
  }

  recover(options?: SaveOptions): Promise<this> {
    return repositoryOf(this).recover(this, options);
  }

  /** Reads the columns and the eager relations anew. */
  async reload(): Promise<void> {
    const repository = repositoryOf(this);
    const { metadata } = repository;
    const id = metadata.getEntityIdMap(this);
    if (!id)
      throw new InvalidValueError(`This ${metadata.name} cannot be reloaded, as it has no primary key.`);
    const fresh = await repository.findOneByOrFail(id as Filters<this>);
    // A class field that the find left undefined must not wipe out what this object holds.
    Object.assign(this, Object.fromEntries(Object.entries(fresh).filter(([, value]) => value !== undefined)));
  }

  /** A data source calls this on each of its entities when it is initialized. */
  static useDataSource(dataSource: DataSource | null): void {
    this.dataSource = dataSource;
  }

  static getRepository<T extends BaseEntity>(this: Model<T>): Repository<T> {
    if (this.dataSource) return this.dataSource.getRepository<T>(this);
    throw new OrmError(
      `DataSource is not set for this entity. List ${this.name} under "entities", and initialize the data source.`,
      "ORM_NOT_CONNECTED",
    );
  }

  static get target(): EntityTarget<any> {
    return this.getRepository().target;
  }

  static hasId(entity: BaseEntity): boolean {
    return this.getRepository().hasId(entity);
  }

  static getId<T extends BaseEntity>(this: Model<T>, entity: T): any {
    return this.getRepository<T>().getId(entity);
  }

  static createQueryBuilder<T extends BaseEntity>(this: Model<T>, alias?: string): SelectQueryBuilder<T> {
    return this.getRepository<T>().createQueryBuilder(alias);
  }

  static create<T extends BaseEntity>(this: Model<T>, plain: DeepPartial<T>[]): T[];
  static create<T extends BaseEntity>(this: Model<T>, plain?: DeepPartial<T>): T;
  static create<T extends BaseEntity>(this: Model<T>, plain?: unknown): T | T[] {
    return this.getRepository<T>().create(plain as DeepPartial<T>);
  }

  static merge<T extends BaseEntity>(this: Model<T>, entity: T, ...changes: DeepPartial<T>[]): T {
    return this.getRepository<T>().merge(entity, ...changes);
  }

  static preload<T extends BaseEntity>(this: Model<T>, plain: DeepPartial<T>): Promise<T | undefined> {
    return this.getRepository<T>().preload(plain);
  }

  static save<T extends BaseEntity>(
    this: Model<T>,
    entities: DeepPartial<T>[],
    options?: SaveOptions,
  ): Promise<T[]>;
  static save<T extends BaseEntity>(
    this: Model<T>,
    entity: DeepPartial<T>,
    options?: SaveOptions,
  ): Promise<T>;
  static save<T extends BaseEntity>(this: Model<T>, given: unknown, options?: SaveOptions): Promise<T | T[]> {
    return this.getRepository<T>().save(given as T, options);
  }

  static remove<T extends BaseEntity>(this: Model<T>, entities: T[], options?: RemoveOptions): Promise<T[]>;
  static remove<T extends BaseEntity>(this: Model<T>, entity: T, options?: RemoveOptions): Promise<T>;
  static remove<T extends BaseEntity>(
    this: Model<T>,
    given: unknown,
    options?: RemoveOptions,
  ): Promise<T | T[]> {
    return this.getRepository<T>().remove(given as T, options);
  }

  static softRemove<T extends BaseEntity>(this: Model<T>, entities: T[], options?: SaveOptions): Promise<T[]>;
  static softRemove<T extends BaseEntity>(this: Model<T>, entity: T, options?: SaveOptions): Promise<T>;
  static softRemove<T extends BaseEntity>(
    this: Model<T>,
    given: unknown,
    options?: SaveOptions,
  ): Promise<T | T[]> {
    return this.getRepository<T>().softRemove(given as T, options);
  }

  static insert<T extends BaseEntity>(
    this: Model<T>,
    rows: QueryDeepPartialEntity<T> | QueryDeepPartialEntity<T>[],
  ): Promise<InsertResult> {
    return this.getRepository<T>().insert(rows);
  }

  static update<T extends BaseEntity>(
    this: Model<T>,
    criteria: Criteria<T>,
    changes: QueryDeepPartialEntity<T>,
    options?: UpdateOptions,
  ): Promise<UpdateResult> {
    return this.getRepository<T>().update(criteria, changes, options);
  }

  static upsert<T extends BaseEntity>(
    this: Model<T>,
    rows: QueryDeepPartialEntity<T> | QueryDeepPartialEntity<T>[],
    conflict: string[] | UpsertOptions<T>,
  ): Promise<InsertResult> {
    return this.getRepository<T>().upsert(rows, conflict);
  }

  static delete<T extends BaseEntity>(this: Model<T>, criteria: Criteria<T>): Promise<DeleteResult> {
    return this.getRepository<T>().delete(criteria);
  }

  static clear<T extends BaseEntity>(this: Model<T>, options?: { cascade?: boolean }): Promise<void> {
    return this.getRepository<T>().clear(options);
  }

  static query<T extends BaseEntity>(
    this: Model<T>,
    query: string,
    parameters?: any[] | ObjectLiteral,
  ): Promise<any> {
    return this.getRepository<T>().query(query, parameters);
  }

  static find<T extends BaseEntity>(this: Model<T>, options?: FindManyInput<T>): Promise<T[]> {
    return this.getRepository<T>().find(options);
  }

  static findBy<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<T[]> {
    return this.getRepository<T>().findBy(where);
  }

  static findAndCount<T extends BaseEntity>(
    this: Model<T>,
    options?: FindManyInput<T>,
  ): Promise<[T[], number]> {
    return this.getRepository<T>().findAndCount(options);
  }

  static findAndCountBy<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<[T[], number]> {
    return this.getRepository<T>().findAndCountBy(where);
  }

  static findOne<T extends BaseEntity>(this: Model<T>, options: FindOneInput<T>): Promise<T | null> {
    return this.getRepository<T>().findOne(options);
  }

  static findOneBy<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<T | null> {
    return this.getRepository<T>().findOneBy(where);
  }

  static findOneOrFail<T extends BaseEntity>(this: Model<T>, options: FindOneInput<T>): Promise<T> {
    return this.getRepository<T>().findOneOrFail(options);
  }

  static findOneByOrFail<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<T> {
    return this.getRepository<T>().findOneByOrFail(where);
  }

  static findWithPage<T extends BaseEntity>(this: Model<T>, options?: PageOptions<T>): Promise<Page<T>> {
    return this.getRepository<T>().findWithPage(options);
  }

  static findWithCursor<T extends BaseEntity>(
    this: Model<T>,
    options?: CursorOptions<T>,
  ): Promise<CursorPage<T>> {
    return this.getRepository<T>().findWithCursor(options);
  }

  static stream<T extends BaseEntity>(
    this: Model<T>,
    options?: FindManyInput<T>,
  ): AsyncGenerator<T, void, undefined> {
    return this.getRepository<T>().stream(options);
  }

  static exists<T extends BaseEntity>(this: Model<T>, options?: FindManyInput<T>): Promise<boolean> {
    return this.getRepository<T>().exists(options);
  }

  static existsBy<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<boolean> {
    return this.getRepository<T>().existsBy(where);
  }

  static count<T extends BaseEntity>(this: Model<T>, options?: FindManyInput<T>): Promise<number> {
    return this.getRepository<T>().count(options);
  }

  static countBy<T extends BaseEntity>(this: Model<T>, where: Filters<T>): Promise<number> {
    return this.getRepository<T>().countBy(where);
  }

  static sum<T extends BaseEntity>(
    this: Model<T>,
    columnName: PickKeysByType<T, number>,
    where?: Filters<T>,
  ): Promise<number | null> {
    return this.getRepository<T>().sum(columnName, where);
  }

  static average<T extends BaseEntity>(
    this: Model<T>,
    columnName: PickKeysByType<T, number>,
    where?: Filters<T>,
  ): Promise<number | null> {
    return this.getRepository<T>().average(columnName, where);
  }

  static minimum<T extends BaseEntity>(
    this: Model<T>,
    columnName: PickKeysByType<T, number>,
    where?: Filters<T>,
  ): Promise<number | null> {
    return this.getRepository<T>().minimum(columnName, where);
  }

  static maximum<T extends BaseEntity>(
    this: Model<T>,
    columnName: PickKeysByType<T, number>,
    where?: Filters<T>,
  ): Promise<number | null> {
    return this.getRepository<T>().maximum(columnName, where);
  }
}
