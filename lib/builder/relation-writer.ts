import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { readIds } from "../find/where";
import { columnAt, conditionOf } from "../find/where-condition";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { runDelete } from "../persist/delete";
import { runInsert } from "../persist/insert";
import { runUpdate } from "../persist/update";
import type { Expr } from "../query/form";
import { Slots } from "../query/slots";

type Step = (manager: BaseManager) => Promise<unknown>;

/** Writes the foreign keys or junction rows behind one relation of some owners. */
export class RelationWriter {
  constructor(
    private readonly manager: BaseManager,
    private readonly relation: RelationMetadata,
    private readonly owners: readonly unknown[],
    private readonly listeners: boolean,
  ) {}

  set(value: unknown): Promise<void> {
    const { relation, owners } = this;
    if (relation.isOwning) {
      return this.perform([
        this.point(relation, value, (slots) => this.rowsOf(relation.entityMetadata, owners, slots)),
      ]);
    }
    const inverse = relation.inverseRelation!;
    // The key is unique, so whichever row holds it lets go first.
    const release = this.point(inverse, null, (slots) => this.refersTo(inverse.joinColumns, owners, slots));
    return this.perform(value === null ? [release] : [release, this.claim([value])]);
  }

  change(added: readonly unknown[], removed: readonly unknown[]): Promise<void> {
    const steps: Step[] = [];
    const isJunction = this.relation.isManyToMany;
    if (removed.length > 0) steps.push(isJunction ? this.unlink(removed) : this.release(removed));
    if (added.length > 0) steps.push(isJunction ? this.link(added) : this.claim(added));
    return this.perform(steps);
  }

  private async perform(steps: Step[]): Promise<void> {
    if (this.owners.length === 0) return;
    const all = async (manager: BaseManager): Promise<void> => {
      for (const step of steps) await step(manager);
    };
    await (steps.length > 1 ? this.manager.atomically(all) : all(this.manager));
  }

  private claim(children: readonly unknown[]): Step {
    const { relation, owners } = this;
    if (owners.length > 1)
      throw new InvalidQueryError(`An entity in ${relation.label} has one owner, but of() names several.`);
    return this.point(relation.inverseRelation!, owners[0], (slots) =>
      this.rowsOf(relation.inverseEntityMetadata, children, slots),
    );
  }

  private release(children: readonly unknown[]): Step {
    const inverse = this.relation.inverseRelation!;
    return this.point(inverse, null, (slots) => ({
      and: [
        this.refersTo(inverse.joinColumns, this.owners, slots),
        this.rowsOf(inverse.entityMetadata, children, slots),
      ],
    }));
  }

  private point(relation: RelationMetadata, value: unknown, rows: (slots: Slots) => Expr): Step {
    const slots = new Slots();
    const related = value === null ? null : relation.ensureRelationIdMap(value);
    const request = { target: relation.entityMetadata, slots, where: rows(slots), listeners: this.listeners };
    return (manager) => runUpdate(manager, { ...request, values: relation.createValueMap(related) });
  }

  private link(related: readonly unknown[]): Step {
    const [near, far] = this.junctionColumns();
    const cellsOf = (columns: ColumnMetadata[], entity: unknown): ObjectLiteral =>
      Object.fromEntries(columns.map((column) => [column.propertyName, this.keyOf(columns, column, entity)]));
    const rows = this.owners.flatMap((owner) =>
      related.map((other) => ({ ...cellsOf(near, owner), ...cellsOf(far, other) })),
    );
    const target = this.relation.junctionEntityMetadata!;
    return (manager) => runInsert(manager, { target, rows, updateEntity: false, listeners: this.listeners });
  }

  private unlink(related: readonly unknown[]): Step {
    const [near, far] = this.junctionColumns();
    const slots = new Slots();
    const where = { and: [this.refersTo(near, this.owners, slots), this.refersTo(far, related, slots)] };
    const target = this.relation.junctionEntityMetadata!;
    return (manager) => runDelete(manager, { target, slots, where, listeners: this.listeners });
  }

  /** Those that refer to the owners, and those that refer to the related entities. */
  private junctionColumns(): [ColumnMetadata[], ColumnMetadata[]] {
    const { relation } = this;
    const { joinColumns, inverseJoinColumns } = relation.isOwning ? relation : relation.inverseRelation!;
    return relation.isOwning ? [joinColumns, inverseJoinColumns] : [inverseJoinColumns, joinColumns];
  }

  private rowsOf(metadata: EntityMetadata, entities: readonly unknown[], slots: Slots): Expr {
    return conditionOf(readIds(metadata, entities, slots), null);
  }

  private refersTo(columns: ColumnMetadata[], entities: readonly unknown[], slots: Slots): Expr {
    const tuples = entities.map((entity) =>
      columns.map((column) => column.referencedColumn!.toFilter(this.keyOf(columns, column, entity))),
    );
    const list = columns.length === 1 ? tuples.map(([key]) => key) : tuples;
    return { in: [columns.map((column) => columnAt(null, column)), slots.add(list)] };
  }

  private keyOf(columns: ColumnMetadata[], { referencedColumn }: ColumnMetadata, entity: unknown): unknown {
    const key = referencedColumn!;
    const held: unknown = isRecord(entity) ? key.getEntityValue(entity) : undefined;
    const isBare = columns.length === 1 && (!isRecord(entity) || key.transformer !== undefined);
    const value = held ?? (isBare ? entity : undefined);
    if (value !== undefined && value !== null) return value;
    throw new InvalidValueError(
      `${this.relation.label} cannot be changed without the value of ${key.label}.`,
    );
  }
}
