/** Copies partial entities into entities, for `create`, `merge` and `preload`. */
import type { EntityManager } from "../manager/entity-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord, objectAt } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";
import { type Access, accessOf } from "./access";
import { type Key, keyOf } from "./equality";
import { addTo } from "./group-by";
import { ownKeyOf, readerOf } from "./values";

function idOf(metadata: EntityMetadata, object: unknown): Key | undefined {
  const key = isRecord(object) ? ownKeyOf(metadata, object) : undefined;
  return key && keyOf(metadata.primaryColumns, key);
}

function isPromise(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

const properties = new WeakMap<EntityMetadata, Access[]>();

function propertiesOf(metadata: EntityMetadata): Access[] {
  let list = properties.get(metadata);
  if (!list) {
    // A foreign key that shares its relation's name is copied as the relation. Any other follows the related object.
    const columns = metadata.nonVirtualColumns.filter(
      (column) => column.relationMetadata?.propertyPath !== column.propertyPath,
    );
    list = columns.map((column) => ({ get: readerOf(column), set: accessOf(column).set }));
    properties.set(metadata, list);
  }
  return list;
}

interface Task {
  readonly metadata: EntityMetadata;
  readonly entity: ObjectLiteral;
  readonly source: ObjectLiteral;
  readonly outer: Task | undefined;
}

export class Merger {
  private readonly copies = new Map<ObjectLiteral, ObjectLiteral>();
  private readonly queue: Task[] = [];
  private current: Task | undefined;
  /** An object that occurs twice is copied twice, as a template would be. In a graph with cycles it is one entity. */
  private isCyclic = false;

  constructor(
    private readonly runner: QueryRunner | undefined,
    /** Under `preload`: the stored entity of a source. */
    private readonly stored?: Map<ObjectLiteral, ObjectLiteral>,
  ) {}

  create(metadata: EntityMetadata, source: ObjectLiteral): ObjectLiteral {
    return this.merge(metadata, this.stored?.get(source) ?? metadata.create(this.runner), source);
  }

  merge(metadata: EntityMetadata, entity: ObjectLiteral, source: ObjectLiteral): ObjectLiteral {
    if (metadata.relations.length > 0) this.copies.set(source, entity);
    this.current = { metadata, entity, source, outer: undefined };
    for (; this.current; this.current = this.queue.pop()) this.copy(this.current);
    return entity;
  }

  private copy({ metadata, entity, source }: Task): void {
    for (const { get, set } of propertiesOf(metadata)) {
      const value = get(source);
      if (value !== undefined) set(entity, value);
    }
    for (const relation of metadata.relations) {
      const value: unknown = relation.getEntityValue(source);
      if (value !== undefined) this.copyRelation(relation, entity, value);
      else if (relation.isLazy) {
        // Only a promise that was assigned: asking an entity's accessor would start a query.
        const promise: unknown = Object.getOwnPropertyDescriptor(
          objectAt(source, relation.holderPath) ?? {},
          relation.propertyName,
        )?.value;
        if (isPromise(promise))
          (relation.embeddedMetadata?.ensureIn(entity) ?? entity)[relation.propertyName] = promise;
      }
    }
  }

  private copyRelation(relation: RelationMetadata, entity: ObjectLiteral, value: unknown): void {
    const metadata = relation.inverseEntityMetadata;
    const present: unknown = relation.getEntityValue(entity);
    // A null from a request must not become an order to empty the list.
    if (relation.isToMany && value === null) return;
    if (!Array.isArray(value)) {
      // An object with another key is another row, and must not take on the present one's values.
      const id = isRecord(present) ? idOf(metadata, value) : undefined;
      const isSame = isRecord(present) && (id === undefined || id === (idOf(metadata, present) ?? id));
      relation.setEntityValue(entity, this.related(metadata, value, isSame ? present : undefined));
      return;
    }
    const list: unknown[] = Array.isArray(present) ? present : [];
    const byId = new Map(list.map((item) => [idOf(metadata, item), item as ObjectLiteral]));
    const listed = new Set(list);
    byId.delete(undefined);
    for (const item of value.slice()) {
      const match = listed.has(item)
        ? (item as ObjectLiteral)
        : byId.size > 0
          ? byId.get(idOf(metadata, item))
          : undefined;
      const copy = this.related(metadata, item, match);
      if (match === undefined) list.push(copy);
    }
    relation.setEntityValue(entity, list);
  }

  private related(metadata: EntityMetadata, source: unknown, present: ObjectLiteral | undefined): unknown {
    if (!isRecord(source) || isPromise(source)) return source;
    let entity = this.copies.get(source);
    for (let task = this.current; entity && task && !this.isCyclic; task = task.outer) {
      this.isCyclic = task.source === source;
    }
    if (!entity || !this.isCyclic) {
      const own = metadata.findInheritanceMetadata(present ?? source);
      entity = present ?? this.stored?.get(source) ?? (own.create(this.runner) as ObjectLiteral);
      this.copies.set(source, entity);
      this.queue.push({ metadata: own, entity, source, outer: this.current });
    }
    return entity;
  }
}

/** Loads the row of `source` and of each object that it holds, with one find for each entity, and lays it over them. */
export async function preload(
  manager: EntityManager,
  metadata: EntityMetadata,
  source: ObjectLiteral,
): Promise<ObjectLiteral | undefined> {
  if (idOf(metadata, source) === undefined) return undefined;
  const reached = new Map([[source, metadata]]);
  const groups = new Map<EntityMetadata, ObjectLiteral[]>();
  for (const [object, own] of reached) {
    if (idOf(own, object) !== undefined) addTo(groups, own, object);
    for (const [, related, its] of own.extractRelationValuesFromEntity(object, own.relations)) {
      if (isRecord(related) && !reached.has(related)) reached.set(related, its);
    }
  }
  const stored = new Map<ObjectLiteral, ObjectLiteral>();
  for (const [own, objects] of groups) {
    const where = objects.map((object) => own.getEntityIdMap(object)!);
    // A key that is a foreign key has no property to be loaded into, unless its relation is.
    const keyRelations = own.relationsWithJoinColumns.filter(({ joinColumns }) =>
      joinColumns.some((c) => c.isPrimary && c.isVirtual),
    );
    const found = await manager.find<ObjectLiteral>(own.target, {
      where,
      relations: keyRelations.map((relation) => relation.propertyPath),
    });
    const byId = new Map(found.map((entity) => [idOf(own, entity), entity]));
    for (const object of objects) {
      const entity = objects.length === 1 ? found[0] : byId.get(idOf(own, object));
      if (entity) stored.set(object, entity);
    }
    if (!stored.has(source)) return undefined;
  }
  return new Merger(manager.queryRunner, stored).create(metadata, source);
}
