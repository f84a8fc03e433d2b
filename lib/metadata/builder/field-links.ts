/** Relations that name the other entity's columns, where most name a relation of it. The querier declares these. */
import { columnNamed } from "../column-lookup";
import type { ColumnMetadata } from "../column-metadata";
import type { EntityMetadata } from "../entity-metadata";
import { InvalidEntityError } from "../errors";
import { RelationMetadata } from "../relation-metadata";
import { type FindEntity, relatedEntity, viewOf } from "./relations";

export function linkByFields(relation: RelationMetadata, find: FindEntity): void {
  const { through } = relation.args;
  if (through) linkThrough(relation, relatedEntity(through.type, relation.label, find), through.properties);
  else if (!relation.isOwning && !relation.inverseRelation && !relation.isManyToMany) linkToColumn(relation);
}

function onlyKey(entity: EntityMetadata, relation: RelationMetadata): ColumnMetadata {
  const [key, second] = entity.columns.filter((column) => column.isPrimary);
  if (key && !second) return key;
  throw new InvalidEntityError(
    `${relation.label} links by one column, so ${entity.name} needs a key of one column.`,
  );
}

/** The junction is an entity. By default its properties are named after the two sides: `itemId` and `tagId`. */
function linkThrough(relation: RelationMetadata, junction: EntityMetadata, properties: string[] = []): void {
  const side = (entity: EntityMetadata, given: string | undefined): ColumnMetadata[] => {
    const key = onlyKey(entity, relation);
    const referring = junction.columns.filter((column) => column.referencedColumn === key);
    const conventional = `${entity.name[0]!.toLowerCase()}${entity.name.slice(1)}Id`;
    const column =
      !given && referring.length === 1
        ? referring[0]!
        : columnNamed(junction, given ?? conventional, relation.label);
    return [viewOf(column, relation, key)];
  };
  relation.joinColumns = side(relation.entityMetadata, properties[0]);
  relation.inverseJoinColumns = side(relation.inverseEntityMetadata, properties[1]);
  relation.junctionEntityMetadata = junction;
  relation.isOwning = true;
}

/** `mappedBy` names a foreign key. Where no relation owns that column, the other entity gets a hidden one. */
function linkToColumn(relation: RelationMetadata): void {
  const { entityMetadata: entity, inverseEntityMetadata: other, inverseSidePropertyPath: path } = relation;
  const column = other.ownColumns.find(({ propertyPath }) => propertyPath === path);
  if (!column || entity.columns.filter(({ isPrimary }) => isPrimary).length !== 1) return;
  let owner = column.relationMetadata;
  if (!owner) {
    owner = new RelationMetadata(other, {
      target: other.target,
      propertyName: `${path}:${entity.name}`,
      relationType: relation.isOneToOne ? "one-to-one" : "many-to-one",
      type: entity.target,
      isLazy: false,
      options: { createForeignKeyConstraints: false },
    });
    Object.assign(owner, { type: entity.target, inverseEntityMetadata: entity, isOwning: true });
    owner.joinColumns = [
      Object.assign(column, { relationMetadata: owner, referencedColumn: onlyKey(entity, relation) }),
    ];
    other.relations.push(owner);
    other.ownRelations.push(owner);
    other.classify();
  }
  relation.inverseRelation = owner;
}
