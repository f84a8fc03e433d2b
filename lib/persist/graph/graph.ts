import { unsettledRelations } from "../../hydrate/lazy";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import { isRecord, objectAt } from "../../metadata/objects";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import type { ObjectLiteral } from "../../metadata/types";
import { tableOf } from "../columns";
import { type Key, keyOf } from "../equality";
import { addTo } from "../group-by";
import { itemsOf, ownKeyOf } from "../values";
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

class KeyIndex {
  private readonly tables = new Map<EntityMetadata, Map<Key, Subject>>();

  ensure(metadata: EntityMetadata, values: readonly unknown[], make: () => Subject): Subject {
    const table = tableOf(metadata);
    const subjects = this.tables.get(table) ?? this.tables.set(table, new Map()).get(table)!;
    const key = keyOf(table.primaryColumns, values);
    return subjects.get(key) ?? subjects.set(key, make()).get(key)!;
  }
}

/** The objects that an operation reaches: its roots, and then, depth first, all that cascade from them. */
export class Graph {
  readonly subjects: Subject[] = [];
  /** Promises in lazy relations. What they give is not in the graph yet. */
  readonly unsettled: Promise<unknown>[] = [];
  private readonly byObject = new Map<unknown, Subject>();
  private readonly rootCount: number;
  private roots: Set<Subject> | undefined;
  /** By the keys that the objects hold, and by those that are known once parents have claimed their children. */
  private byOwnKey: KeyIndex | undefined;
  private byKey: KeyIndex | undefined;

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
    const stack: [RelationMetadata, ObjectLiteral, holder: Subject | undefined][] = [];
    const expand = (subject: Subject, entity: ObjectLiteral): void => {
      const copied = entity === subject.entity ? undefined : subject;
      for (const relation of subject.metadata.relations.toReversed()) {
        if (!follows(relation)) continue;
        const items = itemsOf(relation, relation.getEntityValue(entity));
        for (const item of items.toReversed()) if (isRecord(item)) stack.push([relation, item, copied]);
      }
    };
    expand(root, root.entity!);
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [relation, entity, copied] = next;
      let subject = this.byObject.get(entity);
      if (!subject) {
        const metadata = relation.inverseEntityMetadata;
        subject = this.firstWithKeyOf(metadata, entity);
        this.byObject.set(entity, subject);
        // The lists of a copy count for nothing, except that their new children need a parent.
        if (copied && !relation.isWithJoinColumn && !relation.isManyToMany && !metadata.hasId(entity)) {
          subject.claim(relation.inverseRelation!, copied);
        }
        expand(subject, entity);
      }
      subject.canInsert ||= relation.isCascadeInsert;
      subject.canUpdate ||= relation.isCascadeUpdate;
    }
  }

  /** Of several objects with one key, the first stands for the row. A stale copy would otherwise undo its changes. */
  private firstWithKeyOf(metadata: EntityMetadata, entity: ObjectLiteral): Subject {
    const key = ownKeyOf(metadata, entity);
    if (!key) return this.add(metadata, entity);
    if (!this.byOwnKey) {
      this.byOwnKey = new KeyIndex();
      for (const root of this.subjects.slice(0, this.rootCount)) {
        const rootKey = ownKeyOf(root.metadata, root.entity!);
        if (rootKey) this.byOwnKey.ensure(root.metadata, rootKey, () => root);
      }
    }
    return this.byOwnKey.ensure(metadata, key, () => this.add(metadata, entity));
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
      this.byKey = new KeyIndex();
      for (const subject of this.subjects) {
        const stored = subject.isLive && subject.valuesOf(subject.metadata.primaryColumns);
        if (stored) this.byKey.ensure(subject.metadata, stored, () => subject);
      }
    }
    return this.byKey.ensure(metadata, key, () => {
      this.subjects.push(Subject.ofKey(metadata, key));
      return this.subjects.at(-1)!;
    });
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
