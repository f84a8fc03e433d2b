/** The third step, once every column exists: indexes, constraints and relation ids. */
import { suggestion } from "../../errors/describe";
import type { ForeignKeyMetadataArgs } from "../args";
import { firstPerProperty } from "../args-storage";
import type { ColumnMetadata } from "../column-metadata";
import { CheckMetadata, ExclusionMetadata, ForeignKeyMetadata, IndexMetadata } from "../constraint-metadata";
import { InvalidEntityError } from "../errors";
import { RelationIdMetadata } from "../relation-metadata";
import type { ObjectLiteral, PropertyList } from "../types";
import { addIndex, addUnique, type Draft, likeKey, type Scope } from "./draft";
import { columnNamed, type FindEntity, pickProperty, relatedEntity } from "./relations";

export function addConstraints(draft: Draft, find: FindEntity): void {
  const { entity, declarations } = draft;
  // TypeORM names a unique constraint of an embedded as one, even where it is an index.
  const namerIn = (embedded: unknown) => (embedded ? ("uniqueConstraintName" as const) : undefined);
  for (const column of draft.uniqueColumns)
    addUnique(entity, [column], { namer: namerIn(column.embeddedMetadata) });
  for (const scope of draft.scopes) {
    for (const args of declarations.of("indices", scope.targets)) {
      const columns = args.synchronize === false ? [] : columnsNamed(draft, scope, args.columns, "An index");
      addIndex(new IndexMetadata(entity, columns, args));
    }
    for (const args of declarations.of("uniques", scope.targets)) {
      const columns = columnsNamed(draft, scope, args.columns, "A unique constraint");
      addUnique(entity, columns, { ...args, namer: namerIn(scope.embedded) });
    }
    for (const args of declarations.of("foreignKeys", scope.targets)) addForeignKey(draft, scope, args, find);
  }
  const discriminator = entity.columns.find((column) => column.isDiscriminator);
  if (
    discriminator &&
    !entity.indices.some(({ columns }) => columns.length === 1 && columns[0] === discriminator)
  ) {
    addIndex(new IndexMetadata(entity, [discriminator]));
  }
  const { targets } = draft.scopes[0];
  entity.checks = declarations.of("checks", targets).map((args) => new CheckMetadata(entity, args));
  if (entity.types.hasExclusions) {
    entity.exclusions = declarations
      .of("exclusions", targets)
      .map((args) => new ExclusionMetadata(entity, args));
  }
}

function pathIn({ embedded }: Scope, name: string): string {
  return embedded ? `${embedded.propertyPath}.${name}` : name;
}

/** A relation stands for its join columns. */
function columnsNamed(
  { entity }: Draft,
  scope: Scope,
  list: PropertyList | undefined,
  kind: string,
): ColumnMetadata[] {
  const subject = `${kind} of ${entity.name}`;
  let paths: unknown[];
  if (typeof list === "function") {
    const names = scope.embedded?.parentPropertyNames ?? [];
    const picked = list(names.reduce((map: ObjectLiteral, name) => map[name], entity.propertiesMap));
    paths = Array.isArray(picked) ? picked : Object.keys(picked).map((name) => pathIn(scope, name));
  } else {
    paths = list?.map((name) => pathIn(scope, name)) ?? [];
  }
  if (paths.length === 0) throw new InvalidEntityError(`${subject} names no columns.`);
  return paths.flatMap((path) => {
    const relation = entity.relations.find((candidate) => candidate.propertyPath === path);
    return relation?.isWithJoinColumn ? relation.joinColumns : columnNamed(entity, String(path), subject);
  });
}

function addForeignKey(draft: Draft, scope: Scope, args: ForeignKeyMetadataArgs, find: FindEntity): void {
  const { entity } = draft;
  const subject = `A foreign key of ${entity.name}`;
  const other = relatedEntity(
    args.type,
    args.propertyName ? `${entity.name}#${args.propertyName}` : subject,
    find,
  );
  const own = args.propertyName ? [args.propertyName] : [...(args.columnNames ?? [])];
  const columns = columnsNamed(draft, scope, own, "A foreign key");
  const names = args.inverseSide ? [pickProperty(args.inverseSide, other)] : args.referencedColumnNames;
  const keys =
    names?.map((name) => columnNamed(other, name, subject)) ??
    other.columns.filter((column) => column.isPrimary);
  if (keys.length !== columns.length) {
    throw new InvalidEntityError(`${subject} has ${columns.length} columns, but refers to ${keys.length}.`);
  }
  columns.forEach((column, position) => column.type ?? takeTypeOf(keys[position]!, column));
  const key = new ForeignKeyMetadata(entity, columns, other, keys, args);
  const same = entity.foreignKeys.findIndex(({ name }) => name === key.name);
  if (same < 0) entity.foreignKeys.push(key);
  else if (args.onDelete || args.onUpdate) entity.foreignKeys[same] = key;
}

function takeTypeOf(key: ColumnMetadata, column: ColumnMetadata): void {
  const { type, length = "", unsigned } = likeKey(key);
  Object.assign(column, { type, length, unsigned }).build();
}

export function addRelationIds({ entity, declarations, scopes }: Draft): void {
  for (const scope of scopes) {
    for (const args of firstPerProperty(declarations.of("relationIds", scope.targets))) {
      const names = scope.embedded?.parentPropertyNames ?? [];
      const path: unknown =
        typeof args.relation === "string"
          ? pathIn(scope, args.relation)
          : args.relation(names.reduce((map: ObjectLiteral, name) => map[name], entity.propertiesMap));
      const relation = entity.findRelationWithPropertyPath(String(path));
      if (!relation) {
        const known = entity.relations.map(({ propertyPath }) => propertyPath);
        throw new InvalidEntityError(
          `The relation id ${entity.name}.${args.propertyName} names no relation.${suggestion(String(path), known)}`,
        );
      }
      entity.relationIds.push(new RelationIdMetadata(entity, args, relation, scope.embedded));
    }
  }
}
