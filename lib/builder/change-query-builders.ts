/** The builders that change or remove the rows that a condition picks. */
import type { DataSource } from "../data-source/data-source";
import { InvalidQueryError, UnsupportedFeatureError } from "../errors/input-errors";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { prepareDelete, runDelete } from "../persist/delete";
import type { QueryDeepPartialEntity } from "../persist/options";
import type { FilteredRequest, Prepared, UpdateRequest } from "../persist/requests";
import type { DeleteResult, UpdateResult } from "../persist/results";
import { prepareUpdate, runUpdate } from "../persist/update";
import { Composer } from "./composer";
import { addSorts, countOf, type Direction, type Nulls, type SortInput } from "./ordering";
import { WriteBuilder } from "./write-builder";

const LIMITS_UPDATES: Record<DataSource["family"], boolean> = { postgres: false, mysql: true, sqlite: false };

export class LimitOnUpdateNotSupportedError extends UnsupportedFeatureError {
  constructor() {
    super(
      "Your database does not support LIMIT on UPDATE statements. updateMany() takes a limit on every database.",
    );
  }
}

export class DeleteQueryBuilder<Entity extends ObjectLiteral> extends WriteBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("DeleteQueryBuilder");

  from<T extends ObjectLiteral>(target: EntityTarget<T>, alias?: string): DeleteQueryBuilder<T> {
    this.setTarget(target, alias);
    return this as unknown as DeleteQueryBuilder<T>;
  }

  async execute(): Promise<DeleteResult> {
    const request = this.deletion();
    return this.run((manager) => runDelete(manager, request));
  }

  protected prepare(): Prepared {
    return prepareDelete(this.dataSource, this.deletion());
  }

  private deletion(): FilteredRequest {
    const { wheres, limit, offset, take, skip } = this.expressionMap;
    if ((limit ?? offset ?? take ?? skip) !== undefined) {
      throw new InvalidQueryError(
        "A delete takes no limit or offset. Put them in a subquery of its condition.",
      );
    }
    const composer = new Composer(this.expressionMap);
    return { ...this.request(composer), where: composer.chain(wheres) };
  }
}

abstract class UpdatingBuilder<Entity extends ObjectLiteral> extends WriteBuilder<Entity> {
  private entities: readonly Entity[] | undefined;

  /** Decides which rows `limit` keeps. */
  orderBy(sort?: SortInput, order?: Direction, nulls?: Nulls): this {
    this.expressionMap.orderBys = addSorts({}, sort, order, nulls);
    return this;
  }

  addOrderBy(sort: SortInput, order?: Direction, nulls?: Nulls): this {
    addSorts(this.expressionMap.orderBys, sort, order, nulls);
    return this;
  }

  /** Only MySQL and MariaDB have it. */
  limit(limit?: number): this {
    this.expressionMap.limit = countOf("limit", limit);
    return this;
  }

  /** Picks the rows of these entities, which then get their new versions and dates. */
  whereEntity(entity: Entity | Entity[]): this {
    const { metadata } = this.expressionMap.requireMainAlias();
    const entities: Entity[] = Array.isArray(entity) ? entity : [entity];
    const ids = entities.map((one) => metadata.getEntityIdMap(one));
    if (ids.includes(undefined))
      throw new InvalidQueryError("Provided entity does not have ids set, cannot perform operation.");
    this.entities = entities;
    return this.whereInIds(ids);
  }

  async execute(): Promise<UpdateResult> {
    const request = this.change();
    return this.run((manager) => runUpdate(manager, request));
  }

  protected prepare(): Prepared {
    return prepareUpdate(this.dataSource, this.change());
  }

  private change(): UpdateRequest {
    const map = this.expressionMap;
    if ((map.offset ?? map.take ?? map.skip) !== undefined) {
      throw new InvalidQueryError("An update takes limit(), but no offset, skip or take.");
    }
    if (map.limit !== undefined && !LIMITS_UPDATES[this.dataSource.family])
      throw new LimitOnUpdateNotSupportedError();
    const composer = new Composer(map);
    return {
      ...this.request(composer),
      ...(map.queryType === "update"
        ? { values: map.valuesSet }
        : { soft: map.queryType === "restore" ? "restore" : "delete" }),
      where: composer.chain(map.wheres),
      orderBy: Object.entries(map.orderBys).map(([key, sort]) => composer.order(key, sort)),
      limit: map.limit === undefined ? undefined : composer.slots.value(map.limit),
      entities: map.updateEntity ? this.entities : undefined,
    };
  }
}

export class UpdateQueryBuilder<Entity extends ObjectLiteral> extends UpdatingBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("UpdateQueryBuilder");

  /** A value may be `() => "sql"` or a fragment. */
  set(values: QueryDeepPartialEntity<Entity>): this {
    this.expressionMap.valuesSet = values;
    return this;
  }

  protected override isComplete(): boolean {
    return super.isComplete() && this.expressionMap.valuesSet !== undefined;
  }
}

/** What both `softDelete()` and `restore()` give. */
export class SoftDeleteQueryBuilder<Entity extends ObjectLiteral> extends UpdatingBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("SoftDeleteQueryBuilder");

  from<T extends ObjectLiteral>(target: EntityTarget<T>, alias?: string): SoftDeleteQueryBuilder<T> {
    this.setTarget(target, alias);
    return this as unknown as SoftDeleteQueryBuilder<T>;
  }
}
