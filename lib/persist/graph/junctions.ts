/** Many-to-many relations, which the rows of a junction keep. */
import type { Session } from "../../engine/session";
import type { Notice } from "../../events/broadcaster";
import type { BaseManager } from "../../manager/base-manager";
import type { ColumnMetadata } from "../../metadata/column-metadata";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import { tableOf } from "../columns";
import { type Key, keyOf } from "../equality";
import { addTo, groupBy } from "../group-by";
import { insertRows } from "../insert-rows";
import { markOf, type PartialMark, remember } from "../partial-relations";
import { lookUp } from "../read-rows";
import { deleteRows } from "../write-by-key";
import { type Row, toPartial, toRaw } from "../values";
import { keysAmong, readHeld, valuesIn } from "./children";
import type { Graph, Holder } from "./graph";
import { referenced, type Subject } from "./subject";

/** A junction as one side of its relation sees it. */
export class Junction {
  readonly metadata: EntityMetadata;
  /** The owner's columns and then the other side's: the order of a pair. */
  readonly columns: readonly ColumnMetadata[];
  readonly near: readonly ColumnMetadata[];
  readonly far: readonly ColumnMetadata[];

  constructor(private readonly relation: RelationMetadata) {
    const { joinColumns, inverseJoinColumns } = relation.isOwning ? relation : relation.inverseRelation!;
    this.metadata = relation.junctionEntityMetadata!;
    this.columns = [...joinColumns, ...inverseJoinColumns];
    [this.near, this.far] = relation.isOwning
      ? [joinColumns, inverseJoinColumns]
      : [inverseJoinColumns, joinColumns];
  }

  pair(near: readonly unknown[], far: readonly unknown[]): unknown[] {
    return this.relation.isOwning ? [...near, ...far] : [...far, ...near];
  }
}

interface Pair {
  readonly junction: Junction;
  /** Undefined while either side lacks its key. */
  values(): unknown[] | undefined;
}

/** Whether a value carries on from a load, and so says nothing about rows that the load could not see. */
function continues(mark: PartialMark, { value, items }: Holder): boolean {
  if (value === mark.loaded || mark.held.length === 0) return true;
  const held = new Set(mark.held);
  return items.some((item) => held.has(item));
}

export class JunctionChanges {
  private readonly added: Pair[] = [];
  private readonly removed: Pair[] = [];

  get isEmpty(): boolean {
    return this.added.length === 0 && this.removed.length === 0;
  }

  async compare(
    session: Session,
    graph: Graph,
    relation: RelationMetadata,
    holders: readonly Holder[],
  ): Promise<void> {
    const junction = new Junction(relation);
    const [nearKeys, farKeys] = [referenced(junction.near), referenced(junction.far)];
    const groups = await readHeld(
      session,
      holders,
      { metadata: junction.metadata, by: junction.near },
      junction.far,
    );
    const unlessDeleted: [far: Row, pair: Pair][] = [];
    for (const [index, holder] of holders.entries()) {
      const { subject, value, items } = holder;
      const rows = groups[index]!.map((row) => row.slice(0, farKeys.length));
      const pairOf = (far: () => unknown[] | undefined): Pair => ({
        junction,
        values() {
          const [nearValues, farValues] = [subject.valuesOf(nearKeys), far()];
          return nearValues && farValues && junction.pair(nearValues, farValues);
        },
      });
      if (subject.databaseEntity) {
        relation.setEntityValue(
          subject.databaseEntity,
          rows.map((row) => toPartial(farKeys, row)),
        );
      }
      const stored = new Set(rows.map((row) => keyOf(farKeys, row)));
      for (const item of items) {
        const far = valuesIn(graph, farKeys, item);
        const isMissing = graph.subjectOf(item)?.isNew || (far && !stored.has(keyOf(farKeys, far)));
        if (isMissing) this.added.push(pairOf(() => valuesIn(graph, farKeys, item)));
      }
      const mark = markOf(subject.entity!, relation, value);
      const sparesDeleted = mark?.onlyDeleted && continues(mark, holder);
      if (mark) remember(mark, items);
      if (rows.length === 0) continue;
      const kept = keysAmong(graph, farKeys, items);
      const seen = mark && keysAmong(graph, farKeys, mark.held);
      for (const row of rows) {
        const key = keyOf(farKeys, row);
        if (kept.has(key)) continue;
        if (!seen || seen.has(key) || (mark.onlyDeleted && !sparesDeleted))
          this.removed.push(pairOf(() => row));
        else if (sparesDeleted) unlessDeleted.push([row, pairOf(() => row)]);
      }
    }
    if (unlessDeleted.length === 0) return;
    const metadata = tableOf(relation.inverseEntityMetadata);
    const selection = { metadata, by: farKeys, keys: unlessDeleted.map(([far]) => far) };
    const dates = await lookUp(session, selection, [metadata.deleteDateColumn!]);
    for (const [index, [, pair]] of unlessDeleted.entries())
      if (dates[index]?.[0] === null) this.removed.push(pair);
  }

  /** Junction rows have no entities, so only subscribers to everything hear of them. */
  notices(change: "Insert" | "Remove"): Notice[] {
    const notices: Notice[] = [];
    for (const [{ metadata, columns }, rows] of distinct(
      change === "Insert" ? this.added : this.removed,
      true,
    )) {
      for (const row of rows) notices.push({ metadata, entityId: row && toRaw(columns, row) });
    }
    return notices;
  }

  /** The junctions that gain rows, or lose them. */
  tables(change: "Insert" | "Remove"): Set<EntityMetadata> {
    return new Set((change === "Insert" ? this.added : this.removed).map((pair) => pair.junction.metadata));
  }

  async write(manager: BaseManager): Promise<void> {
    for (const [{ metadata, columns }, keys] of distinct(this.removed)) {
      await deleteRows(manager.session(), { metadata, by: columns, keys: keys as Row[] });
    }
    for (const [{ metadata, columns }, rows] of distinct(this.added)) {
      const cells = columns.map((_, at) => rows.map((row) => row![at]));
      await insertRows(
        manager,
        { metadata, columns, cells, count: rows.length, computed: [] },
        { wanted: [] },
      );
    }
  }
}

/** Each row once, although both sides may name it. */
function distinct(pairs: readonly Pair[], keepsPending = false): Map<Junction, (Row | undefined)[]> {
  const rows = new Map<Junction, (Row | undefined)[]>();
  for (const group of groupBy(pairs, (pair) => pair.junction.metadata).values()) {
    const { junction } = group[0]!;
    const keys = new Set<Key>();
    for (const pair of group) {
      const values = pair.values();
      const isFirst = values ? keys.size < keys.add(keyOf(junction.columns, values)).size : keepsPending;
      if (isFirst) addTo(rows, junction, values);
    }
  }
  return rows;
}

/** Deletes every junction row of subjects that are about to be removed. */
export async function unlinkAll(session: Session, subjects: readonly Subject[]): Promise<void> {
  for (const [{ manyToManyRelations }, group] of groupBy(subjects, (subject) => subject.metadata)) {
    for (const relation of manyToManyRelations) {
      if (!relation.persistenceEnabled) continue;
      const { metadata, near } = new Junction(relation);
      const targets = referenced(near);
      const keys = group.map((subject) => subject.valuesOf(targets)).filter((key) => key !== undefined);
      await deleteRows(session, { metadata, by: near, keys });
    }
  }
}
