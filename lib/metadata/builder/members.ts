/** The first step: an entity's table, and the columns, embeddeds, relations and listeners that it declares. */
import type { DataSource } from "../../data-source/data-source";
import type {
  ColumnMetadataArgs,
  EmbeddedMetadataArgs,
  RelationMetadataArgs,
  TableMetadataArgs,
} from "../args";
import { ColumnMetadata } from "../column-metadata";
import type { ColumnType } from "../column-types";
import { EmbeddedMetadata } from "../embedded-metadata";
import { EntityMetadata } from "../entity-metadata";
import { InvalidEntityError } from "../errors";
import { EntityListenerMetadata } from "../listener-metadata";
import type { ColumnOptions } from "../options";
import { RelationMetadata } from "../relation-metadata";
import type { Target } from "../types";
import { type Declarations, lineage } from "./declarations";
import { addHiddenColumn, type Draft, type Scope } from "./draft";
import { checkOptions } from "./option-names";

/** The entity with its names, and no members yet. */
export function startDraft(
  dataSource: DataSource,
  declarations: Declarations,
  table: TableMetadataArgs,
): Draft {
  const entity = new EntityMetadata(dataSource, table);
  const ancestry = lineage(table.target);
  const isSingleTable =
    table.type === "entity-child" || declarations.of("inheritances", [table.target]).length > 0;
  const children = isSingleTable ? declarations.storage.filterSingleTableChildren(table.target) : [];
  const descendants = children.flatMap((child) => lineage(child.target));
  const targets = [...new Set([...ancestry, ...descendants])];
  entity.inheritanceTree = [...ancestry.toReversed(), ...targets.slice(ancestry.length)] as Function[];
  entity.inheritancePattern = isSingleTable ? "STI" : undefined;
  entity.discriminatorValue = declarations.of("discriminatorValues", [table.target])[0]?.value ?? entity.name;
  if (children.length > 0) {
    const own = declarations.propertiesOf(ancestry);
    entity.subclassProperties = new Set(
      [...declarations.propertiesOf(targets)].filter((name) => !own.has(name)),
    );
  }
  entity.isTenantExempt = declarations.of("tenantExemptions", ancestry).length > 0;
  const tree = declarations.of("trees", ancestry).at(-1);
  entity.treeType = tree?.type;
  entity.treeOptions = tree?.options;
  nameTable(entity, dataSource.namingStrategy.tableName(entity.targetName, table.name));
  return { entity, declarations, scopes: [{ targets }], uniqueColumns: [] };
}

export function nameTable(entity: EntityMetadata, name: string): void {
  const { options, namingStrategy } = entity.dataSource;
  const table = entity.tableMetadataArgs;
  entity.givenTableName = table.name;
  entity.tableNameWithoutPrefix = name;
  entity.tableName = options.entityPrefix ? namingStrategy.prefixTableName(options.entityPrefix, name) : name;
  entity.schema = table.schema ?? (options as { schema?: string }).schema;
  entity.database = table.database;
  const qualifier = entity.types.qualifier && entity[entity.types.qualifier];
  entity.tablePath = qualifier ? `${qualifier}.${entity.tableName}` : entity.tableName;
}

export function addMembers(draft: Draft): void {
  const { entity } = draft;
  const own = new Set(lineage(entity.target));
  addScope(draft, draft.scopes[0], (target) => !own.has(target));
  addDiscriminator(draft);
  addTreeColumns(entity);
  addTenantColumn(entity);
}

/** Rows of other classes in a single table have no value for what a child declares, so that is nullable. */
function addScope(draft: Draft, scope: Scope, isOfChild: (target: Target) => boolean): void {
  const { entity, declarations } = draft;
  const { embedded, targets } = scope;
  // In a single table TypeORM does the same to every outermost embedded, and its tables must not need altering.
  const isLoose = entity.inheritancePattern === "STI" && embedded?.parentPropertyNames.length === 1;
  for (const args of columnsOf(declarations, targets, embedded?.type ?? entity.target)) {
    const column = new ColumnMetadata({ entityMetadata: entity, embeddedMetadata: embedded, args }).build();
    checkOptions("column", args.options, column);
    if ((isLoose || isOfChild(args.target)) && !column.isPrimary) column.isNullable = true;
    if (args.options.unique) draft.uniqueColumns.push(column);
    entity.columns.push(column);
    (embedded?.columns ?? entity.ownColumns).push(column);
  }
  for (const args of relationsOf(declarations, targets, isOfChild)) {
    const relation = new RelationMetadata(entity, args, embedded);
    checkOptions("relation", args.options, relation);
    entity.relations.push(relation);
    (embedded?.relations ?? entity.ownRelations).push(relation);
  }
  addListeners(draft, scope);
  for (const args of embeddedsOf(declarations, targets)) {
    const inner = new EmbeddedMetadata(entity, args, embedded);
    checkEmbedded(inner);
    entity.allEmbeddeds.push(inner);
    (embedded ?? entity).embeddeds.push(inner);
    const innerScope = { targets: lineage(inner.type), embedded: inner };
    draft.scopes.push(innerScope);
    addScope(draft, innerScope, () => isOfChild(args.target));
  }
}

/** A class's methods do not run for rows of its parent. A method that overrides a listener runs once. */
export function addListeners({ entity, declarations }: Draft, { embedded, targets }: Scope): void {
  const seen = new Set<string>();
  for (const args of declarations.of("entityListeners", embedded ? targets : lineage(entity.target))) {
    const key = `${args.type} ${args.propertyName}`;
    if (!seen.has(key)) entity.listeners.push(new EntityListenerMetadata(entity, args, embedded));
    seen.add(key);
  }
}

/** As in TypeORM, a subclass that declares a column again changes only its default. */
function columnsOf(
  declarations: Declarations,
  targets: readonly Target[],
  self: Target,
): Iterable<ColumnMetadataArgs> {
  const columns = new Map<string, ColumnMetadataArgs>();
  const amend = (name: string, options: ColumnOptions): void => {
    const args = columns.get(name);
    if (args) columns.set(name, { ...args, options: { ...args.options, ...options } });
  };
  for (const args of declarations.of("columns", targets)) {
    if (!columns.has(args.propertyName)) columns.set(args.propertyName, args);
    else if (args.target === self && args.options.default !== undefined) {
      amend(args.propertyName, { default: args.options.default });
    }
  }
  for (const { propertyName, strategy } of declarations.of("generations", targets)) {
    amend(propertyName, { generated: strategy });
  }
  return columns.values();
}

/** As in TypeORM, a subclass that declares a relation again changes only the entity that it leads to. */
function relationsOf(
  declarations: Declarations,
  targets: readonly Target[],
  isOfChild: (target: Target) => boolean,
): Iterable<RelationMetadataArgs> {
  const relations = new Map<string, RelationMetadataArgs>();
  for (const args of declarations.of("relations", targets)) {
    const first = relations.get(args.propertyName);
    if (!first) relations.set(args.propertyName, args);
    else if (!isOfChild(args.target)) relations.set(args.propertyName, { ...first, type: args.type });
  }
  return relations.values();
}

/** Classes of one table may each embed under the same property, with a prefix of their own. */
function embeddedsOf(declarations: Declarations, targets: readonly Target[]): EmbeddedMetadataArgs[] {
  const all = declarations.of("embeddeds", targets);
  return all.filter(
    (args) =>
      args ===
      all.find(({ propertyName, prefix }) => propertyName === args.propertyName && prefix === args.prefix),
  );
}

function checkEmbedded({
  entityMetadata,
  propertyPath,
  type,
  isArray,
  embeddedMetadataTree,
}: EmbeddedMetadata): void {
  const subject = `The embedded ${entityMetadata.name}.${propertyPath}`;
  if (!type)
    throw new InvalidEntityError(`${subject} has no class. A circular import can leave it undefined.`);
  if (isArray)
    throw new InvalidEntityError(`${subject} is an array, which columns cannot hold. Use a JSON column.`);
  if (embeddedMetadataTree.filter((outer) => outer.type === type).length > 1) {
    throw new InvalidEntityError(`${subject} contains itself.`);
  }
}

function addDiscriminator({ entity, declarations }: Draft): void {
  const [inheritance] = declarations.of("inheritances", [entity.target]);
  if (!inheritance) return;
  const { name = "type", type = "varchar" } = inheritance.column ?? {};
  const column =
    entity.ownColumns.find((own) => own.propertyName === name || own.databaseName === name) ??
    addHiddenColumn(entity, name, { ...inheritance.column, type });
  column.isDiscriminator = true;
}

function addTreeColumns(entity: EntityMetadata): void {
  const { materializedPathColumnName: path, nestedSetColumnNames: bounds } = entity.dataSource.namingStrategy;
  const add = (property: string, options: ColumnOptions): ColumnMetadata =>
    entity.findColumnWithDatabaseName(options.name!) ?? addHiddenColumn(entity, property, options);
  if (entity.treeType === "materialized-path") {
    add("mpath", { name: path, type: String, nullable: true, default: "" }).isMaterializedPath = true;
  } else if (entity.treeType === "nested-set") {
    add(bounds.left, { name: bounds.left, type: Number, default: 1 }).isNestedSetLeft = true;
    add(bounds.right, { name: bounds.right, type: Number, default: 2 }).isNestedSetRight = true;
  }
}

function addTenantColumn(entity: EntityMetadata): void {
  const options = entity.dataSource.options;
  if (options.tenantStrategy !== "tenant_column" || entity.isTenantExempt) return;
  if (entity.columns.some((column) => column.isTenant)) return;
  const { tenantColumnName: name = "tenant_id", tenantColumnType: type = "varchar" } = options;
  const length = type === "varchar" ? (options.tenantColumnLength ?? 64) : undefined;
  const column =
    entity.findColumnWithDatabaseName(name) ??
    addHiddenColumn(entity, name, { name, type: type as ColumnType, length });
  column.isTenant = true;
}
