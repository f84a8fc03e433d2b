import type {
  CursorOptions,
  CursorPage,
  FindManyInput,
  FindOneInput,
  Page,
  PageOptions,
} from "../find/options";
import type { Filters } from "../find/where-types";
import type { ObjectLiteral, PickKeysByType } from "../metadata/types";
import { BaseRepository } from "./base-repository";

/** The reading half of `Repository`. */
export class ReadingRepository<Entity extends ObjectLiteral> extends BaseRepository<Entity> {
  find(options?: FindManyInput<Entity>): Promise<Entity[]> {
    return this.manager.find(this.target, options);
  }

  findBy(where: Filters<Entity>): Promise<Entity[]> {
    return this.manager.findBy(this.target, where);
  }

  /** The count ignores `skip` and `take`. */
  findAndCount(options?: FindManyInput<Entity>): Promise<[Entity[], number]> {
    return this.manager.findAndCount(this.target, options);
  }

  findAndCountBy(where: Filters<Entity>): Promise<[Entity[], number]> {
    return this.manager.findAndCountBy(this.target, where);
  }

  /** `where` is required, so that a missing filter never gives an arbitrary row. */
  findOne(options: FindOneInput<Entity>): Promise<Entity | null> {
    return this.manager.findOne(this.target, options);
  }

  findOneBy(where: Filters<Entity>): Promise<Entity | null> {
    return this.manager.findOneBy(this.target, where);
  }

  /** Rejects with `EntityNotFoundError` if nothing matches. */
  findOneOrFail(options: FindOneInput<Entity>): Promise<Entity> {
    return this.manager.findOneOrFail(this.target, options);
  }

  findOneByOrFail(where: Filters<Entity>): Promise<Entity> {
    return this.manager.findOneByOrFail(this.target, where);
  }

  /** A numbered page, with the total. */
  findWithPage(options?: PageOptions<Entity>): Promise<Page<Entity>> {
    return this.manager.findWithPage(this.target, options);
  }

  /** The page after `cursor`. It costs the same however deep it is. */
  findWithCursor(options?: CursorOptions<Entity>): Promise<CursorPage<Entity>> {
    return this.manager.findWithCursor(this.target, options);
  }

  /** Whole entities, read no faster than the loop takes them. */
  stream(options?: FindManyInput<Entity>): AsyncGenerator<Entity, void, undefined> {
    return this.manager.stream(this.target, options);
  }

  exists(options?: FindManyInput<Entity>): Promise<boolean> {
    return this.manager.exists(this.target, options);
  }

  existsBy(where: Filters<Entity>): Promise<boolean> {
    return this.manager.existsBy(this.target, where);
  }

  /** With a `select` that leaves out the primary key, it counts distinct values. */
  count(options?: FindManyInput<Entity>): Promise<number> {
    return this.manager.count(this.target, options);
  }

  countBy(where: Filters<Entity>): Promise<number> {
    return this.manager.countBy(this.target, where);
  }

  /** Null if nothing matches. */
  sum(columnName: PickKeysByType<Entity, number>, where?: Filters<Entity>): Promise<number | null> {
    return this.manager.sum(this.target, columnName, where);
  }

  average(columnName: PickKeysByType<Entity, number>, where?: Filters<Entity>): Promise<number | null> {
    return this.manager.average(this.target, columnName, where);
  }

  minimum(columnName: PickKeysByType<Entity, number>, where?: Filters<Entity>): Promise<number | null> {
    return this.manager.minimum(this.target, columnName, where);
  }

  maximum(columnName: PickKeysByType<Entity, number>, where?: Filters<Entity>): Promise<number | null> {
    return this.manager.maximum(this.target, columnName, where);
  }
}
