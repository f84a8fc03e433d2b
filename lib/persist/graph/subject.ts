import type { ColumnMetadata } from "../../metadata/column-metadata";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import type { RelationMetadata } from "../../metadata/relation-metadata";
import type { ObjectLiteral } from "../../metadata/types";
import { positionOf } from "../columns";
import { bind, givenValue, type Row, SqlValue, toPartial } from "../values";

/** A relation with join columns, and the subject that they are to refer to. */
export interface Link {
  readonly relation: RelationMetadata;
  readonly parent: Subject | null;
}

const NONE: readonly never[] = [];

/** One row in a `save` or one of its kin. */
export class Subject {
  canInsert = false;
  canUpdate = false;
  /** The bound primary key, if it was known before anything was written. */
  key: readonly unknown[] | undefined = undefined;
  /** The row as it was read, and where its columns are. */
  stored: { row: Row; places: ReadonlyMap<string, number> } | undefined = undefined;
  databaseEntity: ObjectLiteral | undefined = undefined;
  /** Its row is to be inserted. */
  isNew = false;
  /** What the other side's properties say: `depot.crates` claims each crate for `crate.depot`. */
  claims: readonly Link[] = NONE;
  /** The foreign keys that another subject decides, after the claims were weighed against its own properties. */
  links: readonly Link[] = NONE;
  changed: readonly ColumnMetadata[] = NONE;

  constructor(
    readonly metadata: EntityMetadata,
    /** A row that is only attached or detached has none. */
    readonly entity: ObjectLiteral | undefined,
  ) {}

  static ofKey(metadata: EntityMetadata, key: readonly unknown[]): Subject {
    const subject = new Subject(metadata, undefined);
    subject.key = key;
    return subject;
  }

  /** It has a row, or is about to. */
  get isLive(): boolean {
    return this.isNew || this.stored !== undefined || this.entity === undefined;
  }

  /** The bare id, or the id map of a composite key. */
  get entityId(): unknown {
    const { metadata, entity, key } = this;
    return (
      metadata.getEntityIdMixedMap(entity) ??
      (key && metadata.getEntityIdMixedMap(toPartial(metadata.primaryColumns, [...key])))
    );
  }

  claim(relation: RelationMetadata, parent: Subject | null): void {
    this.claims = [...this.claims, { relation, parent }];
  }

  /** Undefined if the column was not read. */
  cell({ databaseName }: ColumnMetadata): unknown {
    return this.stored?.row[this.stored.places.get(databaseName) ?? -1];
  }

  linkOf(column: ColumnMetadata): Link | undefined {
    return this.links.find(({ relation }) => positionOf(relation.joinColumns, column) >= 0);
  }

  /** The bound value that a link gives the column. */
  linked(column: ColumnMetadata): unknown {
    const link = this.linkOf(column);
    if (!link) return undefined;
    const { joinColumns } = link.relation;
    if (link.parent)
      return link.parent.bound(joinColumns[positionOf(joinColumns, column)]!.referencedColumn!);
    // A composite foreign key may share a column that other things rely on.
    return column.isNullable || joinColumns.every(({ isNullable }) => !isNullable) ? null : undefined;
  }

  /** The bound value that the row has, or is to have, as far as that is known by now. */
  bound(column: ColumnMetadata): unknown {
    // A collation may have found the row under another spelling, which is the one that related rows hold.
    if (this.stored && column.isPrimary && column.kind === "text") return this.cell(column);
    const linked = this.links.length > 0 ? this.linked(column) : undefined;
    if (linked !== undefined) return linked;
    const value = this.entity && givenValue(column, this.entity);
    if (value !== undefined) return bind(column, value);
    return this.key?.[positionOf(this.metadata.primaryColumns, column)] ?? this.cell(column);
  }

  /** The bound values of `columns`, if all are known and none is null. */
  valuesOf(columns: readonly ColumnMetadata[]): unknown[] | undefined {
    const values: unknown[] = [];
    for (const column of columns) {
      const value = this.bound(column);
      if (value === undefined || value === null || value instanceof SqlValue) return undefined;
      values.push(value);
    }
    return values;
  }
}

/** The columns of the other table that foreign-key columns refer to. */
export function referenced(columns: readonly ColumnMetadata[]): ColumnMetadata[] {
  return columns.map((column) => column.referencedColumn!);
}
