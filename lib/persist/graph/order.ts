/** Puts inserts and deletes in an order that foreign keys allow, in as few statements as it can. */
import type { EntityMetadata } from "../../metadata/entity-metadata";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import { tableOf } from "../columns";
import { type Key, keyOf } from "../equality";
import { addTo, groupBy } from "../group-by";
import { referenced, type Subject } from "./subject";

/** The row of `child` refers to that of `parent`. */
export interface Reference {
  readonly child: Subject;
  readonly relation: RelationMetadata;
  readonly parent: Subject;
}

export interface Schedule {
  /** Each batch is one statement on one entity. */
  batches: Subject[][];
  /** References that the order cannot serve: null at the insert and set afterwards, or cleared before the delete. */
  broken: Reference[];
}

function canWait({ relation }: Reference): boolean {
  return relation.joinColumns.every((column) => column.isNullable && !column.isPrimary);
}

/**
 * Gives each subject a wave, at least `gap` after those that it must follow. Those in a cycle, or behind one, get
 * none.
 */
function layer(
  subjects: readonly Subject[],
  edges: readonly (readonly [first: Subject, then: Subject, gap: number])[],
): Map<Subject, number> {
  const waiting = new Map<Subject, number>();
  for (const [, then] of edges) waiting.set(then, (waiting.get(then) ?? 0) + 1);
  const followers = groupBy(edges, ([first]) => first);
  const earliest = new Map<Subject, number>();
  const waves = new Map(subjects.filter((subject) => !waiting.has(subject)).map((subject) => [subject, 0]));
  for (const [subject, wave] of waves) {
    for (const [, then, gap] of followers.get(subject) ?? []) {
      earliest.set(then, Math.max(earliest.get(then) ?? 0, wave + gap));
      if (waiting.set(then, waiting.get(then)! - 1).get(then) === 0) waves.set(then, earliest.get(then)!);
    }
  }
  return waves;
}

/** Parents first. Where entities refer to each other, the references at hand decide, and of those the NOT NULL ones. */
function rankEntities(
  subjects: readonly Subject[],
  references: readonly Reference[],
): Map<EntityMetadata, number> {
  const needs = new Map(subjects.map(({ metadata }) => [metadata, new Map<EntityMetadata, number>()]));
  for (const [metadata, parents] of needs) {
    for (const other of needs.keys()) {
      const refers = (relation: RelationMetadata): boolean =>
        tableOf(relation.inverseEntityMetadata) === tableOf(other);
      if (tableOf(other) !== tableOf(metadata) && metadata.relationsWithJoinColumns.some(refers))
        parents.set(other, 1);
    }
  }
  for (const reference of references) {
    const [parents, other] = [needs.get(reference.child.metadata)!, reference.parent.metadata];
    if (other === reference.child.metadata) continue;
    parents.set(other, Math.max(parents.get(other) ?? 0, canWait(reference) ? 2 : 3));
  }
  const ranks = new Map<EntityMetadata, number>();
  while (needs.size > 0) {
    const burden = (metadata: EntityMetadata): number => Math.max(0, ...needs.get(metadata)!.values());
    const next = [...needs.keys()].reduce((best, other) => (burden(other) < burden(best) ? other : best));
    ranks.set(next, ranks.size);
    needs.delete(next);
    for (const parents of needs.values()) parents.delete(next);
  }
  return ranks;
}

function batchesBy(subjects: readonly Subject[], placeOf: (subject: Subject) => number): Subject[][] {
  return [...groupBy(subjects, placeOf)].sort(([a], [b]) => a - b).map(([, batch]) => batch);
}

/** An entity's rows go in together and in the order given, unless a NOT NULL foreign key makes some wait. */
export function scheduleInserts(subjects: Subject[]): Schedule {
  const references: Reference[] = [];
  for (const child of subjects) {
    for (const { relation, parent } of child.links)
      if (parent?.isNew) references.push({ child, relation, parent });
  }
  if (references.length === 0 && subjects.every(({ metadata }) => metadata === subjects[0]!.metadata)) {
    return { batches: subjects.length > 0 ? [subjects] : [], broken: [] };
  }
  const ranks = rankEntities(subjects, references);
  const rankOf = ({ metadata }: Subject): number => ranks.get(metadata)!;
  let positions: Map<Subject, number> | undefined;
  // Within one statement a row can refer to itself or to an earlier one, if that one's key is not the database's to make.
  const fitsTogether = ({ child, relation, parent }: Reference): boolean => {
    if (parent.metadata !== child.metadata) return false;
    const keys = referenced(relation.joinColumns);
    if (keys.some((key) => key.isGenerated) || !parent.valuesOf(keys)) return false;
    positions ??= new Map(subjects.map((subject, at) => [subject, at]));
    return positions.get(parent)! <= positions.get(child)!;
  };
  const gapOf = (reference: Reference): number =>
    rankOf(reference.parent) < rankOf(reference.child) || fitsTogether(reference) ? 0 : 1;
  const firm = references.filter((one) => !canWait(one) && (one.parent !== one.child || !fitsTogether(one)));
  const waves = layer(
    subjects,
    firm.map((reference) => [reference.parent, reference.child, gapOf(reference)]),
  );
  // A cycle of NOT NULL keys goes last. The database takes it if its constraints are deferred.
  const placeOf = (subject: Subject): number =>
    (waves.get(subject) ?? subjects.length) * ranks.size + rankOf(subject);
  const broken = references.filter((reference) => {
    const lead = placeOf(reference.child) - placeOf(reference.parent);
    return canWait(reference) && (lead < 0 || (lead === 0 && !fitsTogether(reference)));
  });
  return { batches: batchesBy(subjects, placeOf), broken };
}

/** The relations by which some of these subjects may refer to others of them. */
export function relationsAmong(subjects: readonly Subject[]): RelationMetadata[] {
  if (subjects.length < 2) return [];
  const entities = new Set(subjects.map((subject) => subject.metadata));
  const tables = new Set([...entities].map(tableOf));
  const relations = new Set([...entities].flatMap((metadata) => metadata.relationsWithJoinColumns));
  return [...relations].filter((relation) => tables.has(tableOf(relation.inverseEntityMetadata)));
}

function storedReferences(subjects: readonly Subject[]): Reference[] {
  const references: Reference[] = [];
  for (const relation of relationsAmong(subjects)) {
    const { joinColumns, inverseEntityMetadata } = relation;
    const targets = referenced(joinColumns);
    const parents = new Map<Key, Subject[]>();
    for (const subject of subjects) {
      const values =
        tableOf(subject.metadata) === tableOf(inverseEntityMetadata) && subject.valuesOf(targets);
      if (values) addTo(parents, keyOf(targets, values), subject);
    }
    for (const child of subjects) {
      if (!child.stored || !child.metadata.relations.includes(relation)) continue;
      const key = keyOf(
        targets,
        joinColumns.map((column) => child.cell(column)),
      );
      for (const parent of parents.get(key) ?? []) references.push({ child, relation, parent });
    }
  }
  return references;
}

/** Children go before the rows that they refer to. MySQL checks row by row, so also within one table. */
export function scheduleRemovals(subjects: Subject[]): Schedule {
  const references = storedReferences(subjects);
  const wavesOf = (kept: Reference[]): Map<Subject, number> =>
    layer(
      subjects,
      kept.map(({ child, parent }) => [child, parent, 1]),
    );
  let waves = wavesOf(references);
  const broken = new Set(references.filter((one) => canWait(one) && !waves.has(one.child)));
  if (waves.size < subjects.length) {
    waves = wavesOf(references.filter((one) => !broken.has(one) && one.child !== one.parent));
  }
  const ranks = rankEntities(subjects, references);
  const placeOf = (subject: Subject): number =>
    (waves.get(subject) ?? subjects.length) * ranks.size - ranks.get(subject.metadata)!;
  return { batches: batchesBy(subjects, placeOf), broken: [...broken] };
}
