/* oxlint-disable typescript/no-explicit-any -- an entity's values are untyped, as in TypeORM */
import type { Read } from "../query/form";
import { type Conversion, conversionFor, type ValueKind } from "../values/conversion";
import { spellingOf, type TypeSystem, withColumnDefaults } from "../values/database-types";
import { transformTo } from "../values/transformers";
import { uuidV4, uuidV7 } from "../values/uuid";
import type { ColumnMetadataArgs, ValueMakers } from "./args";
import type { Place } from "./column-lookup";
import type { ColumnType } from "./column-types";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import { isRecord, nest, objectAt, sameValue } from "./objects";
import type { ColumnOptions, GenerationStrategy } from "./options";
import type { RelationMetadata } from "./relation-metadata";
import type { ObjectLiteral, Target, ValueTransformer } from "./types";

const NONE: readonly never[] = [];

export class ColumnMetadata implements Conversion {
  entityMetadata: EntityMetadata;
  readonly embeddedMetadata: EmbeddedMetadata | undefined;
  readonly target: Target;
  readonly propertyName: string;
  /** From the entity, through embeddeds. A join column with no property of its own ends in its key: `author.id`. */
  propertyPath!: string;
  propertyAliasName!: string;
  /** The embedded properties that lead from the entity to the object holding this column. */
  readonly holderPath: readonly string[];
  givenDatabaseName: string | undefined;
  databaseName!: string;
  databaseNameWithoutPrefixes!: string;
  databasePath!: string;

  /** As declared. */
  type: ColumnType;
  length: string;
  precision: number | null | undefined;
  scale: number | undefined;
  unsigned: boolean;
  charset: string | undefined;
  collation: string | undefined;
  enum: (string | number)[] | undefined;
  enumName: string | undefined;
  isArray: boolean;
  hstoreType: "object" | "string" | undefined;
  spatialFeatureType: string | undefined;
  srid: number | undefined;
  utc: boolean;
  comment: string | undefined;
  /** A value, or a function that returns SQL. */
  default: any;
  onUpdate: string | undefined;
  asExpression: string | undefined;
  generatedType: "VIRTUAL" | "STORED" | undefined;
  primaryKeyConstraintName: string | undefined;
  foreignKeyConstraintName: string | undefined;
  transformer: ValueTransformer | ValueTransformer[] | undefined;

  isPrimary: boolean;
  isNullable: boolean;
  isSelect: boolean;
  isInsert: boolean;
  isUpdate: boolean;
  isGenerated = false;
  generationStrategy: "increment" | "uuid" | "rowid" | undefined;
  /** Set on a PostgreSQL identity column, whose strategy is "increment". */
  generatedIdentity: "ALWAYS" | "BY DEFAULT" | undefined;
  /** Makes the value of an insert that has none, where the database cannot: most UUIDs. */
  generateValue: (() => unknown) | undefined;
  readonly makers: ValueMakers | undefined;

  /** It is in the table, but has no property of its own: a join column, a discriminator, a tree's bookkeeping. */
  isVirtual: boolean;
  /** It is a property, but not in the table: `query` computes it. */
  readonly isVirtualProperty: boolean;
  private sql: ColumnOptions["query"];
  readonly isCreateDate: boolean;
  readonly isUpdateDate: boolean;
  readonly isDeleteDate: boolean;
  readonly isVersion: boolean;
  /** `@Version`: an update must find the version that the entity holds. */
  readonly guardsWrites: boolean;
  isTenant: boolean;
  readonly isTreeLevel: boolean;
  isDiscriminator = false;
  isNestedSetLeft = false;
  isNestedSetRight = false;
  isMaterializedPath = false;
  closureType: "ancestor" | "descendant" | undefined;

  relationMetadata: RelationMetadata | undefined;
  referencedColumn: ColumnMetadata | undefined;
  /** Where several relations share this column: how each later one sees it. */
  sharedAs: ColumnMetadata[] | undefined;

  kind!: ValueKind;
  read!: Read;
  private readonly givenRead: Read | undefined;
  toDatabase!: (value: unknown) => unknown;
  toFilter!: (value: unknown) => unknown;
  fromDatabase: ((cell: unknown) => unknown) | undefined;

  constructor({ entityMetadata, embeddedMetadata, args }: Place & { args: ColumnMetadataArgs }) {
    const { target, propertyName, mode, options: given, guardsWrites, makers, read } = args;
    this.entityMetadata = entityMetadata;
    this.embeddedMetadata = embeddedMetadata;
    const options = withColumnDefaults(entityMetadata.types, mode, given);
    this.target = target;
    this.propertyName = propertyName;
    this.holderPath = embeddedMetadata?.parentPropertyNames ?? NONE;
    this.givenDatabaseName = options.name;
    this.type = options.type as ColumnType;
    this.length = options.length ? String(options.length) : "";
    this.precision = options.precision;
    this.scale = options.scale;
    this.unsigned = options.unsigned ?? false;
    this.charset = options.charset;
    this.collation = options.collation;
    this.enum = enumMembers(options.enum ?? options.enumValues);
    this.enumName = options.enumName;
    this.isArray = Boolean(options.array && (this.types.hasArrays || options.type === "simple-enum"));
    this.hstoreType = options.hstoreType as this["hstoreType"];
    this.spatialFeatureType = options.spatialFeatureType;
    this.srid = options.srid;
    this.utc = options.utc ?? false;
    this.comment = options.comment;
    this.default = options.default;
    this.onUpdate = options.onUpdate;
    this.asExpression = options.asExpression;
    this.generatedType = options.asExpression ? (options.generatedType ?? "VIRTUAL") : undefined;
    this.primaryKeyConstraintName = options.primaryKeyConstraintName;
    this.foreignKeyConstraintName = options.foreignKeyConstraintName;
    this.transformer = options.transformer;
    this.isVirtual = mode === "virtual";
    this.isVirtualProperty = mode === "virtual-property";
    this.sql = options.query;
    this.isCreateDate = mode === "createDate";
    this.isUpdateDate = mode === "updateDate";
    this.isDeleteDate = mode === "deleteDate";
    this.isVersion = mode === "version";
    this.guardsWrites = guardsWrites ?? false;
    this.isTenant = mode === "tenant";
    this.isTreeLevel = mode === "treeLevel";
    this.isPrimary = options.primary ?? false;
    this.isNullable = options.nullable ?? options.default === null;
    this.isSelect = options.select ?? true;
    this.isInsert = !this.isVirtualProperty && (options.insert ?? true);
    this.isUpdate = !this.isVirtualProperty && (options.update ?? true);
    this.givenRead = read;
    this.makers = makers;
    this.generateValue = makers?.onInsert;
    const generated = options.generated || options.autoIncrement;
    if (generated) this.generateBy(generated, options.generatedIdentity);
  }

  /** The database's name for `type`, without length or `[]`: "integer" for Number, "text" for simple-json. */
  get databaseType(): string {
    const spelling = spellingOf(this.type);
    return this.types.names.get(spelling) ?? spelling;
  }

  /** The SQL of a virtual property, given the alias of its table. */
  get query(): ColumnOptions["query"] {
    return this.sql;
  }

  /** Applications replace it at run time, and the planner must then learn the model again. */
  set query(query: ColumnOptions["query"]) {
    this.sql = query;
    const { dataSource } = this.entityMetadata;
    if (dataSource.isInitialized) dataSource.addEntities([]);
  }

  /** Always false. Libraries that also serve MongoDB ask. */
  get isObjectId(): boolean {
    return false;
  }

  /** @internal */
  get types(): TypeSystem {
    return this.entityMetadata.types;
  }

  /** The column whose value this one's property holds inside a related object, if it has no property of its own. */
  get nestedKey(): ColumnMetadata | undefined {
    return this.isVirtual && !this.entityMetadata.isJunction ? this.referencedColumn : undefined;
  }

  /** `Entity.property`, for messages. */
  get label(): string {
    return `${this.entityMetadata.name}.${this.propertyPath}`;
  }

  private generateBy(
    strategy: GenerationStrategy | true,
    identity: ColumnOptions["generatedIdentity"],
  ): void {
    this.isGenerated = true;
    if (strategy === "uuid" || strategy === "uuid-v7") {
      this.generationStrategy = "uuid";
      this.type = "uuid";
      if (strategy === "uuid-v7") this.generateValue = uuidV7;
      else if (!this.types.makesUuids) this.generateValue = uuidV4;
    } else {
      this.generationStrategy = "increment";
      this.type ??= Number;
      if (strategy === "identity" && this.types.hasIdentity)
        this.generatedIdentity = identity ?? "BY DEFAULT";
    }
  }

  /** Derives the names and conversions. Call it again after changing a field that they depend on. */
  build(_dataSource?: unknown): this {
    const { namingStrategy } = this.entityMetadata.dataSource;
    const embedded = this.embeddedMetadata;
    const prefix = embedded ? `${embedded.propertyPath}.` : "";
    const key = this.nestedKey;
    const { propertyName, givenDatabaseName } = this;
    this.propertyPath = prefix + propertyName;
    this.databaseName = namingStrategy.columnName(
      propertyName,
      givenDatabaseName,
      embedded?.parentPrefixes ?? [],
    );
    this.databaseNameWithoutPrefixes = embedded
      ? namingStrategy.columnName(propertyName, givenDatabaseName, [])
      : this.databaseName;
    this.databasePath = prefix + this.databaseName;
    if (key && key.propertyName !== propertyName) this.propertyPath += `.${key.propertyName}`;
    if (key && key.databaseName !== this.databaseName) this.databasePath += `.${key.databaseName}`;
    this.propertyAliasName = embedded || key ? this.propertyPath.replace(".", "_") : propertyName;
    Object.assign(this, conversionFor(this));
    this.read = this.givenRead ?? this.read;
    return this;
  }

  /** The column's value in `entity`. A join column looks in the related object first. */
  getEntityValue(entity: ObjectLiteral, transform = false): any {
    if (!entity) return undefined;
    let value = (this.embeddedMetadata ? objectAt(entity, this.holderPath) : entity)?.[this.propertyName];
    if (this.referencedColumn) value = this.keyValue(entity, value, this.referencedColumn);
    return transform && this.transformer ? transformTo(this.transformer, value) : value;
  }

  private keyValue(entity: ObjectLiteral, own: unknown, key: ColumnMetadata): unknown {
    const relation = this.entityMetadata.isJunction ? undefined : this.relationMetadata;
    const related: unknown = relation ? relation.getEntityValue(entity) : own;
    const isHeld = key.isHeldBy(related);
    let value: unknown = isHeld ? key.getEntityValue(related) : undefined;
    for (const shared of this.sharedAs ?? NONE) value ??= shared.getEntityValue(entity) ?? value;
    if (value !== undefined) return value;
    if (!this.isVirtual && own !== undefined) return own;
    // A bare id may stand for the related entity.
    return isHeld ? undefined : related;
  }

  private isHeldBy(value: unknown): value is ObjectLiteral {
    return isRecord(value) && (!this.transformer || (this.holderPath[0] ?? this.propertyName) in value);
  }

  /** Makes any embedded that is missing on the way. A join column with no property sets the related object's key. */
  setEntityValue(entity: ObjectLiteral, value: unknown): void {
    const holder = this.embeddedMetadata?.ensureIn(entity) ?? entity;
    const key = this.nestedKey;
    if (key && value !== null && value !== undefined) {
      if (!isRecord(holder[this.propertyName])) holder[this.propertyName] = {};
      key.setEntityValue(holder[this.propertyName], value);
    } else {
      holder[this.propertyName] = value;
    }
  }

  /** A partial entity that holds only `value`, where this column's value belongs. */
  createValueMap(value: unknown, useDatabaseName = false): ObjectLiteral {
    if (this.generationStrategy === "increment" && this.read === "int8" && value !== null) {
      value = this.entityMetadata.dataSource.settings.int8 === "string" ? String(value) : value;
    }
    const inner = this.nestedKey?.createValueMap(value) ?? value;
    return nest(this.holderPath, { [useDatabaseName ? this.databaseName : this.propertyName]: inner });
  }

  /** A partial entity that holds only this column's value in `entity`, if it has one. */
  getEntityValueMap(entity: ObjectLiteral): ObjectLiteral | undefined {
    const value: unknown = this.getEntityValue(entity);
    return value === undefined ? undefined : this.createValueMap(value);
  }

  compareEntityValue(entity: ObjectLiteral, value: unknown): boolean {
    return sameValue(this.getEntityValue(entity), value);
  }
}

function enumMembers(given: ColumnOptions["enum"]): (string | number)[] | undefined {
  if (given === undefined || Array.isArray(given)) return given as (string | number)[] | undefined;
  // A numeric TypeScript enum also maps each number back to its name.
  return Object.entries(given as Record<string, string | number>)
    .filter(([name, member]) => typeof member !== "function" && Number.isNaN(Number(name)))
    .map(([, member]) => member);
}
