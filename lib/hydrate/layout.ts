import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";

/** Where in a row the parts of one entity are. Numbers are indexes of cells. */
export interface Layout {
  metadata: EntityMetadata;
  /** Columns with no property of their own are passed over. */
  columns: readonly (readonly [ColumnMetadata, number])[];
  /** The cell that picks the class, where several share the table. */
  discriminator?: number;
  /** Makes plain objects. */
  plain?: boolean;
  joined?: readonly Joined[];
  deferred?: readonly Deferred[];
}

/** A to-one relation in the same row. */
export interface Joined {
  relation: RelationMetadata;
  layout: Layout;
  /** A cell that is null only if there is no related row. */
  presence: number;
}

/** Something that a later statement adds to the entity, which waits for it in `pending[queue]`. */
export interface Deferred {
  /** Classes of the table that lack this relation do not wait. */
  relation?: RelationMetadata;
  queue: number;
  key: readonly number[];
}

/** Entities, and beside each the cell of its key, or an array of the cells of a composite one. */
export interface Pending {
  owners: ObjectLiteral[];
  keys: unknown[];
}

/** What a row reader needs of the call that it serves. */
export interface Hydration {
  /** Lazy relations load through it while it lasts. */
  readonly runner: QueryRunner | undefined;
  readonly pending: readonly Pending[];
}

/** A layout as one class of the table sees it: with its own members, and without those of other classes. */
export interface Variant {
  metadata: EntityMetadata;
  columns: [ColumnMetadata, number][];
  joined: [RelationMetadata, index: number][];
  deferred: Deferred[];
}

/** The first is the layout's own class, which also takes rows of an unknown kind. */
export function variantsOf(layout: Layout): Variant[] {
  const { metadata: declared, discriminator, joined = [], deferred = [] } = layout;
  const isShared = discriminator !== undefined;
  return [declared, ...(isShared ? declared.childEntityMetadatas : [])].map((metadata) => {
    const columnLike = (column: ColumnMetadata): ColumnMetadata | undefined =>
      isShared
        ? metadata.columns.find(
            (own) =>
              own.propertyPath === column.propertyPath &&
              own.databaseName === column.databaseName &&
              metadata.isOwnMember(own),
          )
        : column;
    const relationLike = (relation: RelationMetadata): RelationMetadata | undefined => {
      if (!isShared) return relation;
      const own = metadata.relations.find(({ propertyPath }) => propertyPath === relation.propertyPath);
      return own?.type === relation.type && metadata.isOwnMember(own) ? own : undefined;
    };
    const columns = new Map<ColumnMetadata, number>();
    for (const [given, at] of layout.columns) {
      const column = columnLike(given);
      if (column && !column.isVirtual) columns.set(column, at);
    }
    return {
      metadata,
      columns: [...columns],
      joined: joined.flatMap(({ relation }, index): Variant["joined"] => {
        const own = relationLike(relation);
        return own ? [[own, index]] : [];
      }),
      deferred: deferred.filter(({ relation }) => !relation || relationLike(relation)),
    };
  });
}

/** Whether an empty to-one relation may hide a soft-deleted row, which `save` must then not detach. */
export function mayHideRow(relation: RelationMetadata): boolean {
  return relation.inverseEntityMetadata.deleteDateColumn !== undefined;
}
