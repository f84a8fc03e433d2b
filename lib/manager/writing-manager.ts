/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's signatures */
import { checkOptionNames } from "../errors/input-errors";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isEntitySchema } from "../metadata/entity-schema";
import { isRecord } from "../metadata/objects";
import type { DeepPartial, EntityTarget, ObjectLiteral } from "../metadata/types";
import { checkItems } from "../persist/check-rows";
import { pick, pickByIds } from "../persist/criteria";
import { runDelete } from "../persist/delete";
import { returningIn, stepRequest, updateManyRequest, upsertRequest } from "../persist/direct";
import type { Operation } from "../persist/graph/graph";
import { persist } from "../persist/graph/persist";
import { runInsert } from "../persist/insert";
import { Merger, preload } from "../persist/merge";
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
import type { InsertRequest } from "../persist/requests";
import type { DeleteResult, InsertResult, UpdateResult } from "../persist/results";
import { insertManyAndReturn, saveMany } from "../persist/save-many";
import { runUpdate } from "../persist/update";
import type { EntityManager } from "./entity-manager";
import { ReadingManager } from "./reading-manager";

type Values<Entity> = QueryDeepPartialEntity<Entity>;

const CLEAR_OPTIONS = new Set(["cascade"]);

function listOf(given: unknown): ObjectLiteral[] {
  return Array.isArray(given) ? given : [given as ObjectLiteral];
}

function isTarget(value: unknown): value is EntityTarget<unknown> {
  return typeof value === "function" || typeof value === "string" || isEntitySchema(value);
}

/** Reads `([target], entities, [options])`. */
async function persistArguments(
  manager: WritingManager,
  operation: Operation,
  args: unknown[],
): Promise<unknown> {
  const metadata =
    args.length > 1 && isTarget(args[0])
      ? manager.dataSource.getMetadata(args.shift() as Function)
      : undefined;
  await persist(manager, operation, metadata, args[0], (args[1] ?? undefined) as SaveOptions | undefined);
  return args[0];
}

/** A batch has no results to fill in, so it fetches generated values only for those who listen. */
async function runBatch(
  manager: WritingManager,
  metadata: EntityMetadata,
  request: InsertRequest,
): Promise<BatchResult> {
  const updateEntity = manager.dataSource.broadcaster.hears("Insert", metadata);
  return { affected: (await runInsert(manager, { ...request, updateEntity, keepKeys: true })).affected };
}

export class WritingManager extends ReadingManager {
  /** Whether the entity has a value for every primary column. */
  hasId(entity: any): boolean;
  hasId(target: EntityTarget<any>, entity: any): boolean;
  hasId(...args: any[]): boolean {
    return this.dataSource.getMetadata(args.length > 1 ? args[0] : args[0].constructor).hasId(args.at(-1));
  }

  /** The entity's id, or an object of the values of a composite key. */
  getId(entity: any): any;
  getId(target: EntityTarget<any>, entity: any): any;
  getId(...args: any[]): any {
    return this.dataSource
      .getMetadata(args.length > 1 ? args[0] : args[0].constructor)
      .getEntityIdMixedMap(args.at(-1));
  }

  /** Makes instances, with the columns and relations of the given objects. It writes nothing. */
  create<Entity, Like extends DeepPartial<Entity>>(target: EntityTarget<Entity>, source?: Like): Entity;
  create<Entity, Like extends DeepPartial<Entity>>(target: EntityTarget<Entity>, sources?: Like[]): Entity[];
  create(target: EntityTarget<unknown>, source?: unknown): unknown {
    const metadata = this.dataSource.getMetadata(target);
    const merger = new Merger(this.queryRunner);
    const make = (one: unknown): unknown =>
      isRecord(one) ? merger.create(metadata, one) : metadata.create(this.queryRunner);
    return Array.isArray(source) ? source.map(make) : make(source);
  }

  /** Copies the columns and relations of each source into `entity`. It writes nothing. */
  merge<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    entity: Entity,
    ...sources: DeepPartial<Entity>[]
  ): Entity {
    const metadata = this.dataSource.getMetadata(target).findInheritanceMetadata(entity);
    for (const source of sources)
      if (isRecord(source)) new Merger(this.queryRunner).merge(metadata, entity, source);
    return entity;
  }

  /** Loads the entity with the key of `source`, and lays `source` over it. */
  async preload<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    source: DeepPartial<Entity>,
  ): Promise<Entity | undefined> {
    const metadata = this.dataSource.getMetadata(target);
    return (await preload(this as unknown as EntityManager, metadata, source as ObjectLiteral)) as
      | Entity
      | undefined;
  }

  /** Inserts or updates the entities and all that cascades from them, and fills in what the database made. */
  save<Entity>(entities: Entity[], options?: SaveOptions): Promise<Entity[]>;
  save<Entity, T extends SaveInput<Entity>>(
    target: EntityTarget<Entity>,
    entities: T[],
    options: SaveOptions & { reload: false },
  ): Promise<T[]>;
  save<Entity, T extends SaveInput<Entity>>(
    target: EntityTarget<Entity>,
    entities: T[],
    options?: SaveOptions,
  ): Promise<(T & Entity)[]>;
  save<Entity, T extends SaveInput<Entity>>(
    target: EntityTarget<Entity>,
    entity: T,
    options: SaveOptions & { reload: false },
  ): Promise<T>;
  save<Entity, T extends SaveInput<Entity>>(
    target: EntityTarget<Entity>,
    entity: T,
    options?: SaveOptions,
  ): Promise<T & Entity>;
  save<Entity>(entity: Entity, options?: SaveOptions): Promise<Entity>;
  save(...args: unknown[]): Promise<unknown> {
    return persistArguments(this, "save", args);
  }

  /** Deletes the entities and all that cascades from them, and unsets their keys. */
  remove<Entity>(
    target: EntityTarget<Entity>,
    entities: Entity[],
    options?: RemoveOptions,
  ): Promise<Entity[]>;
  remove<Entity>(target: EntityTarget<Entity>, entity: Entity, options?: RemoveOptions): Promise<Entity>;
  remove<Entity>(entities: Entity[], options?: RemoveOptions): Promise<Entity[]>;
  remove<Entity>(entity: Entity, options?: RemoveOptions): Promise<Entity>;
  remove(...args: unknown[]): Promise<unknown> {
    return persistArguments(this, "remove", args);
  }

  /** Sets the delete date of the entities and of all that cascades from them. */
  softRemove<Entity, T extends DeepPartial<Entity>>(
    target: EntityTarget<Entity>,
    entities: T[],
    options?: SaveOptions,
  ): Promise<T[]>;
  softRemove<Entity, T extends DeepPartial<Entity>>(
    target: EntityTarget<Entity>,
    entity: T,
    options?: SaveOptions,
  ): Promise<T>;
  softRemove<Entity>(entities: Entity[], options?: SaveOptions): Promise<Entity[]>;
  softRemove<Entity>(entity: Entity, options?: SaveOptions): Promise<Entity>;
  softRemove(...args: unknown[]): Promise<unknown> {
    return persistArguments(this, "softRemove", args);
  }

  /** Undoes `softRemove`. */
  recover<Entity, T extends DeepPartial<Entity>>(
    target: EntityTarget<Entity>,
    entities: T[],
    options?: SaveOptions,
  ): Promise<T[]>;
  recover<Entity, T extends DeepPartial<Entity>>(
    target: EntityTarget<Entity>,
    entity: T,
    options?: SaveOptions,
  ): Promise<T>;
  recover<Entity>(entities: Entity[], options?: SaveOptions): Promise<Entity[]>;
  recover<Entity>(entity: Entity, options?: SaveOptions): Promise<Entity>;
  recover(...args: unknown[]): Promise<unknown> {
    return persistArguments(this, "recover", args);
  }

  /** Inserts any number of rows, all or nothing, and puts the generated values on them. Nothing cascades. */
  async insert<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    rows: Values<Entity> | Values<Entity>[],
  ): Promise<InsertResult> {
    return await runInsert(this, { target: this.dataSource.getMetadata(target), rows: listOf(rows) });
  }

  /** Inserts each row, or updates the one that it conflicts with: by default, on the primary key. */
  async upsert<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    rows: Values<Entity> | Values<Entity>[],
    conflict?: string[] | UpsertOptions<Entity>,
  ): Promise<InsertResult> {
    return await runInsert(this, upsertRequest(this.dataSource.getMetadata(target), listOf(rows), conflict));
  }

  async update<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity> | any,
    values: Values<Entity>,
    options?: UpdateOptions,
  ): Promise<UpdateResult> {
    const picked = pick(this.dataSource.getMetadata(target), criteria, "update");
    return await runUpdate(this, { ...picked, values, returning: returningIn(options) });
  }

  async updateAll<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    values: Values<Entity>,
    options?: UpdateOptions,
  ): Promise<UpdateResult> {
    return await runUpdate(this, {
      target: this.dataSource.getMetadata(target),
      values,
      returning: returningIn(options),
    });
  }

  async delete<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity> | any,
  ): Promise<DeleteResult> {
    return await runDelete(this, pick(this.dataSource.getMetadata(target), criteria, "delete"));
  }

  async deleteAll<Entity extends ObjectLiteral>(target: EntityTarget<Entity>): Promise<DeleteResult> {
    return await runDelete(this, { target: this.dataSource.getMetadata(target) });
  }

  /** Sets the delete date of the rows that have none. */
  async softDelete<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity> | any,
  ): Promise<UpdateResult> {
    return await runUpdate(this, {
      ...pick(this.dataSource.getMetadata(target), criteria, "softDelete"),
      soft: "delete",
    });
  }

  async restore<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity> | any,
  ): Promise<UpdateResult> {
    return await runUpdate(this, {
      ...pick(this.dataSource.getMetadata(target), criteria, "restore"),
      soft: "restore",
    });
  }

  /** Adds to a column in the database, so that concurrent calls all count. */
  async increment<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity>,
    propertyPath: string,
    by: number | string | bigint = 1,
  ): Promise<UpdateResult> {
    return await runUpdate(
      this,
      stepRequest(this.dataSource.getMetadata(target), criteria, propertyPath, by, "increment"),
    );
  }

  async decrement<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    criteria: Criteria<Entity>,
    propertyPath: string,
    by: number | string | bigint = 1,
  ): Promise<UpdateResult> {
    return await runUpdate(
      this,
      stepRequest(this.dataSource.getMetadata(target), criteria, propertyPath, by, "decrement"),
    );
  }

  /** Truncates the table. `cascade`, on PostgreSQL, also truncates the tables that refer to it. */
  async clear<Entity>(target: EntityTarget<Entity>, options: { cascade?: boolean } = {}): Promise<void> {
    checkOptionNames(options, CLEAR_OPTIONS, "clear");
    const { dataSource } = this;
    const truncate = { table: dataSource.getMetadata(target).id, cascade: options.cascade };
    await this.session().write(dataSource.planner.plan({ truncate }), []);
  }

  /** Inserts any number of rows, all or nothing, and reads nothing back. */
  async insertMany<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    rows: readonly Values<Entity>[],
  ): Promise<BatchResult> {
    const metadata = this.dataSource.getMetadata(target);
    checkItems(metadata, rows, "insertMany");
    return await runBatch(this, metadata, { target: metadata, rows });
  }

  /** As `insertMany`, but gives the stored entities, in input order. MySQL cannot. */
  async insertManyAndReturn<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    rows: readonly Values<Entity>[],
  ): Promise<Entity[]> {
    return (await insertManyAndReturn(this, this.dataSource.getMetadata(target), rows)) as Entity[];
  }

  /** Inserts the items that have no key, updates the others, and gives the stored entities in input order. */
  async saveMany<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    items: readonly Values<Entity>[],
  ): Promise<Entity[]> {
    return (await saveMany(this, this.dataSource.getMetadata(target), items)) as Entity[];
  }

  /** As `upsert`, but reads nothing back. */
  async batchUpsert<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    rows: readonly Values<Entity>[],
    conflictPaths?: readonly string[],
  ): Promise<BatchResult> {
    const metadata = this.dataSource.getMetadata(target);
    checkItems(metadata, rows, "batchUpsert");
    return await runBatch(this, metadata, upsertRequest(metadata, rows, conflictPaths));
  }

  /** Updates the rows that match, perhaps only the first few. It notifies nobody. */
  async updateMany<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    values: Values<Entity>,
    options: UpdateManyOptions<Entity>,
  ): Promise<BatchResult> {
    const request = updateManyRequest(
      this.dataSource.getMetadata(target),
      values,
      options as UpdateManyOptions<ObjectLiteral>,
    );
    return { affected: (await runUpdate(this, request)).affected! };
  }

  /** Deletes by primary key. An id of a composite key is an object. */
  async deleteMany<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    ids: readonly (Id | DeepPartial<Entity>)[],
  ): Promise<BatchResult> {
    const metadata = this.dataSource.getMetadata(target);
    const list = listOf(ids);
    return {
      affected:
        list.length === 0 ? 0 : (await runDelete(this, pickByIds(metadata, list, "deleteMany"))).affected!,
    };
  }
}
