import { unsettledRelations } from "../../hydrate/lazy";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import { isRecord, objectAt } from "../../metadata/objects";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import type { ObjectLiteral } from "../../metadata/types";
import { tableOf } from "../columns";
import { type Key, keyOf } from "../equality";
import { addTo } from "../group-by";
import { itemsOf } from "../values";
import { Subject } from "./subject";

export type Operation = "save" | "remove" | "softRemove" | "recover";

export interface Root {
  readonly metadata: EntityMetadata;
  readonly entity: ObjectLiteral;
}

/** A subject whose entity has a value for a relation that other rows keep. */
export interface Holder {
  readonly subject: Subject;
  readonly value: unknown;
  readonly items: readonly unknown[];
}

const CASCADES: Record<Operation, (relation: RelationMetadata) => boolean> = {
  save: (relation) => relation.isCascadeInsert || relation.isCascadeUpdate,
  remove: (relation) => relation.isCascadeRemove,
  softRemove: (relation) => relation.isCascadeSoftRemove,
  recover: (relation) => relation.isCascadeRecover,
};

/** The objects that an operation reaches: its roots, and then, depth first, all that cascade from them. */
export class Graph {
  readonly subjects: Subject[] = [];
  /** Promises in lazy relations. What they give is not in the graph yet. */
  readonly unsettled: Promise<unknown>[] = [];
  private readonly byObject = new Map<unknown, Subject>();
  private readonly rootCount: number;
  private roots: Set<Subject> | undefined;
  private byKey: Map<EntityMetadata, Map<Key, Subject>> | undefined;

  constructor(operation: Operation, roots: readonly Root[]) {
    for (const { metadata, entity } of roots) {
      if (this.byObject.has(entity)) continue;
      const subject = this.add(metadata, entity);
      subject.canInsert = subject.canUpdate = true;
    }
    this.rootCount = this.subjects.length;
    for (let index = 0; index < this.rootCount; index++) {
      const root = this.subjects[index]!;
      if (root.metadata.relations.length > 0) this.cascade(root, CASCADES[operation]);
    }
  }

  private add(metadata: EntityMetadata, entity: ObjectLiteral): Subject {
    const subject = new Subject(metadata.findInheritanceMetadata(entity), entity);
    this.subjects.push(subject);
    this.byObject.set(entity, subject);
    for (const { holderPath } of subject.metadata.lazyRelations) {
      this.unsettled.push(...unsettledRelations(objectAt(entity, holderPath) ?? entity));
    }
    return subject;
  }

  // A stack of its own, since a chain of entities may be longer than the call stack is deep.
  private cascade(root: Subject, follows: (relation: RelationMetadata) => boolean): void {
    const stack: [RelationMetadata, ObjectLiteral][] = [];
    const expand = ({ metadata: { relations }, entity }: Subject): void => {
      for (let at = relations.length - 1; at >= 0; at--) {
        const relation = relations[at]!;
        if (!follows(relation)) continue;
        const items = itemsOf(relation, relation.getEntityValue(entity!));
        for (const item of items.toReversed()) if (isRecord(item)) stack.push([relation, item]);
      }
    };
    expand(root);
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [relation, entity] = next;
      let subject = this.byObject.get(entity);
      if (!subject) expand((subject = this.add(relation.inverseEntityMetadata, entity)));
      subject.canInsert ||= relation.isCascadeInsert;
      subject.canUpdate ||= relation.isCascadeUpdate;
    }
  }

  subjectOf(object: unknown): Subject | undefined {
    return this.byObject.get(object);
  }

  isRoot(subject: Subject): boolean {
    return (this.roots ??= new Set(this.subjects.slice(0, this.rootCount))).has(subject);
  }

  /** The subject of the row with this primary key. If there is none, one is made that has no entity. */
  ensure(metadata: EntityMetadata, key: readonly unknown[]): Subject {
    if (!this.byKey) {
      this.byKey = new Map();
      for (const subject of this.subjects.toReversed())
        if (subject.key && subject.isLive) this.index(subject);
    }
    const known = this.byKey.get(tableOf(metadata))?.get(keyOf(metadata.primaryColumns, key));
    if (known) return known;
    const subject = Subject.ofKey(metadata, key);
    this.subjects.push(subject);
    this.index(subject);
    return subject;
  }

  private index(subject: Subject): void {
    const table = tableOf(subject.metadata);
    const keys = this.byKey!.get(table) ?? new Map<Key, Subject>();
    this.byKey!.set(table, keys.set(keyOf(table.primaryColumns, subject.key!), subject));
  }

  /** For each relation without join columns, the subjects that say what it holds. */
  holders(): Map<RelationMetadata, Holder[]> {
    const holders = new Map<RelationMetadata, Holder[]>();
    for (const subject of this.subjects) {
      for (const relation of subject.metadata.relations) {
        if (relation.isWithJoinColumn || !relation.persistenceEnabled) continue;
        const value: unknown = relation.getEntityValue(subject.entity!);
        if (value !== undefined)
          addTo(holders, relation, { subject, value, items: itemsOf(relation, value) });
      }
    }
    return holders;
  }
}
