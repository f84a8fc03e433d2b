import { DEFAULT } from "../../engine/session";
import { InvalidValueError } from "../../errors/input-errors";
import type { BaseManager } from "../../manager/base-manager";
import type { ColumnMetadata } from "../../metadata/column-metadata";
import { accessOf } from "../access";
import { cellsOf, gather, madeUpColumns } from "../batch";
import { columnsOf, union } from "../columns";
import { groupBy } from "../group-by";
import { insertRows } from "../insert-rows";
import type { Journal } from "../journal";
import { lookUp } from "../read-rows";
import { softChange } from "../update";
import {
  deleteRows,
  groupChanges,
  patchRows,
  type RowChange,
  updateGroup,
  updateSelection,
} from "../write-by-key";
import { guardOf, land, SqlValue } from "../values";
import { unlinkAll } from "./junctions";
import { type Reference, type Schedule, scheduleRemovals } from "./order";
import type { Subject } from "./subject";

export interface SubjectChange extends RowChange {
  readonly subject: Subject;
}

export function changeOf(subject: Subject): SubjectChange {
  const { metadata, entity, changed: columns } = subject;
  const guard = subject.canUpdate ? guardOf(metadata, entity!) : undefined;
  return {
    subject,
    metadata,
    key: subject.key!,
    columns,
    values: columns.map((column) => subject.bound(column)),
    guard,
  };
}

/** Writes the rows of subjects, and brings their entities up to date. */
export class SubjectWriter {
  constructor(
    private readonly manager: BaseManager,
    private readonly journal: Journal,
    /** What to read back: everything that the database makes, only keys, or nothing. */
    private readonly reload: "all" | "keys" | "none",
  ) {}

  async insert({ batches, broken }: Schedule): Promise<void> {
    const postponed = groupBy(broken, (reference) => reference.child);
    for (const subjects of batches) await this.insertBatch(subjects, postponed);
    if (broken.length > 0) await this.patch(broken, ({ child }, column) => child.linked(column));
    for (const subjects of batches) for (const subject of subjects) this.settle(subject);
  }

  private async insertBatch(
    subjects: readonly Subject[],
    postponed: Map<Subject, Reference[]>,
  ): Promise<void> {
    const { metadata } = subjects[0]!;
    const foreignKey = (index: number, column: ColumnMetadata): unknown => {
      const subject = subjects[index]!;
      const link = subject.linkOf(column);
      if (!link) return undefined;
      if (postponed.get(subject)?.some(({ relation }) => relation === link.relation)) return null;
      const value = subject.linked(column);
      if (value !== undefined || !link.parent?.isNew) return value;
      throw new InvalidValueError(
        `${link.relation.label} cannot be null, and is part of a cycle of new entities whose keys are not known yet.`,
      );
    };
    const entities = subjects.map((subject) => subject.entity!);
    const batch = gather(metadata, entities, { foreignKey });
    const { afterInsert, nullByDefault } = columnsOf(metadata);
    const isNullAt = (cells: unknown[] | undefined, index: number): boolean =>
      cells === undefined || cells[index] === DEFAULT || cells[index] === null;
    const unknown = [...batch.computed, ...madeUpColumns(batch)];
    let wanted = unknown.length > 0 ? union(afterInsert, unknown) : afterInsert;
    if (this.reload !== "all") {
      wanted =
        this.reload === "keys" ? wanted.filter((column) => column.isPrimary || column.isGenerated) : [];
    }
    const { rows } = await insertRows(this.manager, batch, { wanted });
    land(entities, wanted, rows, this.journal);
    for (const column of nullByDefault) {
      const cells = cellsOf(batch, column);
      this.fillNulls(subjects, column, (index) => isNullAt(cells, index));
    }
    const { discriminatorColumn, discriminatorValue } = metadata;
    if (discriminatorColumn?.isVirtual === false && discriminatorValue !== undefined) {
      for (const entity of entities) this.journal.set(entity, discriminatorColumn, discriminatorValue);
    }
  }

  private patch(
    references: readonly Reference[],
    valueOf: (reference: Reference, column: ColumnMetadata) => unknown,
  ): Promise<void> {
    const changes = references.map((reference): RowChange => {
      const { metadata } = reference.child;
      const columns = reference.relation.joinColumns;
      const key = reference.child.valuesOf(metadata.primaryColumns)!;
      return { metadata, key, columns, values: columns.map((column) => valueOf(reference, column)) };
    });
    return patchRows(this.manager.session(), changes);
  }

  async update(subjects: readonly Subject[]): Promise<void> {
    for (const group of groupChanges(subjects.map(changeOf))) {
      const { metadata, columns, values, guard } = group[0]!;
      const computed = columns.filter((_, at) => values[at] instanceof SqlValue);
      const { afterUpdate } = columnsOf(metadata);
      const isWanted =
        (this.reload === "all" || guard !== undefined) && group.some(({ subject }) => subject.entity);
      const wanted = !isWanted ? [] : computed.length > 0 ? union(afterUpdate, computed) : afterUpdate;
      const rows = await updateGroup(this.manager.session(), group, { wanted });
      land(
        group.map(({ subject }) => subject.entity),
        wanted,
        rows,
        this.journal,
      );
      const owners = group.map(({ subject }) => subject).filter((subject) => subject.entity);
      for (const subject of owners) this.settle(subject);
      for (const column of columnsOf(metadata).nullByDefault) {
        this.fillNulls(owners, column, (index) => owners[index]!.cell(column) === null);
      }
    }
  }

  async remove(subjects: Subject[]): Promise<void> {
    const session = this.manager.session();
    const { batches, broken } = scheduleRemovals(subjects);
    await unlinkAll(session, subjects);
    await this.patch(broken, () => null);
    for (const batch of batches) {
      const { metadata } = batch[0]!;
      await deleteRows(session, {
        metadata,
        by: metadata.primaryColumns,
        keys: batch.map((subject) => subject.key!),
      });
    }
    for (const { metadata, entity } of subjects) {
      if (!entity) continue;
      for (const column of metadata.primaryColumns) this.journal.set(entity, column, undefined);
    }
  }

  async markDeleted(subjects: readonly Subject[], soft: "delete" | "restore"): Promise<void> {
    const session = this.manager.session();
    for (const [metadata, group] of groupBy(subjects, (subject) => subject.metadata)) {
      const selection = { metadata, by: metadata.primaryColumns, keys: group.map((subject) => subject.key!) };
      await updateSelection(session, selection, ...softChange(metadata, soft));
      if (this.reload !== "all" || !group.some((subject) => subject.entity)) continue;
      const wanted = union(columnsOf(metadata).afterUpdate, [metadata.deleteDateColumn!]);
      const rows = await lookUp(session, selection, wanted);
      land(
        group.map(({ entity }) => entity),
        wanted,
        rows,
        this.journal,
      );
    }
  }

  /** Gives a property that has no value the null that its row holds. */
  private fillNulls(
    subjects: readonly Subject[],
    column: ColumnMetadata,
    isNull: (index: number) => boolean,
  ): void {
    const { get } = accessOf(column);
    for (const [index, { entity }] of subjects.entries()) {
      if (get(entity!) === undefined && isNull(index)) this.journal.set(entity!, column, null);
    }
  }

  /** Makes the properties that mirror a foreign key agree with it, or the next save would turn it back. */
  private settle(subject: Subject): void {
    const { metadata, links } = subject;
    const entity = subject.entity!;
    for (const relation of metadata.relationsWithJoinColumns) {
      const link = links.find((one) => one.relation === relation);
      const related: unknown = relation.getEntityValue(entity);
      const parent = link && (link.parent?.entity ?? null);
      const wasClaimed = link && subject.claims.includes(link);
      if (wasClaimed && related !== undefined) this.journal.setRelation(entity, relation, parent);
      for (const column of relation.joinColumns) {
        if (column.isVirtual || (link ? subject.linked(column) === undefined : !related)) continue;
        const value: unknown = link
          ? parent && column.referencedColumn!.getEntityValue(parent)
          : column.getEntityValue(entity);
        if (value !== undefined && value !== accessOf(column).get(entity))
          this.journal.set(entity, column, value);
      }
    }
    for (const relationId of metadata.relationIds) relationId.setValue(entity);
  }
}
