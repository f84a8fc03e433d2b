import type { UniqueMetadataArgs } from "../args";
import { ColumnMetadata } from "../column-metadata";
import { IndexMetadata, type KeyParts, UniqueMetadata } from "../constraint-metadata";
import type { EmbeddedMetadata } from "../embedded-metadata";
import type { EntityMetadata } from "../entity-metadata";
import type { ColumnOptions } from "../options";
import type { Target } from "../types";
import type { Declarations } from "./declarations";

/** An entity or one of its embeddeds, with the classes that declare its members. */
export interface Scope {
  readonly targets: readonly Target[];
  readonly embedded?: EmbeddedMetadata;
}

/** An entity while it is built. */
export interface Draft {
  readonly entity: EntityMetadata;
  readonly declarations: Declarations;
  /** The entity's own scope, then those of its embeddeds. */
  readonly scopes: [Scope, ...Scope[]];
  /** The columns declared `unique`. */
  readonly uniqueColumns: ColumnMetadata[];
}

/** What a column must share with the key that it refers to. */
export function likeKey(key: ColumnMetadata): ColumnOptions {
  const { type, precision, scale, unsigned, charset, collation, comment, enumName, transformer } = key;
  const length = key.length || (type === "uuid" ? key.types.uuidLength : undefined);
  return {
    type,
    length,
    precision,
    scale,
    unsigned,
    charset,
    collation,
    comment,
    enum: key.enum,
    enumName,
    transformer,
  };
}

/** Adds a column that no decorator declares. It goes before those of embeddeds, where TypeORM puts it. */
export function addColumn(column: ColumnMetadata): ColumnMetadata {
  const { entityMetadata: entity, embeddedMetadata: embedded } = column;
  const firstEmbedded = entity.columns.findIndex((other) => other.embeddedMetadata && !other.isVirtual);
  entity.columns.splice(firstEmbedded < 0 ? entity.columns.length : firstEmbedded, 0, column.build());
  (embedded?.columns ?? entity.ownColumns).push(column);
  return column;
}

function sameColumns(first: readonly ColumnMetadata[], second: readonly ColumnMetadata[]): boolean {
  return (
    first.length === second.length &&
    first.every((column, at) => column.databaseName === second[at]!.databaseName)
  );
}

/** The same index declared twice, as by a class and its subclass, is made once. */
export function addIndex(index: IndexMetadata): void {
  const { indices } = index.entityMetadata;
  const twin = indices.findIndex(
    (other) => sameColumns(other.columns, index.columns) && other.name === index.name,
  );
  if (twin < 0) indices.push(index);
  else if (index.isUnique) indices[twin] = index;
}

export function addUnique(parts: KeyParts<UniqueMetadataArgs>): void {
  const { entityMetadata: entity, embeddedMetadata, args } = parts;
  if (entity.types.uniquesAreIndices) {
    // TypeORM names that of an embedded as a constraint all the same.
    const namer = parts.namer ?? (embeddedMetadata && "uniqueConstraintName");
    return addIndex(new IndexMetadata({ ...parts, namer, args: { ...args, unique: true } }));
  }
  const unique = new UniqueMetadata(parts);
  if (
    !entity.uniques.some((other) => sameColumns(other.columns, unique.columns) && other.name === unique.name)
  ) {
    entity.uniques.push(unique);
  }
}

/** A column in the table that has no property. */
export function addHiddenColumn(
  entityMetadata: EntityMetadata,
  propertyName: string,
  options: ColumnOptions,
): ColumnMetadata {
  const args = { target: entityMetadata.target, propertyName, mode: "virtual", options } as const;
  return addColumn(new ColumnMetadata({ entityMetadata, args }));
}
