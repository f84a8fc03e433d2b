import type { ObjectLiteral } from "../metadata/types";
import { WritingRepository } from "./writing-repository";

/** Reads and writes one entity. */
export class Repository<Entity extends ObjectLiteral> extends WritingRepository<Entity> {
  /** A copy of this repository with more methods, or with some of them replaced. */
  extend<Custom>(custom: Custom & ThisType<this & Custom>): this & Custom {
    // The methods go on a prototype, so that `withRepository` and a further `extend` keep them.
    const prototype: object = Object.create(
      Object.getPrototypeOf(this),
      Object.getOwnPropertyDescriptors(custom),
    );
    const own = Object.entries(this).filter(([name]) => !Object.hasOwn(prototype, name));
    return Object.assign(Object.create(prototype), Object.fromEntries(own));
  }
}
