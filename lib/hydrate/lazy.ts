import { loadRelation } from "../find/load-relation";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import type { QueryRunner } from "../transaction/query-runner";
import { mayHideRow } from "./layout";

/** Where an object with lazy relations came from. For an embedded, `entity` is the one around it. */
interface Origin {
  entity: ObjectLiteral;
  metadata: EntityMetadata;
  runner: QueryRunner | undefined;
}

const origins = new WeakMap<object, Origin>();

/** Loads and assignments that have not settled, by property. */
const inFlight = new WeakMap<object, Map<string, Promise<unknown>>>();

/** Turns the lazy relations of an entity into accessors, which load on first use. */
export function enableLazyRelations(metadata: EntityMetadata): void {
  if (metadata.lazyRelations.length === 0) return;
  const accessors = metadata.lazyRelations.map((relation) => ({ relation, accessor: accessorFor(relation) }));
  for (const { relation, accessor } of accessors) {
    // An instance that the application makes with `new` finds the accessor here.
    const holder = relation.embeddedMetadata?.type ?? metadata.target;
    if (typeof holder === "function")
      Object.defineProperty(holder.prototype, relation.propertyName, accessor);
  }
  metadata.onCreate = (entity, runner?: QueryRunner) => {
    const origin = { entity, metadata, runner };
    for (const { relation, accessor } of accessors) {
      const holder = relation.embeddedMetadata?.ensureIn(entity) ?? entity;
      origins.set(holder, origin);
      // A schema's objects have no prototype of ours, and a class field hides the one on the prototype.
      if (Object.hasOwn(holder, relation.propertyName) || !(relation.propertyName in holder)) {
        Object.defineProperty(holder, relation.propertyName, accessor);
      }
    }
  };
}

function accessorFor(declared: RelationMetadata): PropertyDescriptor {
  const { storageName } = declared;
  return {
    configurable: true,
    enumerable: false,
    get(this: ObjectLiteral): Promise<unknown> {
      const running = inFlight.get(this)?.get(storageName);
      if (running) return running;
      if (this[storageName] !== undefined) return Promise.resolve(this[storageName]);
      const { entity, metadata, runner } = origins.get(this) ?? {
        entity: this,
        metadata: declared.entityMetadata,
      };
      // Data sources may share a class, and so its accessor.
      const relation = metadata.lazyRelations.find(
        (own) => own.storageName === storageName && holds(own, entity, this),
      );
      if (!relation || !metadata.hasAllPrimaryKeys(entity)) return unloadable(declared);
      const { manager } = runner && !runner.isReleased ? runner : metadata.dataSource;
      const loading = loadRelation(manager, relation, entity).then((all) =>
        relation.isToMany ? all : (all[0] ?? null),
      );
      return settle(this, storageName, loading, (value) => {
        if (!mayHideRow(relation)) return;
        if (value === null || relation.isManyToMany) markPartial(entity, relation, relation.isManyToMany);
      });
    },
    set(this: ObjectLiteral, value: unknown): void {
      if (typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function") {
        // Whoever reads the property hears of a failure. Nobody else need.
        settle(this, storageName, Promise.resolve(value)).catch(() => undefined);
      } else {
        inFlight.get(this)?.delete(storageName);
        this[storageName] = value;
      }
    },
  };
}

function holds(relation: RelationMetadata, entity: ObjectLiteral, holder: ObjectLiteral): boolean {
  return (
    relation.holderPath.reduce<ObjectLiteral | undefined>((outer, name) => outer?.[name], entity) === holder
  );
}

/** An entity that was never stored has nothing related yet. Nothing is kept, so that it loads once it has a key. */
function unloadable(relation: RelationMetadata): Promise<unknown> {
  return Promise.resolve(relation.isToMany ? [] : null);
}

/** Keeps what `promise` gives, unless the property is assigned meanwhile. A failure is not kept. */
function settle(
  holder: ObjectLiteral,
  storageName: string,
  promise: Promise<unknown>,
  stored?: (value: unknown) => void,
): Promise<unknown> {
  const running = inFlight.get(holder) ?? new Map<string, Promise<unknown>>();
  const isCurrent = (): boolean => running.get(storageName) === settled && running.delete(storageName);
  const settled: Promise<unknown> = promise.then(
    (value) => {
      if (isCurrent()) {
        holder[storageName] = value;
        stored?.(value);
      }
      return value;
    },
    (error: unknown) => {
      isCurrent();
      throw error;
    },
  );
  inFlight.set(holder, running.set(storageName, settled));
  return settled;
}

/** The promises assigned to `holder`'s lazy relations that have not settled. `save` waits for them. */
export function unsettledRelations(holder: object): Iterable<Promise<unknown>> {
  return inFlight.get(holder)?.values() ?? [];
}
