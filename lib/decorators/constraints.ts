import { getMetadataArgsStorage } from "../metadata/args-storage";
import type { ExclusionOptions, ForeignKeyOptions, IndexOptions, UniqueOptions } from "../metadata/options";
import type { PropertyList, PropertyTypeFactory } from "../metadata/types";
import { type EntityDecorator, type MemberDecorator, onClassOrMember } from "./decorator";
import type { Related } from "./relations";

type Decorator = EntityDecorator & MemberDecorator;

function isOptions(argument: unknown): argument is object {
  return typeof argument === "object" && argument !== null && !Array.isArray(argument);
}

/** Each argument is known by its kind, whatever its place. On a property, that property is the only column. */
function keyed(list: "indices" | "uniques", given: unknown[], fixed?: IndexOptions): Decorator {
  const name = given.find((argument) => typeof argument === "string");
  const columns = given.find((argument) => Array.isArray(argument) || typeof argument === "function");
  return onClassOrMember((target, propertyName) =>
    getMetadataArgsStorage()[list].push({
      name,
      ...given.find(isOptions),
      ...fixed,
      target,
      columns: propertyName ? [propertyName] : (columns as PropertyList | undefined),
    }),
  );
}

/** An index on the decorated property, or on the listed properties of the decorated class. */
export function Index(options?: IndexOptions): Decorator;
export function Index(name: string, options?: IndexOptions): Decorator;
export function Index(properties: PropertyList, optionsOrName?: IndexOptions | string): Decorator;
export function Index(name: string, properties: PropertyList, options?: IndexOptions): Decorator;
export function Index(...given: unknown[]): Decorator {
  return keyed("indices", given);
}

/** The same as `@Index(properties, { unique: true })`. */
export function UniqueIndex(properties: PropertyList, name?: string): Decorator {
  return keyed("indices", [properties, name], { unique: true });
}

/** A unique constraint on the listed properties. */
export function Unique(properties: PropertyList, options?: UniqueOptions): Decorator;
export function Unique(name: string, properties: PropertyList, options?: UniqueOptions): Decorator;
export function Unique(...given: unknown[]): Decorator {
  return keyed("uniques", given);
}

function expressed(list: "checks" | "exclusions", given: unknown[]): Decorator {
  const [expression = "", name] = given.filter((argument) => typeof argument === "string").toReversed();
  return onClassOrMember((target) =>
    getMetadataArgsStorage()[list].push({ ...given.find(isOptions), target, name, expression }),
  );
}

/** A check constraint. The expression is SQL, with the columns' names in the database. */
export function Check(expression: string): Decorator;
export function Check(name: string, expression: string): Decorator;
export function Check(...given: unknown[]): Decorator {
  return expressed("checks", given);
}

/** A PostgreSQL exclusion constraint: `USING gist ("room" WITH =, "during" WITH &&)`. */
export function Exclusion(expression: string, options?: ExclusionOptions): Decorator;
export function Exclusion(name: string, expression: string, options?: ExclusionOptions): Decorator;
export function Exclusion(...given: unknown[]): Decorator {
  return expressed("exclusions", given);
}

/** A foreign key without a relation: on the decorated column, or on the listed properties of the decorated class. */
export function ForeignKey<T>(related: Related<T>, options?: ForeignKeyOptions): Decorator;
export function ForeignKey<T>(
  related: Related<T>,
  key: PropertyTypeFactory<T>,
  options?: ForeignKeyOptions,
): Decorator;
export function ForeignKey<T>(
  related: Related<T>,
  properties: readonly string[],
  referencedProperties: readonly string[],
  options?: ForeignKeyOptions,
): Decorator;
export function ForeignKey(type: Related<unknown>, ...given: unknown[]): Decorator {
  const [columnNames, referencedColumnNames] = given.filter((argument) => Array.isArray(argument));
  const inverseSide = given.find(
    (argument) => typeof argument === "string" || typeof argument === "function",
  );
  return onClassOrMember((target, propertyName) =>
    getMetadataArgsStorage().foreignKeys.push({
      ...given.find(isOptions),
      target,
      propertyName,
      type,
      columnNames,
      referencedColumnNames,
      inverseSide: inverseSide as PropertyTypeFactory<unknown> | undefined,
    }),
  );
}
