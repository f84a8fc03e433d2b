/** The querier's decorators. They fill the same store as those of the main entry, so the two kinds mix. */
import { type EntityDecorator, type MemberDecorator, onMember } from "../decorators/decorator";
import { Entity as MainEntity } from "../decorators/entities";
import { checkOptionNames } from "../errors/input-errors";
import type { ColumnMetadataArgs, PropertyArgs, ValueMakers } from "../metadata/args";
import { getMetadataArgsStorage } from "../metadata/args-storage";
import type { ColumnType } from "../metadata/column-types";
import { InvalidEntityError } from "../metadata/errors";
import type { CascadeOption, ColumnOptions, EntityOptions } from "../metadata/options";
import type { ObjectType, OnDeleteType, RelationType } from "../metadata/types";
import type { RawSql } from "./raw";

export interface FieldOptions
  extends
    Pick<
      ColumnOptions,
      "name" | "length" | "precision" | "scale" | "unique" | "comment" | "enum" | "transformer"
    >,
    Omit<ValueMakers, "onDelete"> {
  /** `String`, `Number`, `Boolean`, `Date`, `BigInt`, or a column type. */
  type?: ColumnType;
  /** The column's type, where `type` gives only the property's. */
  columnType?: ColumnType;
  /** True by default, except for an id. */
  nullable?: boolean;
  /** A value, or a function that returns SQL. */
  defaultValue?: unknown;
  /** True by default for a numeric id with no `onInsert`. */
  autoIncrement?: boolean;
  /** Indexes the column. A string names the index. */
  index?: boolean | string;
  /** Makes the column a foreign key. */
  references?: () => Function;
  /** False leaves the field out of updates. */
  updatable?: boolean;
  /** False leaves the field out of results unless `$select` asks for it. */
  eager?: boolean;
  /** A read-only field that is not in the table: its SQL, or a function from the table's alias to that. */
  virtual?: RawSql | ((alias: string) => string);
  /** Deleting sets this field, to the time or to what the function returns, and keeps the row. */
  softDelete?: boolean | (() => unknown);
  /** With `references`, the foreign key's action. A function is the same as `softDelete`. */
  onDelete?: OnDeleteType | (() => unknown);
}

const FIELD_OPTIONS = new Set(
  `name length precision scale unique comment enum transformer onInsert onUpdate type columnType nullable defaultValue
  autoIncrement index references updatable eager virtual softDelete onDelete`.split(/\s+/),
);

export interface RelationOptions<Other> {
  /** Needed for a list, and wherever the compiler records no types. */
  entity?: () => ObjectType<Other>;
  /** The relation, or the foreign key field, on the other entity. */
  mappedBy?: string | ((other: Record<keyof Other, string>) => string);
  /** The entity that links the two sides of a many-to-many relation. */
  through?: () => Function;
  /** The fields that link the two entities. With `through`, `local` is its field for this side, then for the other. */
  references?: { local: string; foreign: string }[];
  /** "persist" writes related rows with their entity, and "delete" deletes those that belong to it. True does both. */
  cascade?: boolean | "persist" | "delete";
  onDelete?: OnDeleteType;
  onUpdate?: OnDeleteType;
}

const RELATION_OPTIONS = new Set([
  "entity",
  "mappedBy",
  "through",
  "references",
  "cascade",
  "onDelete",
  "onUpdate",
]);

/** Maps a class to a table. With `softDelete`, one of its fields must have `softDelete` or `onDelete`. */
export function Entity({
  softDelete,
  ...options
}: EntityOptions & { softDelete?: boolean } = {}): EntityDecorator {
  return MainEntity({ ...options, softDelete } as EntityOptions);
}

/** A primary key. */
export function Id(options: FieldOptions = {}): MemberDecorator {
  return onMember((property, recordedType) => declareField(property, options, recordedType, true));
}

/** A column. */
export function Field(options: FieldOptions = {}): MemberDecorator {
  return onMember((property, recordedType) => declareField(property, options, recordedType, false));
}

function declareField(
  property: PropertyArgs,
  field: FieldOptions,
  recorded: Function | undefined,
  primary: boolean,
): void {
  checkOptionNames(field, FIELD_OPTIONS, `the field ${labelOf(property)}`);
  const { columns, indices, foreignKeys } = getMetadataArgsStorage();
  const {
    name,
    length,
    precision,
    scale,
    unique,
    comment,
    transformer,
    index,
    references,
    onDelete,
    virtual,
  } = field;
  const held = field.type ?? (recorded as ColumnType | undefined);
  const generated = field.autoIncrement ?? (primary && held === Number && !field.onInsert && !references);
  const deletes = typeof onDelete === "function" ? onDelete : field.softDelete;
  const options: ColumnOptions = {
    name,
    length,
    precision,
    scale,
    unique,
    comment,
    transformer,
    primary,
    generated,
    type:
      field.columnType ?? (references ? undefined : held === Number ? numberType(field, generated) : held),
    enum: field.enum,
    nullable: field.nullable ?? !primary,
    default: field.defaultValue,
    update: field.updatable,
    select: field.eager,
    query: typeof virtual === "object" ? () => virtual.text : virtual,
  };
  const makers = {
    onInsert: field.onInsert,
    onUpdate: field.onUpdate,
    onDelete: typeof deletes === "function" ? deletes : deletes && held === Number ? Date.now : undefined,
  };
  const mode: ColumnMetadataArgs["mode"] = virtual ? "virtual-property" : deletes ? "deleteDate" : "regular";
  columns.push({
    ...property,
    mode,
    options,
    makers,
    read: held === Number && !references ? "number" : undefined,
  });
  const { target, propertyName } = property;
  if (index) indices.push({ target, name: index === true ? undefined : index, columns: [propertyName] });
  if (references) {
    foreignKeys.push({
      ...property,
      type: references,
      onDelete: typeof onDelete === "string" ? onDelete : undefined,
    });
  }
}

/** A number is often a time in milliseconds, which 32 bits cannot hold. */
function numberType({ precision, scale }: FieldOptions, generated: boolean): ColumnType {
  if (generated) return Number;
  return precision === undefined && scale === undefined ? "bigint" : "decimal";
}

function labelOf({ target, propertyName }: PropertyArgs): string {
  return `${(target as Function).name}.${propertyName}`;
}

type RelationDecorator = <Other>(options?: RelationOptions<Other>) => MemberDecorator;

function relationDecorator(relationType: RelationType): RelationDecorator {
  return (options = {}) =>
    onMember((property, recorded) => declareRelation(property, relationType, options, recorded));
}

function declareRelation<Other>(
  property: PropertyArgs,
  kind: RelationType,
  given: RelationOptions<Other>,
  recorded: Function | undefined,
): void {
  checkOptionNames(given, RELATION_OPTIONS, `the relation ${labelOf(property)}`);
  const { relations, joinColumns, joinTables } = getMetadataArgsStorage();
  const { entity, through, references = [], onDelete, onUpdate } = given;
  if (!entity && (!recorded || recorded === Object || recorded === Array)) {
    throw new InvalidEntityError(
      `The relation ${labelOf(property)} needs its class, as entity: () => Other.`,
    );
  }
  const relationType = through ? "many-to-many" : kind;
  const mappedBy = given.mappedBy ?? (relationType === "one-to-many" ? references[0]?.foreign : undefined);
  const hasKey = relationType === "many-to-one" || (relationType === "one-to-one" && !mappedBy);
  const ownsRows = !hasKey && relationType !== "many-to-many";
  const fkProperty = hasKey && references.length === 0 ? `${property.propertyName}Id` : undefined;
  relations.push({
    ...property,
    relationType,
    type: entity ?? (() => recorded!),
    inverseSideProperty: mappedBy,
    isLazy: false,
    options: { cascade: cascadeOf(given.cascade, ownsRows), onDelete, onUpdate, fkProperty },
    through: through && { type: through, properties: references.map(({ local }) => local) },
  });
  for (const { local, foreign } of hasKey ? references : []) {
    joinColumns.push({ ...property, referencedColumnName: foreign, column: { propertyName: local } });
  }
  if (relationType === "many-to-many" && !through && !mappedBy) joinTables.push(property);
}

/** A delete never reaches a row that others may refer to as well. */
function cascadeOf(given: RelationOptions<unknown>["cascade"], ownsRows: boolean): CascadeOption {
  return [
    ...(given === true || given === "persist" ? (["insert", "update"] as const) : []),
    ...((given === true || given === "delete") && ownsRows ? (["remove", "soft-remove"] as const) : []),
  ];
}

/** Gives the entity a field for the foreign key: `creatorId` beside `creator`. */
export const ManyToOne: RelationDecorator = relationDecorator("many-to-one");

/** The side without `mappedBy` has the foreign key. */
export const OneToOne: RelationDecorator = relationDecorator("one-to-one");

export const OneToMany: RelationDecorator = relationDecorator("one-to-many");

/** With neither `through` nor `mappedBy`, the junction is a table that no class declares. */
export const ManyToMany: RelationDecorator = relationDecorator("many-to-many");
