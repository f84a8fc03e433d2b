/** Refuses what could only fail later, and less clearly. */
import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { suggestion } from "../../errors/describe";
import { spellingOf } from "../../values/database-types";
import type { ColumnMetadata } from "../column-metadata";
import type { EntityMetadata } from "../entity-metadata";
import {
  CircularRelationsError,
  ColumnTypeUndefinedError,
  DataTypeNotSupportedError,
  InitializedRelationError,
  InvalidEntityError,
  MissingPrimaryColumnError,
} from "../errors";
import type { RelationMetadata } from "../relation-metadata";

/** Before relations are joined, since they copy from the keys. */
export function validateKey(entity: EntityMetadata): void {
  const hasKey =
    entity.columns.some((column) => column.isPrimary) ||
    entity.relations.some((relation) => relation.args.keyOptions?.primary);
  if (!hasKey && entity.tableType !== "view") throw new MissingPrimaryColumnError(entity.name);
}

export function validate(entities: readonly EntityMetadata[]): void {
  for (const entity of entities) {
    if (entity.isJunction) continue;
    if (!entity.parentEntityMetadata) validateTable(entity);
    validateInitializers(entity);
  }
  validateInsertOrder(entities);
}

function fail(message: string): never {
  throw new InvalidEntityError(message);
}

function validateTable(entity: EntityMetadata): void {
  const { name, columns, primaryColumns } = entity;
  if (entity.tableType !== "view") columns.forEach(validateColumn);
  entity.relations.forEach(validateRelation);
  if (entity.database && !entity.types.qualifier) validateFile(entity, entity.database);
  if (new Set(primaryColumns.map((column) => column.primaryKeyConstraintName)).size > 1) {
    fail(
      `Entity ${name} has multiple primary columns with different constraint names. They must all be the same.`,
    );
  }
  if (
    entity.types.hasOneIncrement &&
    columns.filter((column) => column.generationStrategy === "increment")[1]
  ) {
    fail(`Entity ${name} has more than one auto-increment column, and this database allows one in a table.`);
  }
  if (entity.treeType && entity.treeType !== "adjacency-list" && !entity.treeParentRelation) {
    fail(`Entity ${name} is a @Tree, so it needs a @TreeParent property.`);
  }
  if (entity.tableMetadataArgs.softDelete && !entity.deleteDateColumn) {
    fail(`Entity ${name} is declared with softDelete, so one of its fields needs softDelete or onDelete.`);
  }
  if (!entity.types.hasIndexTypes && entity.indices.some((index) => index.type)) {
    fail(`An index of ${name} has a "type", which only PostgreSQL takes.`);
  }
  const owners = new Map<string, EntityMetadata>();
  for (const member of entity.childEntityMetadatas) {
    const value = String(member.discriminatorValue);
    const other = owners.get(value);
    if (other)
      fail(`Entities ${other.name} and ${member.name} have the same discriminator value, "${value}".`);
    owners.set(value, member);
  }
}

/** Under TypeORM, `database` on SQLite attaches a file beside the main one. Its rows must not vanish from view. */
function validateFile({ name, dataSource }: EntityMetadata, database: string): void {
  const file = resolve(dirname(String(dataSource.options.database)), database);
  const reason = `Entity ${name} names the database "${database}", but SQLite files are not attached.`;
  if (existsSync(file) && statSync(file).isFile() && file !== resolve(String(dataSource.options.database))) {
    fail(`${reason} Open a data source of its own for that file.`);
  }
  dataSource.logger.log("warn", `${reason} Its table is in the main file.`);
}

function validateColumn(column: ColumnMetadata): void {
  if (column.isVirtualProperty) {
    if (typeof column.query !== "function")
      fail(`The virtual column ${column.label} needs a "query" function.`);
    return;
  }
  const { names, withLength } = column.types;
  const spelling = spellingOf(column.type);
  if (!spelling) throw new ColumnTypeUndefinedError(column.label);
  if (!names.has(spelling)) {
    const hint =
      typeof column.type === "function"
        ? ' The type was inferred from the property. Give it, as in @Column("varchar").'
        : suggestion(spelling, names.keys());
    throw new DataTypeNotSupportedError(
      column.label,
      spelling,
      column.entityMetadata.dataSource.options.type,
      hint,
    );
  }
  if (
    column.length &&
    !withLength.has(column.databaseType) &&
    column.kind !== "uuid" &&
    !column.referencedColumn
  ) {
    fail(
      `Column ${column.propertyName} of Entity ${column.entityMetadata.name} does not support length property.`,
    );
  }
  if (["enum", "set"].includes(column.databaseType) && !column.enum && !column.enumName) {
    fail(`The column ${column.label} is of type ${spelling}, so it needs its members under "enum".`);
  }
}

const ACTIONS = ["RESTRICT", "CASCADE", "SET NULL", "DEFAULT", "SET DEFAULT", "NO ACTION"];

function validateRelation(relation: RelationMetadata): void {
  for (const action of [relation.onDelete, relation.onUpdate]) {
    if (action && !ACTIONS.includes(action.toUpperCase())) {
      fail(`"${action}" of the relation ${relation.label} is not one of ${ACTIONS.join(", ")}.`);
    }
  }
  const inverse = relation.inverseRelation;
  if (!inverse) return;
  if (relation.isCascadeRemove && inverse.isCascadeRemove) {
    fail(
      `Both ${relation.label} and ${inverse.label} cascade "remove", which has no end. Keep it on one side.`,
    );
  }
  if (relation.isEager && inverse.isEager) {
    fail(
      `Circular eager relations are disallowed: ${relation.label} and ${inverse.label}. Keep one of them eager.`,
    );
  }
}

function validateInitializers(entity: EntityMetadata): void {
  const lists = entity.relations.filter((relation) => relation.isToMany && relation.persistenceEnabled);
  if (lists.length === 0) return;
  const blank = entity.create(undefined, { fromDeserializer: true });
  for (const relation of lists) {
    if (Array.isArray(relation.getEntityValue(blank))) throw new InitializedRelationError(relation.label);
  }
}

/** Looks for a cycle of tables, each of which needs a row of the next before it can have one. */
function validateInsertOrder(entities: readonly EntityMetadata[]): void {
  const needs = new Map(entities.map((entity) => [entity, new Set(requiredBy(entity))]));
  // Whatever needs nothing that is left can be inserted. What stays needs a cycle, or is part of one.
  for (let before = Infinity; needs.size < before;) {
    before = needs.size;
    for (const [entity, needed] of needs)
      if (![...needed].some((other) => needs.has(other))) needs.delete(entity);
  }
  const path: EntityMetadata[] = [];
  let [next] = needs.keys();
  for (; next && !path.includes(next); next = [...needs.get(next)!].find((other) => needs.has(other)))
    path.push(next);
  if (!next) return;
  const cycle = [...path.slice(path.indexOf(next)), next];
  throw new CircularRelationsError(cycle.map((entity) => entity.name).join(" -> "));
}

function requiredBy(entity: EntityMetadata): EntityMetadata[] {
  return entity.relationsWithJoinColumns
    .filter(
      (relation) => !relation.isNullable && !relation.deferrable && relation.createForeignKeyConstraints,
    )
    .map((relation) => relation.inverseEntityMetadata)
    .filter((other) => other.tablePath !== entity.tablePath);
}
