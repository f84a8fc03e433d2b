import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Expr, Slot } from "../query/form";
import { Sources } from "./sources";
import { columnAt } from "./where-condition";

const JUNCTION = "_junction";

/** Keys of these kinds are equal in JavaScript just when they are in SQL. Text may differ in case or padding. */
const EXACT_KINDS = new Set(["integer", "bigint", "uuid"]);

/** How one statement reads the far side of a relation for a list of its owners. */
export interface Link {
  /** The columns of the owner whose cells make up its key. */
  readonly keyColumns: ColumnMetadata[];
  /** Where each row of the statement has that key. */
  readonly key: [alias: string, columns: ColumnMetadata[]];
  /** The rows whose key is in the list at `slot`. */
  sources(slot: Slot, withDeleted: boolean): Sources;
}

/** Matches the foreign key alone where that is sure to work, and else goes by way of the owner. */
export function linkOf(
  owner: EntityMetadata,
  ownerAlias: string,
  relation: RelationMetadata,
  alias: string,
): Link {
  const { joinColumns } = relation.isOwning ? relation : relation.inverseRelation!;
  const foreignKey = relation.isManyToMany ? junctionColumns(relation)[0] : joinColumns;
  const exact = foreignKey.every(
    (key) => EXACT_KINDS.has(key.kind) && key.kind === key.referencedColumn!.kind,
  );
  if (!exact && owner.primaryColumns.length > 0) return linkThroughOwner(owner, ownerAlias, relation, alias);

  const referenced = foreignKey.map((key) => key.referencedColumn!);
  const [keyColumns, farColumns] = relation.isWithJoinColumn
    ? [foreignKey, referenced]
    : [referenced, foreignKey];
  const key: Link["key"] = [relation.isManyToMany ? JUNCTION : alias, farColumns];
  return {
    keyColumns,
    key,
    sources(slot, withDeleted) {
      const target = relation.inverseEntityMetadata;
      const junction = relation.junctionEntityMetadata;
      const sources = new Sources(
        target,
        alias,
        withDeleted,
        junction && { table: junction.id, alias: JUNCTION },
      );
      if (junction) {
        const on = junctionColumns(relation)[1].map((far): Expr => ({
          compare: [columnAt(alias, far.referencedColumn!), "=", columnAt(JUNCTION, far)],
        }));
        sources.joins.push({ kind: "inner", source: { table: target.id, alias }, on: { and: on } });
      }
      sources.conditions.push(inList(key, slot));
      return sources;
    },
  };
}

/** Starts from the owner's row, by its primary key. */
export function linkThroughOwner(
  owner: EntityMetadata,
  ownerAlias: string,
  relation: RelationMetadata,
  alias: string,
): Link {
  const key: Link["key"] = [ownerAlias, owner.primaryColumns];
  return {
    keyColumns: owner.primaryColumns,
    key,
    sources(slot, withDeleted) {
      const from = { table: owner.id, alias: ownerAlias, withDeleted: true };
      const sources = new Sources(relation.inverseEntityMetadata, alias, withDeleted, from);
      sources.joins.push({ kind: "inner", source: { relation: [ownerAlias, relation.propertyPath], alias } });
      sources.name(ownerAlias, relation, alias);
      sources.conditions.push(inList(key, slot));
      return sources;
    },
  };
}

/** The junction's columns that refer to the relation's own entity, and those that refer to the other. */
export function junctionColumns(relation: RelationMetadata): [near: ColumnMetadata[], far: ColumnMetadata[]] {
  const { joinColumns, inverseJoinColumns } = relation.isOwning ? relation : relation.inverseRelation!;
  return relation.isOwning ? [joinColumns, inverseJoinColumns] : [inverseJoinColumns, joinColumns];
}

function inList([alias, columns]: Link["key"], slot: Slot): Expr {
  return { in: [columns.map((column) => columnAt(alias, column)), slot] };
}
