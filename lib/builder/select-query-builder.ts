/* oxlint-disable typescript/no-explicit-any -- raw rows are untyped, as in TypeORM */
import type { ReadStream } from "node:fs";
import { Readable } from "node:stream";
import { EntityNotFoundError } from "../errors/input-errors";
import { OptimisticLockCanNotBeUsedError } from "../find/errors";
import { checkVersion } from "../find/lock";
import type { FindManyInput } from "../find/options";
import type { ObjectLiteral } from "../metadata/types";
import { DeleteQueryBuilder, SoftDeleteQueryBuilder, UpdateQueryBuilder } from "./change-query-builders";
import type { EntityRequest } from "./entity-plan";
import { applyFindOptions } from "./find-options";
import { InsertQueryBuilder } from "./insert-query-builder";
import { builderClasses } from "./query-builder";
import { RawBuilder } from "./raw-builder";
import { RelationQueryBuilder } from "./relation-query-builder";
import { type Loaded, SelectReader } from "./select-reader";

/** Builds and runs a SELECT. Its base classes hold the calls that describe the statement. */
export class SelectQueryBuilder<Entity extends ObjectLiteral> extends RawBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("SelectQueryBuilder");

  /** A builder whose `getQuery()` is in parentheses, and brings its parameters to this one. */
  subQuery(): SelectQueryBuilder<any> {
    const builder = this.newSelect();
    builder.expressionMap.subQuery = true;
    builder.parentQueryBuilder = this;
    return builder;
  }

  /** Adds what `options` asks to the statement. Every relation in it is joined. */
  setFindOptions(options: FindManyInput<Entity> = {}): this {
    applyFindOptions(this, options);
    return this;
  }

  execute(): Promise<any> {
    return this.getRawMany();
  }

  /** Rows as the database gives them, with an entity's columns under keys such as `user_id`. */
  getRawMany<T = any>(): Promise<T[]> {
    return this.rows("rows") as Promise<T[]>;
  }

  async getRawOne<T = any>(): Promise<T | undefined> {
    return (await this.rows("row"))[0] as T | undefined;
  }

  async getRawAndEntities<T = any>(): Promise<{ entities: Entity[]; raw: T[] }> {
    return (await this.load({ raw: true })) as { entities: Entity[]; raw: T[] };
  }

  async getMany(): Promise<Entity[]> {
    this.refuseOptimisticLock();
    return (await this.load({})).entities as Entity[];
  }

  async getOne(): Promise<Entity | null> {
    const { lockMode, lockVersion, mainAlias } = this.expressionMap;
    const [entity] = (await this.load({ first: true })).entities;
    if (entity && lockMode === "optimistic") checkVersion(mainAlias!.metadata, entity, lockVersion!);
    return (entity as Entity | undefined) ?? null;
  }

  async getOneOrFail(): Promise<Entity> {
    const entity = await this.getOne();
    if (entity) return entity;
    const alias = this.expressionMap.requireMainAlias();
    throw new EntityNotFoundError(alias.entity?.target ?? alias.name, { ...this.getParameters() });
  }

  /** Plain objects with the selected properties. No listener is called. */
  async getPartialMany(): Promise<Partial<Entity>[]> {
    this.refuseOptimisticLock();
    return (await this.load({ plain: true })).entities as Partial<Entity>[];
  }

  async getPartialOne(): Promise<Partial<Entity> | null> {
    this.refuseOptimisticLock();
    return (
      ((await this.load({ plain: true, first: true })).entities[0] as Partial<Entity> | undefined) ?? null
    );
  }

  /** The number of entities, whatever the limits. */
  async getCount(): Promise<number> {
    return (await this.rows("count"))[0]!.cnt;
  }

  async getExists(): Promise<boolean> {
    return (await this.rows("exists")).length > 0;
  }

  /** The count takes a second statement only if the page does not tell it. */
  async getManyAndCount(): Promise<[Entity[], number]> {
    this.refuseOptimisticLock();
    const map = this.expressionMap;
    const { take = Infinity, skip = 0 } = map;
    const countsEntities =
      map.limit === undefined &&
      !map.offset &&
      map.groupBys.length + map.selectDistinctOn.length + map.operands.length === 0;
    const reader = new SelectReader(map);
    return this.run(async (manager) => {
      const entities = (await reader.entities(manager, this.asked({}))).entities as Entity[];
      if (countsEntities && entities.length > 0 && entities.length < take)
        return [entities, skip + entities.length];
      return [entities, (await reader.rows(manager, "count", "-count"))[0]!.cnt];
    });
  }

  /** Raw rows, read as fast as they are consumed. The connection is freed however the stream ends. */
  async stream(): Promise<ReadStream> {
    this.refuseOptimisticLock();
    return Readable.from(eachRow(new SelectReader(this.expressionMap).stream(this.manager))) as ReadStream;
  }

  private async rows(kind: Parameters<SelectReader["rows"]>[1]): Promise<ObjectLiteral[]> {
    this.refuseOptimisticLock();
    const reader = new SelectReader(this.expressionMap);
    return this.run((manager) => reader.rows(manager, kind));
  }

  private load(wanted: Omit<EntityRequest, "draft">): Promise<Loaded> {
    const reader = new SelectReader(this.expressionMap);
    return this.run((manager) => reader.entities(manager, this.asked(wanted)));
  }

  private asked(wanted: Omit<EntityRequest, "draft">): Omit<EntityRequest, "draft"> {
    return this.expressionMap.options.includes("create-pojo") ? { ...wanted, plain: true } : wanted;
  }

  private refuseOptimisticLock(): void {
    if (this.expressionMap.lockMode === "optimistic") throw new OptimisticLockCanNotBeUsedError();
  }
}

/** What `createQueryBuilder()` gives when it has no entity. */
export type RawQueryBuilder = SelectQueryBuilder<any>;

async function* eachRow<T>(chunks: AsyncIterable<T[]>): AsyncGenerator<T> {
  for await (const chunk of chunks) yield* chunk;
}

Object.assign(builderClasses, {
  select: SelectQueryBuilder,
  insert: InsertQueryBuilder,
  update: UpdateQueryBuilder,
  delete: DeleteQueryBuilder,
  "soft-delete": SoftDeleteQueryBuilder,
  restore: SoftDeleteQueryBuilder,
  relation: RelationQueryBuilder,
});
