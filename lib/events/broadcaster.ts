import type { DataSource } from "../data-source/data-source";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";
import type {
  AfterQueryEvent,
  BaseEvent,
  EntitySubscriberInterface,
  QueryEvent,
  UpdateEvent,
} from "./events";
import { Round } from "./round";

export type Change = "Insert" | "Update" | "Remove" | "SoftRemove" | "Recover";
export type ChangeEventName = `${"before" | "after"}${Change}`;
export type TransactionEventName = `${"before" | "after"}Transaction${"Start" | "Commit" | "Rollback"}`;

/** What an event says about one entity. */
export interface Notice extends Partial<Omit<UpdateEvent<ObjectLiteral | undefined>, keyof BaseEvent>> {
  metadata: EntityMetadata;
  entityId?: unknown;
}

/** The members of a change's two events, named once so that a write builds no strings. */
const MEMBERS = Object.fromEntries(
  (["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const).map((change) => [
    change,
    [`before${change}`, `after${change}`, `before${change}Listeners`, `after${change}Listeners`],
  ]),
) as Record<Change, [ChangeEventName, ChangeEventName, ListenerList, ListenerList]>;

type ListenerList = `${ChangeEventName}Listeners`;

function follows(subscriber: EntitySubscriberInterface, { target, name }: EntityMetadata): boolean {
  const wanted = subscriber.listenTo?.();
  if (!wanted || wanted === Object || wanted === target || wanted === name) return true;
  return typeof wanted === "function" && typeof target === "function" && target.prototype instanceof wanted;
}

/** The entity and all that its relations and child classes can lead to. */
function reachableFrom(root: EntityMetadata): EntityMetadata[] {
  const found = new Set([root]);
  for (const metadata of found) {
    for (const child of metadata.childEntityMetadatas) found.add(child);
    for (const relation of metadata.relations) found.add(relation.inverseEntityMetadata);
  }
  return [...found];
}

/** `entities`, and then, a step further each time, the objects in their relations. Each object occurs once. */
function heldBy(root: EntityMetadata, entities: readonly unknown[]): [EntityMetadata, ObjectLiteral[]][] {
  const seen = new Set<unknown>();
  const isFresh = (object: unknown): object is ObjectLiteral =>
    isRecord(object) && seen.size < seen.add(object).size;
  const groups: [EntityMetadata, ObjectLiteral[]][] = [[root, entities.filter(isFresh)]];
  for (const [metadata, objects] of groups) {
    for (const relation of metadata.relations.toReversed()) {
      const related = objects.flatMap((entity): unknown => relation.getEntityValue(entity)).filter(isFresh);
      if (related.length > 0) groups.push([relation.inverseEntityMetadata, related]);
    }
  }
  return groups;
}

/**
 * Calls the listeners and subscribers of one data source. Applications add to `dataSource.subscribers` at any time,
 * so nothing about subscribers is cached. A broadcast gives undefined if there is nothing to wait for.
 */
export class Broadcaster {
  private readonly reach = new WeakMap<EntityMetadata, { entities: EntityMetadata[]; listens: boolean }>();

  constructor(private readonly dataSource: DataSource) {}

  private get subscribers(): EntitySubscriberInterface[] {
    return this.dataSource.subscribers;
  }

  /** Whether anybody hears the event before or after this change. */
  hears(change: Change, metadata: EntityMetadata): boolean {
    return metadata[MEMBERS[change][2]].length > 0 || this.canIntervene(change, metadata);
  }

  /** Whether anybody could run statements alongside this change, or throw after it. Then it needs a transaction. */
  canIntervene(change: Change, metadata: EntityMetadata): boolean {
    const [before, after, , afterListeners] = MEMBERS[change];
    if (metadata[afterListeners].length > 0) return true;
    return this.subscribers.some((one) => (one[before] || one[after]) && follows(one, metadata));
  }

  /** For each notice: the entity's own listeners, then the subscribers. */
  broadcast(
    name: ChangeEventName,
    notices: readonly Notice[],
    runner: QueryRunner | undefined,
  ): Promise<void> | undefined {
    const listeners = `${name}Listeners` as const;
    const subscribers = this.subscribers.filter((subscriber) => subscriber[name]);
    return new Round(this.dataSource, runner).run((round) => {
      for (const notice of notices) {
        const { metadata, entity } = notice;
        for (const listener of metadata[listeners]) {
          if (entity && listener.isAllowed(entity)) round.add(listener.execute(entity));
        }
        for (const subscriber of subscribers) {
          if (follows(subscriber, metadata)) round.add(subscriber[name]!(round.event(notice) as never));
        }
      }
    });
  }

  /** Whether anybody hears the loading of this entity, or of any that its relations may hold. */
  hearsLoad(metadata: EntityMetadata): boolean {
    let reach = this.reach.get(metadata);
    if (!reach) {
      const entities = reachableFrom(metadata);
      reach = { entities, listens: entities.some((entity) => entity.afterLoadListeners.length > 0) };
      this.reach.set(metadata, reach);
    }
    const { entities, listens } = reach;
    return listens || this.subscribers.some((one) => one.afterLoad && entities.some((e) => follows(one, e)));
  }

  /** Announces `entities` and what their relations hold, each object once, and the related ones first. */
  load(
    metadata: EntityMetadata,
    entities: readonly ObjectLiteral[],
    runner?: QueryRunner,
  ): Promise<void> | undefined {
    const subscribers = this.subscribers.filter((subscriber) => subscriber.afterLoad);
    return new Round(this.dataSource, runner).run((round) => {
      for (const [declared, objects] of heldBy(metadata, entities).reverse()) {
        for (const entity of objects) {
          const own = declared.findInheritanceMetadata(entity);
          for (const listener of own.afterLoadListeners) {
            if (listener.isAllowed(entity)) round.add(listener.execute(entity));
          }
          for (const subscriber of subscribers) {
            if (!follows(subscriber, own)) continue;
            round.add(subscriber.afterLoad!(entity, round.event({ entity, metadata: own })));
          }
        }
      }
    });
  }

  get hearsQueries(): boolean {
    return this.subscribers.some((subscriber) => subscriber.beforeQuery || subscriber.afterQuery);
  }

  beforeQuery(details: Omit<QueryEvent, keyof BaseEvent>, runner?: QueryRunner): Promise<void> | undefined {
    return new Round(this.dataSource, runner).run((round) => {
      for (const subscriber of this.subscribers) round.add(subscriber.beforeQuery?.(round.event(details)));
    });
  }

  afterQuery(
    details: Omit<AfterQueryEvent, keyof BaseEvent>,
    runner?: QueryRunner,
  ): Promise<void> | undefined {
    return new Round(this.dataSource, runner).run((round) => {
      for (const subscriber of this.subscribers) round.add(subscriber.afterQuery?.(round.event(details)));
    });
  }

  get hearsTransactions(): boolean {
    return this.subscribers.some(
      (subscriber) =>
        subscriber.beforeTransactionStart ||
        subscriber.afterTransactionStart ||
        subscriber.beforeTransactionCommit ||
        subscriber.afterTransactionCommit ||
        subscriber.beforeTransactionRollback ||
        subscriber.afterTransactionRollback,
    );
  }

  transaction(name: TransactionEventName, runner: QueryRunner): Promise<void> | undefined {
    if (this.subscribers.length === 0) return undefined;
    return new Round(this.dataSource, runner).run((round) => {
      for (const subscriber of this.subscribers) round.add(subscriber[name]?.(round.event({})));
    });
  }
}
