/* oxlint-disable typescript/no-explicit-any -- applications rely on these types being as loose as TypeORM's */
import type { EntitySchema } from "./entity-schema";

export interface ObjectLiteral {
  [key: string]: any;
}

/** A class. `Function` lets abstract classes and constructors with parameters in. */
export type ObjectType<T> = { new (): T } | Function;

/** An entity's class, schema, name or table name. */
export type EntityTarget<Entity> =
  | ObjectType<Entity>
  | EntitySchema<Entity>
  | string
  | { type: Entity; name: string };

export type DeepPartial<T> =
  | T
  | (T extends (infer Item)[]
      ? DeepPartial<Item>[]
      : T extends Map<infer Key, infer Value>
        ? Map<DeepPartial<Key>, DeepPartial<Value>>
        : T extends Set<infer Member>
          ? Set<DeepPartial<Member>>
          : T extends object
            ? { [Key in keyof T]?: DeepPartial<T[Key]> }
            : T);

/** A list, or a module's exports. */
export type MixedList<T> = T[] | { [key: string]: T };

/** Hides a relation's class from emitted type metadata, so that ES modules may import each other. */
export type Relation<T> = T;

/** The names of the properties of `T` that hold a `Value`. */
export type PickKeysByType<T, Value> = string &
  keyof { [Key in keyof T as T[Key] extends Value ? Key : never]: T[Key] };

/** What a declaration belongs to: a class, or the name of a schema that has none. */
export type Target = Function | string;

export type OrderByCondition = {
  [path: string]: "ASC" | "DESC" | { order: "ASC" | "DESC"; nulls?: "NULLS FIRST" | "NULLS LAST" };
};

/** A property's name, or a function that picks it: `(post) => post.author`. */
export type PropertyTypeFactory<T> = string | ((object: T) => any);

/** Property names, or a function that picks them. */
export type PropertyList = string[] | ((object?: any) => any[] | { [key: string]: number });

export type RelationTypeInFunction = ((type?: any) => Function) | EntityTarget<any>;

export type RelationType = "one-to-one" | "one-to-many" | "many-to-one" | "many-to-many";
export type TableType = "regular" | "view" | "junction" | "closure" | "closure-junction" | "entity-child";
export type TreeType = "adjacency-list" | "closure-table" | "nested-set" | "materialized-path";
export type OnDeleteType = "RESTRICT" | "CASCADE" | "SET NULL" | "DEFAULT" | "NO ACTION";
export type OnUpdateType = OnDeleteType;
export type DeferrableType = "INITIALLY IMMEDIATE" | "INITIALLY DEFERRED";
export type TableIndexTypes = "btree" | "hash" | "gist" | "spgist" | "gin" | "brin";
export type OrphanedRowAction = "nullify" | "delete" | "soft-delete" | "disable";

export type EventListenerType =
  | "after-load"
  | `${"before" | "after"}-${"insert" | "update" | "remove" | "soft-remove" | "recover"}`;

export interface ValueTransformer {
  /** From the entity's value to the column's. */
  to(value: any): any;
  /** From the column's value to the entity's. */
  from(value: any): any;
}
