/** Single-table inheritance. The root has every member of the table, and a child shares those of its own classes. */
import type { EmbeddedMetadata } from "../embedded-metadata";
import type { EntityMetadata } from "../entity-metadata";
import { InvalidEntityError } from "../errors";
import { RelationMetadata } from "../relation-metadata";
import { type Declarations, lineage } from "./declarations";
import type { Draft } from "./draft";
import { addListeners } from "./members";
import { type FindEntity, linkEntity, linkInverse, requireOwner } from "./relations";
import type { Target } from "../types";

/** The nearest ancestor with `@TableInheritance`. */
export function rootOf(child: Target, declarations: Declarations): Target {
  const root = declarations.of("inheritances", lineage(child).slice(0, -1)).at(-1);
  if (root) return root.target;
  const name = typeof child === "string" ? child : child.name;
  throw new InvalidEntityError(
    `${name} is a @ChildEntity, so it must extend an entity with @TableInheritance.`,
  );
}

export function joinFamily(
  child: EntityMetadata,
  root: EntityMetadata,
  family: readonly EntityMetadata[],
): void {
  const { tableName, tableNameWithoutPrefix, tablePath, givenTableName, schema, database, isTenantExempt } =
    root;
  Object.assign(child, { tableName, tableNameWithoutPrefix, tablePath, givenTableName, schema, database });
  Object.assign(child, { isTenantExempt, parentEntityMetadata: root, synchronize: root.synchronize });
  const ancestors = lineage(child.target).slice(0, -1);
  for (const member of new Set([root, ...family])) {
    if (ancestors.includes(member.target) && member.inheritancePattern)
      member.childEntityMetadatas.push(child);
  }
}

/** Runs after each step that adds members to the root. */
export function shareMembers({ entity, declarations, scopes }: Draft): void {
  const root = entity.parentEntityMetadata!;
  const own = declarations.propertiesOf(scopes[0].targets);
  const embeddeds = declarations.of("embeddeds", scopes[0].targets);
  const isOwnEmbedded = ({ embeddedMetadataTree: [outermost] }: EmbeddedMetadata): boolean =>
    embeddeds.some(
      ({ propertyName, prefix }) =>
        propertyName === outermost!.propertyName && prefix === outermost!.customPrefix,
    );
  const isOwn = (member: { embeddedMetadata?: EmbeddedMetadata; propertyName: string }): boolean =>
    member.embeddedMetadata ? isOwnEmbedded(member.embeddedMetadata) : own.has(member.propertyName);
  entity.relations = root.relations.filter(isOwn);
  entity.columns = root.columns.filter(
    (column) =>
      isOwn(column) ||
      (column.relationMetadata
        ? entity.relations.some(({ joinColumns }) =>
            joinColumns.some((join) => join.databaseName === column.databaseName),
          )
        : column.isVirtual),
  );
  entity.ownColumns = entity.columns.filter((column) => !column.embeddedMetadata);
  entity.ownRelations = root.ownRelations.filter(isOwn);
  entity.embeddeds = root.embeddeds.filter(isOwnEmbedded);
  entity.allEmbeddeds = root.allEmbeddeds.filter(isOwnEmbedded);
}

export function finishChild(draft: Draft, rootDraft: Draft, find: FindEntity): void {
  const { entity } = draft;
  const root = rootDraft.entity;
  shareMembers(draft);
  entity.relations = entity.relations.map((relation) => ownVersion(draft, relation, find));
  entity.ownRelations = entity.relations.filter((relation) => !relation.embeddedMetadata);
  entity.incompleteRelations ??= root.incompleteRelations;
  const embedded = rootDraft.scopes.filter(
    (scope) => scope.embedded && entity.allEmbeddeds.includes(scope.embedded),
  );
  draft.scopes.push(...embedded);
  for (const scope of draft.scopes) addListeners(draft, scope);
  const covers = ({ columns }: { columns: EntityMetadata["columns"] }): boolean =>
    columns.every(({ databaseName }) => entity.findColumnWithDatabaseName(databaseName));
  entity.indices = root.indices.filter(covers);
  entity.uniques = root.uniques.filter(covers);
  entity.closureJunctionTable = root.closureJunctionTable;
}

/** Classes of one table may each declare a relation of the same name. They share its columns, and no more. */
function ownVersion(
  { entity, declarations }: Draft,
  shared: RelationMetadata,
  find: FindEntity,
): RelationMetadata {
  if (shared.embeddedMetadata) return shared;
  const declared = declarations.of("relations", lineage(entity.target));
  const args = declared.findLast(({ propertyName }) => propertyName === shared.propertyName);
  if (!args || args.type === shared.args.type) return shared;
  const relation = new RelationMetadata(entity, args);
  linkEntity(relation, find);
  linkInverse(relation);
  const { isOwning, joinColumns, inverseJoinColumns, foreignKeys, junctionEntityMetadata } = shared;
  Object.assign(relation, { isOwning, joinColumns, inverseJoinColumns, foreignKeys, junctionEntityMetadata });
  return requireOwner(relation) ? relation : shared;
}
