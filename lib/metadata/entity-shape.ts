import type { DataSource } from "../data-source/data-source";
import { type TypeSystem, typeSystemOf } from "../values/database-types";
import type { TableMetadataArgs } from "./args";
import type { ColumnMetadata } from "./column-metadata";
import type {
  CheckMetadata,
  ExclusionMetadata,
  ForeignKeyMetadata,
  IndexMetadata,
  UniqueMetadata,
} from "./constraint-metadata";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import type { EntityListenerMetadata } from "./listener-metadata";
import type { ClosureTreeOptions, ViewExpression } from "./options";
import type { RelationIdMetadata, RelationMetadata } from "./relation-metadata";
import type { EventListenerType, OrderByCondition, TableType, Target, TreeType } from "./types";

/** What an entity consists of. `EntityMetadata` adds the look-ups and the work on instances. */
export abstract class EntityShape {
  /** Its index in `dataSource.entityMetadatas`, by which query forms name it. */
  id = -1;
  target: Target;
  readonly targetName: string;
  name: string;
  readonly tableType: TableType;
  givenTableName: string | undefined;
  tableName = "";
  tableNameWithoutPrefix = "";
  /** The table's name, after its schema or database if it has one. */
  tablePath = "";
  database: string | undefined;
  schema: string | undefined;
  engine: string | undefined;
  comment: string | undefined;
  withoutRowid: boolean;
  synchronize: boolean;
  orderBy: OrderByCondition | undefined;
  expression: ViewExpression | undefined;
  dependsOn: Set<Target> | undefined;
  readonly isJunction: boolean;
  readonly isClosureJunction: boolean;
  /** False under `entitySkipConstructor`. */
  readonly isAlwaysUsingConstructor: boolean;
  /** @internal */
  readonly types: TypeSystem;

  /** The class and its ancestors, nearest first. The root of a single table also lists its descendants. */
  inheritanceTree: Function[] = [];
  inheritancePattern: "STI" | undefined;
  /** For a `@ChildEntity`: the root, which owns the table. */
  parentEntityMetadata: EntityMetadata | undefined;
  /** Every `@ChildEntity` below this class, at any depth. */
  childEntityMetadatas: EntityMetadata[] = [];
  discriminatorValue: string | undefined;
  /** @internal The properties that only classes below this one declare. */
  subclassProperties: ReadonlySet<string> | undefined;

  treeType: TreeType | undefined;
  treeOptions: ClosureTreeOptions | undefined;
  closureJunctionTable!: EntityMetadata;
  parentClosureEntityMetadata!: EntityMetadata;

  /** Outside embeddeds. */
  ownColumns: ColumnMetadata[] = [];
  columns: ColumnMetadata[] = [];
  primaryColumns: ColumnMetadata[] = [];
  nonVirtualColumns: ColumnMetadata[] = [];
  generatedColumns: ColumnMetadata[] = [];
  /** Of a junction: the columns that refer to the owning entity, and to the other. */
  ownerColumns: ColumnMetadata[] = [];
  inverseColumns: ColumnMetadata[] = [];
  /** Of a closure table. */
  ancestorColumns: ColumnMetadata[] = [];
  descendantColumns: ColumnMetadata[] = [];
  createDateColumn: ColumnMetadata | undefined;
  updateDateColumn: ColumnMetadata | undefined;
  deleteDateColumn: ColumnMetadata | undefined;
  versionColumn: ColumnMetadata | undefined;
  discriminatorColumn: ColumnMetadata | undefined;
  /** Set if rows belong to tenants by a column. */
  tenantColumn: ColumnMetadata | undefined;
  /** `@NonTenantEntity`: all tenants share the rows. */
  isTenantExempt = false;
  treeLevelColumn: ColumnMetadata | undefined;
  nestedSetLeftColumn: ColumnMetadata | undefined;
  nestedSetRightColumn: ColumnMetadata | undefined;
  materializedPathColumn: ColumnMetadata | undefined;
  hasMultiplePrimaryKeys = false;
  hasUUIDGeneratedColumns = false;

  /** Outside embeddeds. */
  ownRelations: RelationMetadata[] = [];
  relations: RelationMetadata[] = [];
  eagerRelations: RelationMetadata[] = [];
  lazyRelations: RelationMetadata[] = [];
  relationsWithJoinColumns: RelationMetadata[] = [];
  treeParentRelation: RelationMetadata | undefined;
  treeChildrenRelation: RelationMetadata | undefined;
  relationIds: RelationIdMetadata[] = [];
  /** @internal Why each relation that lacks an owning side cannot be used. Only using one is an error. */
  incompleteRelations: Map<string, string> | undefined;

  /** The outermost ones. */
  embeddeds: EmbeddedMetadata[] = [];
  allEmbeddeds: EmbeddedMetadata[] = [];

  foreignKeys: ForeignKeyMetadata[] = [];
  indices: IndexMetadata[] = [];
  uniques: UniqueMetadata[] = [];
  checks: CheckMetadata[] = [];
  exclusions: ExclusionMetadata[] = [];

  listeners: EntityListenerMetadata[] = [];
  afterLoadListeners: EntityListenerMetadata[] = [];
  beforeInsertListeners: EntityListenerMetadata[] = [];
  afterInsertListeners: EntityListenerMetadata[] = [];
  beforeUpdateListeners: EntityListenerMetadata[] = [];
  afterUpdateListeners: EntityListenerMetadata[] = [];
  beforeRemoveListeners: EntityListenerMetadata[] = [];
  afterRemoveListeners: EntityListenerMetadata[] = [];
  beforeSoftRemoveListeners: EntityListenerMetadata[] = [];
  afterSoftRemoveListeners: EntityListenerMetadata[] = [];
  beforeRecoverListeners: EntityListenerMetadata[] = [];
  afterRecoverListeners: EntityListenerMetadata[] = [];

  constructor(
    readonly dataSource: DataSource,
    readonly tableMetadataArgs: TableMetadataArgs,
  ) {
    const args = tableMetadataArgs;
    this.target = args.target;
    this.targetName = typeof args.target === "function" ? args.target.name : args.target;
    this.name = this.targetName;
    this.tableType = args.type;
    this.engine = args.engine;
    this.comment = args.comment;
    this.withoutRowid = args.withoutRowid ?? false;
    this.synchronize = args.synchronize ?? true;
    this.expression = args.expression;
    this.dependsOn = args.dependsOn;
    this.isClosureJunction = args.type === "closure-junction";
    this.isJunction = this.isClosureJunction || args.type === "junction";
    this.isAlwaysUsingConstructor = !dataSource.options.entitySkipConstructor;
    this.types = typeSystemOf(dataSource);
  }

  get connection(): DataSource {
    return this.dataSource;
  }

  get ownIndices(): IndexMetadata[] {
    return this.indices.filter((index) => !index.embeddedMetadata);
  }

  get ownUniques(): UniqueMetadata[] {
    return this.uniques.filter((unique) => !unique.embeddedMetadata);
  }

  get ownListeners(): EntityListenerMetadata[] {
    return this.listeners.filter((listener) => !listener.embeddedMetadata);
  }

  get oneToOneRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isOneToOne);
  }

  get ownerOneToOneRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isOneToOneOwner);
  }

  get oneToManyRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isOneToMany);
  }

  get manyToOneRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isManyToOne);
  }

  get manyToManyRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isManyToMany);
  }

  get ownerManyToManyRelations(): RelationMetadata[] {
    return this.relations.filter((relation) => relation.isManyToManyOwner);
  }

  get hasNonNullableRelations(): boolean {
    return this.relationsWithJoinColumns.some((relation) => !relation.isNullable || relation.isPrimary);
  }

  /** @internal Sorts `columns`, `relations` and `listeners` into the lists and fields that derive from them. */
  classify(): void {
    const { columns, relations } = this;
    this.primaryColumns = columns.filter((column) => column.isPrimary);
    this.hasMultiplePrimaryKeys = this.primaryColumns.length > 1;
    this.nonVirtualColumns = columns.filter((column) => !column.isVirtual);
    this.generatedColumns = columns.filter((column) => column.isGenerated);
    this.hasUUIDGeneratedColumns = columns.some((column) => column.generationStrategy === "uuid");
    for (const column of columns) {
      if (column.isCreateDate) this.createDateColumn ??= column;
      else if (column.isUpdateDate) this.updateDateColumn ??= column;
      else if (column.isDeleteDate) this.deleteDateColumn ??= column;
      else if (column.isVersion) this.versionColumn ??= column;
      else if (column.isDiscriminator) this.discriminatorColumn = column;
      else if (column.isTreeLevel) this.treeLevelColumn = column;
      else if (column.isNestedSetLeft) this.nestedSetLeftColumn = column;
      else if (column.isNestedSetRight) this.nestedSetRightColumn = column;
      else if (column.isMaterializedPath) this.materializedPathColumn = column;
      if (column.isTenant) this.tenantColumn = column;
    }
    this.eagerRelations = relations.filter((relation) => relation.isEager);
    this.lazyRelations = relations.filter((relation) => relation.isLazy);
    this.relationsWithJoinColumns = relations.filter((relation) => relation.isWithJoinColumn);
    this.treeParentRelation = relations.find((relation) => relation.isTreeParent);
    this.treeChildrenRelation = relations.find((relation) => relation.isTreeChildren);
    for (const type of new Set(this.listeners.map((listener) => listener.type))) {
      this[LISTENER_LISTS[type]] = this.listeners.filter((listener) => listener.type === type);
    }
  }
}

const LISTENER_LISTS = {
  "after-load": "afterLoadListeners",
  "before-insert": "beforeInsertListeners",
  "after-insert": "afterInsertListeners",
  "before-update": "beforeUpdateListeners",
  "after-update": "afterUpdateListeners",
  "before-remove": "beforeRemoveListeners",
  "after-remove": "afterRemoveListeners",
  "before-soft-remove": "beforeSoftRemoveListeners",
  "after-soft-remove": "afterSoftRemoveListeners",
  "before-recover": "beforeRecoverListeners",
  "after-recover": "afterRecoverListeners",
} as const satisfies Record<EventListenerType, keyof EntityShape>;
