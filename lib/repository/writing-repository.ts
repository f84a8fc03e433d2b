/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's signatures */
import type { DeepPartial, ObjectLiteral } from "../metadata/types";
import type {
  BatchResult,
  Criteria,
  Id,
  QueryDeepPartialEntity,
  RemoveOptions,
  SaveInput,
  SaveOptions,
  UpdateManyOptions,
  UpdateOptions,
  UpsertOptions,
} from "../persist/options";
import type { DeleteResult, InsertResult, UpdateResult } from "../persist/results";
import { ReadingRepository } from "./reading-repository";

type Values<Entity> = QueryDeepPartialEntity<Entity>;
type Unread = SaveOptions & { reload: false };

/** The writes of `WritingManager`, which describes each, for one entity. */
export class WritingRepository<Entity extends ObjectLiteral> extends ReadingRepository<Entity> {
  hasId(entity: Entity): boolean {
    return this.manager.hasId(this.target, entity);
  }

  getId(entity: Entity): any {
    return this.manager.getId(this.target, entity);
  }

  create(): Entity;
  create(sources: DeepPartial<Entity>[]): Entity[];
  create(source: DeepPartial<Entity>): Entity;
  create(source?: any): Entity | Entity[] {
    return this.manager.create(this.target, source);
  }

  merge(entity: Entity, ...sources: DeepPartial<Entity>[]): Entity {
    return this.manager.merge(this.target, entity, ...sources);
  }

  preload(source: DeepPartial<Entity>): Promise<Entity | undefined> {
    return this.manager.preload(this.target, source);
  }

  save<T extends SaveInput<Entity>>(entities: T[], options: Unread): Promise<T[]>;
  save<T extends SaveInput<Entity>>(entities: T[], options?: SaveOptions): Promise<(T & Entity)[]>;
  save<T extends SaveInput<Entity>>(entity: T, options: Unread): Promise<T>;
  save<T extends SaveInput<Entity>>(entity: T, options?: SaveOptions): Promise<T & Entity>;
  save(entities: any, options?: SaveOptions): Promise<unknown> {
    return this.manager.save(this.target, entities, options);
  }

  remove(entities: Entity[], options?: RemoveOptions): Promise<Entity[]>;
  remove(entity: Entity, options?: RemoveOptions): Promise<Entity>;
  remove(entities: any, options?: RemoveOptions): Promise<unknown> {
    return this.manager.remove(this.target, entities, options);
  }

  softRemove<T extends DeepPartial<Entity>>(entities: T[], options: Unread): Promise<T[]>;
  softRemove<T extends DeepPartial<Entity>>(entities: T[], options?: SaveOptions): Promise<(T & Entity)[]>;
  softRemove<T extends DeepPartial<Entity>>(entity: T, options: Unread): Promise<T>;
  softRemove<T extends DeepPartial<Entity>>(entity: T, options?: SaveOptions): Promise<T & Entity>;
  softRemove(entities: any, options?: SaveOptions): Promise<unknown> {
    return this.manager.softRemove(this.target, entities, options);
  }

  recover<T extends DeepPartial<Entity>>(entities: T[], options: Unread): Promise<T[]>;
  recover<T extends DeepPartial<Entity>>(entities: T[], options?: SaveOptions): Promise<(T & Entity)[]>;
  recover<T extends DeepPartial<Entity>>(entity: T, options: Unread): Promise<T>;
  recover<T extends DeepPartial<Entity>>(entity: T, options?: SaveOptions): Promise<T & Entity>;
  recover(entities: any, options?: SaveOptions): Promise<unknown> {
    return this.manager.recover(this.target, entities, options);
  }

  insert(rows: Values<Entity> | Values<Entity>[]): Promise<InsertResult> {
    return this.manager.insert(this.target, rows);
  }

  upsert(
    rows: Values<Entity> | Values<Entity>[],
    conflict?: string[] | UpsertOptions<Entity>,
  ): Promise<InsertResult> {
    return this.manager.upsert(this.target, rows, conflict);
  }

  update(criteria: Criteria<Entity>, values: Values<Entity>, options?: UpdateOptions): Promise<UpdateResult> {
    return this.manager.update(this.target, criteria, values, options);
  }

  updateAll(values: Values<Entity>, options?: UpdateOptions): Promise<UpdateResult> {
    return this.manager.updateAll(this.target, values, options);
  }

  delete(criteria: Criteria<Entity>): Promise<DeleteResult> {
    return this.manager.delete(this.target, criteria);
  }

  deleteAll(): Promise<DeleteResult> {
    return this.manager.deleteAll(this.target);
  }

  softDelete(criteria: Criteria<Entity>): Promise<UpdateResult> {
    return this.manager.softDelete(this.target, criteria);
  }

  restore(criteria: Criteria<Entity>): Promise<UpdateResult> {
    return this.manager.restore(this.target, criteria);
  }

  increment(
    criteria: Criteria<Entity>,
    propertyPath: string,
    by?: number | string | bigint,
  ): Promise<UpdateResult> {
    return this.manager.increment(this.target, criteria, propertyPath, by);
  }

  decrement(
    criteria: Criteria<Entity>,
    propertyPath: string,
    by?: number | string | bigint,
  ): Promise<UpdateResult> {
    return this.manager.decrement(this.target, criteria, propertyPath, by);
  }

  clear(options?: { cascade?: boolean }): Promise<void> {
    return this.manager.clear(this.target, options);
  }

  insertMany(rows: readonly Values<Entity>[]): Promise<BatchResult> {
    return this.manager.insertMany(this.target, rows);
  }

  insertManyAndReturn(rows: readonly Values<Entity>[]): Promise<Entity[]> {
    return this.manager.insertManyAndReturn(this.target, rows);
  }

  saveMany(items: readonly Values<Entity>[]): Promise<Entity[]> {
    return this.manager.saveMany(this.target, items);
  }

  batchUpsert(rows: readonly Values<Entity>[], conflictPaths?: readonly string[]): Promise<BatchResult> {
    return this.manager.batchUpsert(this.target, rows, conflictPaths);
  }

  updateMany(values: Values<Entity>, options: UpdateManyOptions<Entity>): Promise<BatchResult> {
    return this.manager.updateMany(this.target, values, options);
  }

  deleteMany(ids: readonly (Id | DeepPartial<Entity>)[]): Promise<BatchResult> {
    return this.manager.deleteMany(this.target, ids);
  }
}
