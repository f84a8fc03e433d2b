import { InvalidQueryError } from "../errors/input-errors";
import { Find } from "../find/find";
import type {
  CursorOptions,
  CursorPage,
  FindManyInput,
  FindOneInput,
  Page,
  PageOptions,
} from "../find/options";
import { findCursorPage, findPage } from "../find/paging";
import type { Filters } from "../find/where-types";
import type { EntityTarget, ObjectLiteral, PickKeysByType } from "../metadata/types";
import { BaseManager } from "./base-manager";

/** The reading half of `EntityManager`. */
export class ReadingManager extends BaseManager {
  find<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: FindManyInput<Entity>,
  ): Promise<Entity[]> {
    return new Find(this, target, options).many() as Promise<Entity[]>;
  }

  findBy<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<Entity[]> {
    return Find.by(this, target, where).many() as Promise<Entity[]>;
  }

  /** The count ignores `skip` and `take`. */
  findAndCount<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: FindManyInput<Entity>,
  ): Promise<[Entity[], number]> {
    return new Find(this, target, options).manyAndCount() as Promise<[Entity[], number]>;
  }

  findAndCountBy<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<[Entity[], number]> {
    return Find.by(this, target, where).manyAndCount() as Promise<[Entity[], number]>;
  }

  /** `where` is required, so that a missing filter never gives an arbitrary row. */
  findOne<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options: FindOneInput<Entity>,
  ): Promise<Entity | null> {
    if (!options?.where) return withoutWhere();
    return new Find(this, target, options).one() as Promise<Entity | null>;
  }

  findOneBy<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<Entity | null> {
    if (!where) return withoutWhere();
    return Find.by(this, target, where).one() as Promise<Entity | null>;
  }

  /** Rejects with `EntityNotFoundError` if nothing matches. */
  findOneOrFail<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options: FindOneInput<Entity>,
  ): Promise<Entity> {
    if (!options?.where) return withoutWhere();
    return new Find(this, target, options).oneOrFail() as Promise<Entity>;
  }

  findOneByOrFail<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<Entity> {
    if (!where) return withoutWhere();
    return Find.by(this, target, where).oneOrFail() as Promise<Entity>;
  }

  /** A numbered page, with the total. */
  findWithPage<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: PageOptions<Entity>,
  ): Promise<Page<Entity>> {
    return findPage(this, target, options ?? {}) as Promise<Page<Entity>>;
  }

  /** The page after `cursor`. It costs the same however deep it is. */
  findWithCursor<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: CursorOptions<Entity>,
  ): Promise<CursorPage<Entity>> {
    return findCursorPage(this, target, options ?? {}) as Promise<CursorPage<Entity>>;
  }

  /** Whole entities, read no faster than the loop takes them. */
  stream<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: FindManyInput<Entity>,
  ): AsyncGenerator<Entity, void, undefined> {
    return new Find(this, target, options).stream() as AsyncGenerator<Entity, void, undefined>;
  }

  exists<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: FindManyInput<Entity>,
  ): Promise<boolean> {
    return new Find(this, target, options).exists();
  }

  existsBy<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<boolean> {
    return Find.by(this, target, where).exists();
  }

  /** With a `select` that leaves out the primary key, it counts distinct values. */
  count<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    options?: FindManyInput<Entity>,
  ): Promise<number> {
    return new Find(this, target, options).count();
  }

  countBy<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    where: Filters<Entity>,
  ): Promise<number> {
    return Find.by(this, target, where).count();
  }

  /** Null if nothing matches. */
  sum<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    columnName: PickKeysByType<Entity, number>,
    where?: Filters<Entity>,
  ): Promise<number | null> {
    return Find.by(this, target, where).aggregate("sum", columnName);
  }

  average<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    columnName: PickKeysByType<Entity, number>,
    where?: Filters<Entity>,
  ): Promise<number | null> {
    return Find.by(this, target, where).aggregate("avg", columnName);
  }

  minimum<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    columnName: PickKeysByType<Entity, number>,
    where?: Filters<Entity>,
  ): Promise<number | null> {
    return Find.by(this, target, where).aggregate("min", columnName);
  }

  maximum<Entity extends ObjectLiteral>(
    target: EntityTarget<Entity>,
    columnName: PickKeysByType<Entity, number>,
    where?: Filters<Entity>,
  ): Promise<number | null> {
    return Find.by(this, target, where).aggregate("max", columnName);
  }
}

function withoutWhere(): Promise<never> {
  return Promise.reject(
    new InvalidQueryError("You must provide selection conditions in order to find a single row."),
  );
}
