/** The second step: each relation finds the entity it leads to, its other side, and its join columns. */
import { describeTarget } from "../../errors/describe";
import type { JoinColumnMetadataArgs } from "../args";
import { columnNamed } from "../column-lookup";
import { ColumnMetadata } from "../column-metadata";
import { ForeignKeyMetadata } from "../constraint-metadata";
import type { EntityMetadata } from "../entity-metadata";
import { InvalidEntityError } from "../errors";
import type { JoinColumnOptions } from "../options";
import type { RelationMetadata } from "../relation-metadata";
import type { EntityTarget, PropertyTypeFactory, RelationTypeInFunction } from "../types";
import { lineage } from "./declarations";
import { addColumn, addUnique, type Draft, likeKey } from "./draft";

export type FindEntity = (target: EntityTarget<unknown>) => EntityMetadata | undefined;

/** Calls `() => Post`, and leaves a class, a schema or a name as it is. */
export function resolveType(type: RelationTypeInFunction): EntityTarget<unknown> {
  const isClass =
    typeof type === "function" && Object.getOwnPropertyDescriptor(type, "prototype")?.writable === false;
  return typeof type === "function" && !isClass ? ((type as () => Function)() ?? undefined) : type;
}

export function relatedEntity(
  type: RelationTypeInFunction,
  subject: string,
  find: FindEntity,
): EntityMetadata {
  const target = resolveType(type);
  const entity = target ? find(target) : undefined;
  if (entity) return entity;
  throw new InvalidEntityError(
    `Entity metadata for ${subject} was not found. ` +
      (target
        ? `Check that ${describeTarget(target)} is an entity, and list it under "entities".`
        : "Its target is undefined, as a circular import can leave it."),
  );
}

export function pickProperty(pick: PropertyTypeFactory<unknown> | undefined, entity: EntityMetadata): string {
  const path: unknown = typeof pick === "function" ? pick(entity.propertiesMap) : pick;
  return typeof path === "string" ? path : "";
}

export function linkEntity(relation: RelationMetadata, find: FindEntity): void {
  const { entityMetadata: entity, propertyPath, isTreeParent, isTreeChildren } = relation;
  // A tree's links may be declared on a base class that is no entity.
  const findOrSelf: FindEntity = isTreeParent || isTreeChildren ? (target) => find(target) ?? entity : find;
  relation.inverseEntityMetadata = relatedEntity(
    relation.args.type,
    `${entity.name}#${propertyPath}`,
    findOrSelf,
  );
  relation.type = relation.inverseEntityMetadata.target;
}

export function linkInverse(relation: RelationMetadata): void {
  const { inverseEntityMetadata: other, args, isTreeParent, isTreeChildren } = relation;
  const given = args.inverseSideProperty ?? args.options.mappedBy ?? args.options.inverseSide;
  const path = pickProperty(given, other);
  relation.inverseRelation = other.relations.find((candidate) =>
    given
      ? candidate.propertyPath === path
      : (isTreeParent && candidate.isTreeChildren) || (isTreeChildren && candidate.isTreeParent),
  );
  relation.inverseSidePropertyPath = relation.inverseRelation?.propertyPath ?? path;
}

type Reference = [key: ColumnMetadata, given: JoinColumnOptions | undefined];

/**
 * The columns of `entity` that join columns refer to: those they name, or else its primary key. They come in the
 * order of that key, since MySQL needs an index that starts with them.
 */
export function referencedKeys(
  relation: RelationMetadata,
  entity: EntityMetadata,
  given: readonly JoinColumnOptions[] = [],
): Reference[] {
  const keys = entity.columns.filter((column) => column.isPrimary);
  if (given.length > 0 && given.every((options) => options.referencedColumnName)) {
    const rank = ([key]: Reference): number => (key.isPrimary ? keys.indexOf(key) : keys.length);
    return given
      .map((options): Reference => [
        columnNamed(entity, options.referencedColumnName!, relation.label),
        options,
      ])
      .sort((first, second) => rank(first) - rank(second));
  }
  const unnamed = given.filter((options) => !options.referencedColumnName);
  return keys.map((key) => [
    key,
    given.find((options) => options.referencedColumnName === key.propertyName) ?? unnamed.shift(),
  ]);
}

function declaredJoinColumns({ declarations }: Draft, relation: RelationMetadata): JoinColumnMetadataArgs[] {
  const { target, propertyName, args } = relation;
  const { joinColumn: name, references: referencedColumnName } = args.options;
  if (name || referencedColumnName) return [{ target, propertyName, name, referencedColumnName }];
  return declarations.of("joinColumns", [target]).filter((join) => join.propertyName === propertyName);
}

export function addJoinColumns(draft: Draft, relation: RelationMetadata): void {
  const { entity } = draft;
  const { options } = relation.args;
  const declared = declaredJoinColumns(draft, relation);
  const ownsByProperty = options.fkProperty !== undefined;
  if (relation.isOneToOne && declared.length === 0 && !ownsByProperty) return;
  const keys = referencedKeys(relation, relation.inverseEntityMetadata, declared);
  relation.isOwning = true;
  if (declared[0]?.column?.nullable === false) relation.isNullable = false;
  relation.joinColumns = keys.map(([key, given]) => joinColumn(relation, key, given));
  if (!relation.createForeignKeyConstraints) return;
  const { joinColumns, inverseEntityMetadata: other, onDelete, onUpdate, deferrable } = relation;
  const name = declared[0]?.foreignKeyConstraintName;
  const key = new ForeignKeyMetadata({
    entityMetadata: entity,
    columns: joinColumns,
    referencedEntityMetadata: other,
    referencedColumns: keys.map(([referenced]) => referenced),
    name,
    onDelete,
    onUpdate,
    deferrable,
  });
  relation.foreignKeys.push(key);
  entity.foreignKeys.push(key);
  if (relation.isOneToOne && !joinColumns.every((column) => column.isPrimary)) {
    addUnique({ entityMetadata: entity, columns: joinColumns, namer: "relationConstraintName" });
  }
}

function joinColumn(
  relation: RelationMetadata,
  key: ColumnMetadata,
  given: Partial<JoinColumnMetadataArgs> = {},
): ColumnMetadata {
  const { entityMetadata: entity, embeddedMetadata: embedded, propertyName, args } = relation;
  const siblings = embedded?.columns ?? entity.ownColumns;
  const defaultProperty =
    given.column && propertyName + key.propertyName[0]!.toUpperCase() + key.propertyName.slice(1);
  const givenProperty = given.column?.propertyName ?? args.options.fkProperty;
  const property = givenProperty ?? defaultProperty;
  const { namingStrategy: naming } = entity.dataSource;
  const name =
    given.name ??
    (givenProperty
      ? naming.columnName(givenProperty, undefined, [])
      : naming.joinColumnName(propertyName, key.propertyName));
  const existing =
    siblings.find((column) => column.databaseNameWithoutPrefixes === name) ??
    siblings.find((column) => column.propertyName === property);
  if (existing?.referencedColumn) {
    // A column can be part of several foreign keys, but it refers to one key.
    const view = viewOf(existing, relation, key);
    (existing.sharedAs ??= []).push(view);
    return view;
  }
  const nullable = relation.isNullable && !args.keyOptions?.primary;
  const declaration = {
    target: relation.target,
    propertyName: property ?? propertyName,
    mode: property ? "regular" : "virtual",
    options: { ...likeKey(key), ...args.keyOptions, name, nullable },
  } as const;
  const column =
    existing ??
    addColumn(new ColumnMetadata({ entityMetadata: entity, embeddedMetadata: embedded, args: declaration }));
  column.type = given.column?.type ?? key.type;
  column.referencedColumn = key;
  column.relationMetadata = relation;
  column.foreignKeyConstraintName ??= given.foreignKeyConstraintName;
  return column.build();
}

/** `column` as a join column of a relation, leaving the column itself as it is. */
export function viewOf(
  column: ColumnMetadata,
  relationMetadata: RelationMetadata,
  key: ColumnMetadata,
): ColumnMetadata {
  const view: ColumnMetadata = Object.assign(Object.create(column), {
    relationMetadata,
    referencedColumn: key,
    propertyName: column.isVirtual ? relationMetadata.propertyName : column.propertyName,
    sharedAs: undefined,
  });
  return view.build();
}

/**
 * Finds the owner of a relation that names none. TypeORM starts without one and fails only on use, so the same
 * happens here: the relation is set aside with the reason.
 */
export function requireOwner(relation: RelationMetadata): boolean {
  if (relation.isOwning) return true;
  const { entityMetadata: entity, inverseEntityMetadata: other, inverseSidePropertyPath: path } = relation;
  const owners = other.relations.filter(
    (owner) =>
      owner.isOwning &&
      owner.isManyToMany === relation.isManyToMany &&
      (path ? owner === relation.inverseRelation : lineage(entity.target).includes(owner.type)),
  );
  const owner =
    owners.find(({ inverseRelation }) => inverseRelation === relation) ?? (owners[1] ? undefined : owners[0]);
  if (owner) {
    relation.inverseRelation = owner;
    relation.inverseSidePropertyPath = owner.propertyPath;
    relation.junctionEntityMetadata = owner.junctionEntityMetadata;
  } else {
    const reason = `The relation ${relation.label} has no owning side. ${adviceFor(relation)}`;
    (entity.incompleteRelations ??= new Map()).set(relation.propertyPath, reason);
  }
  return owner !== undefined;
}

function adviceFor({ isOneToMany, isOneToOne }: RelationMetadata): string {
  if (isOneToMany) return "Name the @ManyToOne property of the other entity that leads back.";
  return `Put @Join${isOneToOne ? "Column" : "Table"} on it, or name the property of the other entity that has one.`;
}
