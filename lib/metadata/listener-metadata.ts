import type { EntityListenerMetadataArgs } from "./args";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import { objectAt } from "./objects";
import type { EventListenerType, ObjectLiteral, Target } from "./types";

/** A method of an entity or embedded that runs on an event. */
export class EntityListenerMetadata {
  readonly target: Target;
  readonly propertyName: string;
  readonly type: EventListenerType;

  constructor(
    readonly entityMetadata: EntityMetadata,
    args: EntityListenerMetadataArgs,
    readonly embeddedMetadata?: EmbeddedMetadata,
  ) {
    this.target = args.target;
    this.propertyName = args.propertyName;
    this.type = args.type;
  }

  /** Plain objects have no methods to call. */
  isAllowed(entity: ObjectLiteral): boolean {
    const { target } = this.entityMetadata;
    return typeof target === "function" && entity instanceof target;
  }

  /** Gives what the method returns, which may be a promise. */
  execute(entity: ObjectLiteral, ...parameters: unknown[]): unknown {
    const holder = this.embeddedMetadata
      ? objectAt(entity, this.embeddedMetadata.parentPropertyNames)
      : entity;
    const method: unknown = holder?.[this.propertyName];
    return typeof method === "function" ? method.apply(holder, parameters) : undefined;
  }
}
