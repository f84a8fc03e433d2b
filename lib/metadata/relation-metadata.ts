/* oxlint-disable typescript/no-explicit-any -- an entity's values are untyped, as in TypeORM */
import type { RelationIdFilter, RelationIdMetadataArgs, RelationMetadataArgs } from "./args";
import type { ColumnMetadata } from "./column-metadata";
import type { ForeignKeyMetadata } from "./constraint-metadata";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import { CannotCreateEntityIdMapError } from "./errors";
import { isRecord, nest, objectAt } from "./objects";
import type { CascadeOption } from "./options";
import type {
  DeferrableType,
  ObjectLiteral,
  OnDeleteType,
  OnUpdateType,
  OrphanedRowAction,
  RelationType,
  Target,
} from "./types";
import { valueMap } from "./value-map";

export class RelationMetadata {
  readonly target: Target;
  readonly propertyName: string;
  readonly propertyPath: string;
  /** The embedded properties that lead from the entity to the object holding this relation. */
  readonly holderPath: readonly string[];
  /** The property that holds the loaded value. For a lazy relation it is `__name__`, behind the promise. */
  readonly storageName: string;
  readonly relationType: RelationType;
  /** The related entity's target. */
  type!: Target;
  inverseEntityMetadata!: EntityMetadata;
  inverseSidePropertyPath = "";
  inverseRelation: RelationMetadata | undefined;

  readonly isOneToOne: boolean;
  readonly isOneToMany: boolean;
  readonly isManyToOne: boolean;
  readonly isManyToMany: boolean;
  /** This side has the join columns, or declares the junction. */
  isOwning = false;
  readonly isTreeParent: boolean;
  readonly isTreeChildren: boolean;
  readonly isLazy: boolean;
  isEager: boolean;
  isNullable: boolean;
  persistenceEnabled: boolean;
  orphanedRowAction: OrphanedRowAction;
  isCascadeInsert: boolean;
  isCascadeUpdate: boolean;
  isCascadeRemove: boolean;
  isCascadeSoftRemove: boolean;
  isCascadeRecover: boolean;
  onDelete: OnDeleteType | undefined;
  onUpdate: OnUpdateType | undefined;
  deferrable: DeferrableType | undefined;
  createForeignKeyConstraints: boolean;

  /** On the owning side only: this table's foreign key, or the junction's columns that refer to this entity. */
  joinColumns: ColumnMetadata[] = [];
  /** On the owning side of a many-to-many only: the junction's columns that refer to the other entity. */
  inverseJoinColumns: ColumnMetadata[] = [];
  foreignKeys: ForeignKeyMetadata[] = [];
  /** On both sides of a many-to-many. */
  junctionEntityMetadata: EntityMetadata | undefined;

  constructor(
    readonly entityMetadata: EntityMetadata,
    /** @internal */ readonly args: RelationMetadataArgs,
    readonly embeddedMetadata?: EmbeddedMetadata,
  ) {
    const { options, relationType, propertyName } = args;
    const { cascade } = options;
    this.target = args.target;
    this.propertyName = propertyName;
    this.propertyPath = embeddedMetadata ? `${embeddedMetadata.propertyPath}.${propertyName}` : propertyName;
    this.holderPath = embeddedMetadata?.parentPropertyNames ?? [];
    this.relationType = relationType;
    this.isOneToOne = relationType === "one-to-one";
    this.isOneToMany = relationType === "one-to-many";
    this.isManyToOne = relationType === "many-to-one";
    this.isManyToMany = relationType === "many-to-many";
    this.isTreeParent = args.isTreeParent ?? false;
    this.isTreeChildren = args.isTreeChildren ?? false;
    this.isLazy = args.isLazy;
    this.storageName = args.isLazy ? `__${propertyName}__` : propertyName;
    this.isEager = options.eager ?? false;
    this.isNullable = options.nullable ?? true;
    this.persistenceEnabled = options.persistence ?? true;
    this.orphanedRowAction = options.orphanedRowAction ?? "nullify";
    this.isCascadeInsert = cascades(cascade, "insert");
    this.isCascadeUpdate = cascades(cascade, "update");
    this.isCascadeRemove = cascades(cascade, "remove") || cascades(cascade, "delete");
    this.isCascadeSoftRemove = cascades(cascade, "soft-remove");
    this.isCascadeRecover = cascades(cascade, "recover");
    this.onDelete = options.onDelete;
    this.onUpdate = options.onUpdate;
    this.deferrable = options.deferrable;
    this.createForeignKeyConstraints = options.createForeignKeyConstraints ?? true;
  }

  /** `Entity.property`, for messages. */
  get label(): string {
    return `${this.entityMetadata.name}.${this.propertyPath}`;
  }

  get isToMany(): boolean {
    return this.isOneToMany || this.isManyToMany;
  }

  get isOneToOneOwner(): boolean {
    return this.isOneToOne && this.isOwning;
  }

  get isOneToOneNotOwner(): boolean {
    return this.isOneToOne && !this.isOwning;
  }

  get isManyToManyOwner(): boolean {
    return this.isManyToMany && this.isOwning;
  }

  get isManyToManyNotOwner(): boolean {
    return this.isManyToMany && !this.isOwning;
  }

  get isWithJoinColumn(): boolean {
    return this.isManyToOne || this.isOneToOneOwner;
  }

  get isPrimary(): boolean {
    return this.isWithJoinColumn && this.joinColumns.every((column) => column.isPrimary);
  }

  get joinTableName(): string | undefined {
    return this.junctionEntityMetadata?.tableName;
  }

  /** The columns of the owner's join columns' target. */
  private get referencedColumns(): ColumnMetadata[] {
    const { joinColumns } = this.isOwning ? this : this.inverseRelation!;
    return joinColumns.map((column) => column.referencedColumn!);
  }

  getRelationIdMap(entity: ObjectLiteral): ObjectLiteral | undefined {
    return valueMap(entity, this.referencedColumns);
  }

  ensureRelationIdMap(id: unknown): ObjectLiteral {
    if (isRecord(id)) return id;
    const keys = this.referencedColumns;
    if (keys.length === 1) return keys[0]!.createValueMap(id);
    throw new CannotCreateEntityIdMapError(
      keys[0]!.entityMetadata.name,
      keys.map((key) => key.propertyPath),
    );
  }

  /** A lazy relation gives what it has loaded, and is made to load only if `startLazyLoad` is set. */
  getEntityValue(entity: ObjectLiteral, startLazyLoad = false): any {
    const holder = entity && this.embeddedMetadata ? objectAt(entity, this.holderPath) : entity;
    if (!holder) return undefined;
    const value: unknown = holder[this.storageName];
    if (!this.isLazy || value !== undefined) return value;
    if (startLazyLoad) return holder[this.propertyName];
    // A plain object has no accessor, and holds the related entity under the relation's own name.
    const plain: unknown = Object.getOwnPropertyDescriptor(holder, this.propertyName)?.value;
    return typeof (plain as PromiseLike<unknown> | undefined)?.then === "function" ? undefined : plain;
  }

  setEntityValue(entity: ObjectLiteral, value: unknown): void {
    (this.embeddedMetadata?.ensureIn(entity) ?? entity)[this.storageName] = value;
  }

  createValueMap(value: unknown): ObjectLiteral {
    return nest(this.holderPath, { [this.propertyName]: value });
  }
}

function cascades(
  given: CascadeOption | undefined,
  operation: Exclude<CascadeOption, boolean>[number],
): boolean {
  return Array.isArray(given) ? given.includes(operation) : given === true;
}

/** A read-only property that holds the id, or ids, of a relation. */
export class RelationIdMetadata {
  readonly target: Target;
  readonly propertyName: string;
  readonly alias: string | undefined;
  readonly queryBuilderFactory: RelationIdFilter | undefined;

  constructor(
    readonly entityMetadata: EntityMetadata,
    args: RelationIdMetadataArgs,
    readonly relation: RelationMetadata,
    readonly embeddedMetadata?: EmbeddedMetadata,
  ) {
    this.target = args.target;
    this.propertyName = args.propertyName;
    this.alias = args.alias;
    this.queryBuilderFactory = args.queryBuilderFactory;
  }

  /** Copies the ids from the related objects that `entity` holds. */
  setValue(entity: ObjectLiteral): void {
    const related: unknown = this.relation.getEntityValue(entity);
    const idOf = (item: ObjectLiteral): unknown =>
      this.relation.inverseEntityMetadata.getEntityIdMixedMap(item);
    let ids: unknown;
    if (Array.isArray(related)) ids = related.map(idOf).filter((id) => id !== undefined);
    else if (isRecord(related)) ids = idOf(related);
    if (ids !== undefined) (this.embeddedMetadata?.ensureIn(entity) ?? entity)[this.propertyName] = ids;
  }
}
