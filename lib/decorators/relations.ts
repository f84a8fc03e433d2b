/* oxlint-disable typescript/no-explicit-any -- applications rely on these types being as loose as TypeORM's */
import type { RelationIdFilter, RelationMetadataArgs } from "../metadata/args";
import { getMetadataArgsStorage } from "../metadata/args-storage";
import { joinTableArgs } from "../metadata/builder/spellings";
import type {
  ClosureTreeOptions,
  JoinColumnOptions,
  JoinTableMultipleColumnsOptions,
  JoinTableOptions,
  RelationColumnOptions,
  RelationOptions,
} from "../metadata/options";
import type { ObjectType, PropertyTypeFactory, RelationType, TreeType } from "../metadata/types";
import { type EntityDecorator, type MemberDecorator, onClass, onMember } from "./decorator";

/** The other entity: its name, or a function that returns its class. */
export type Related<T> = string | ((type?: any) => ObjectType<T>);

export interface RelationDecorator {
  <T>(related: Related<T>, options?: RelationOptions): MemberDecorator;
  <T>(related: Related<T>, inverseSide?: PropertyTypeFactory<T>, options?: RelationOptions): MemberDecorator;
}

type Shape = Omit<RelationMetadataArgs, "target" | "propertyName" | "isLazy" | "type">;

/** With no `related`, the relation leads to the class that declares it. */
function relation(related: Related<unknown> | undefined, shape: Shape): MemberDecorator {
  return onMember((property, recordedType) =>
    getMetadataArgsStorage().relations.push({
      ...property,
      ...shape,
      type: related ?? (() => property.target as Function),
      isLazy: shape.options.lazy ?? recordedType?.name === "Promise",
    }),
  );
}

function relationDecorator(relationType: RelationType): RelationDecorator {
  return (
    related: Related<unknown>,
    second?: PropertyTypeFactory<any> | RelationOptions,
    third?: RelationOptions,
  ) => {
    const [inverseSideProperty, options = {}] =
      typeof second === "object" ? [undefined, second ?? third] : [second, third];
    return relation(related ?? "", { relationType, inverseSideProperty, options });
  };
}

/** Many of these rows refer to one other. This table has the foreign key. */
export const ManyToOne: RelationDecorator = relationDecorator("many-to-one");

/** The other side of a `@ManyToOne`. */
export const OneToMany: RelationDecorator = relationDecorator("one-to-many");

/** The side with `@JoinColumn` has the foreign key, which is unique. */
export const OneToOne: RelationDecorator = relationDecorator("one-to-one");

/** The side with `@JoinTable` declares the junction table. */
export const ManyToMany: RelationDecorator = relationDecorator("many-to-many");

/** Marks the owning side of a one-to-one relation, and names a foreign key's columns. */
export function JoinColumn(options: JoinColumnOptions | JoinColumnOptions[] = {}): MemberDecorator {
  return onMember((property) => {
    for (const column of [options].flat())
      getMetadataArgsStorage().joinColumns.push({ ...column, ...property });
  });
}

/** A `@JoinColumn` whose key is also a property, with no `@Column` of its own: `authorId` beside `author`. */
export function RelationColumn({
  name,
  referencedColumn,
  ...column
}: RelationColumnOptions = {}): MemberDecorator {
  return onMember((property) =>
    getMetadataArgsStorage().joinColumns.push({
      ...property,
      name,
      referencedColumnName: referencedColumn,
      column,
    }),
  );
}

/** Marks the owning side of a many-to-many relation, and names the junction's table and columns. */
export function JoinTable(options: JoinTableOptions | JoinTableMultipleColumnsOptions = {}): MemberDecorator {
  return onMember((property) => getMetadataArgsStorage().joinTables.push(joinTableArgs(property, options)));
}

/** A read-only property that holds the id, or ids, of a relation. */
export function RelationId<T>(
  of: PropertyTypeFactory<T>,
  alias?: string,
  queryBuilderFactory?: RelationIdFilter,
): MemberDecorator {
  return onMember((property) =>
    getMetadataArgsStorage().relationIds.push({ ...property, relation: of, alias, queryBuilderFactory }),
  );
}

/** Stores the entity as a tree, for `TreeRepository`. */
export function Tree(type: TreeType, options?: ClosureTreeOptions): EntityDecorator {
  return onClass((target) => getMetadataArgsStorage().trees.push({ target, type, options }));
}

export function TreeParent(options: Pick<RelationOptions, "onDelete" | "lazy"> = {}): MemberDecorator {
  return relation(undefined, { relationType: "many-to-one", isTreeParent: true, options });
}

export function TreeChildren(options: Pick<RelationOptions, "cascade" | "lazy"> = {}): MemberDecorator {
  return relation(undefined, { relationType: "one-to-many", isTreeChildren: true, options });
}
