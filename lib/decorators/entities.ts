import { getMetadataArgsStorage } from "../metadata/args-storage";
import { inheritanceArgs } from "../metadata/builder/spellings";
import type { EntityOptions, InheritanceOptions, ViewEntityOptions } from "../metadata/options";
import { type EntityDecorator, onClass } from "./decorator";

function named<Options extends { name?: string }>(
  first?: string | Options,
  second?: Options,
): Partial<Options> {
  return typeof first === "object" ? first : { ...second!, name: first ?? second?.name };
}

/** Maps a class to a table. */
export function Entity(options?: EntityOptions): EntityDecorator;
export function Entity(name?: string, options?: EntityOptions): EntityDecorator;
export function Entity(first?: string | EntityOptions, second?: EntityOptions): EntityDecorator {
  return onClass((target) =>
    getMetadataArgsStorage().tables.push({ ...named(first, second), target, type: "regular" }),
  );
}

/** Maps a class to a view. Its properties are `@ViewColumn`s. */
export function ViewEntity(options?: ViewEntityOptions): EntityDecorator;
export function ViewEntity(name?: string, options?: ViewEntityOptions): EntityDecorator;
export function ViewEntity(first?: string | ViewEntityOptions, second?: ViewEntityOptions): EntityDecorator {
  const { dependsOn, ...options } = named(first, second);
  return onClass((target) =>
    getMetadataArgsStorage().tables.push({
      ...options,
      target,
      type: "view",
      dependsOn: dependsOn && new Set(dependsOn),
    }),
  );
}

/** Keeps the entity's `@ChildEntity` subclasses in its table, with a column that tells their rows apart. */
export function TableInheritance(options: InheritanceOptions = {}): EntityDecorator {
  return onClass((target) => getMetadataArgsStorage().inheritances.push(inheritanceArgs(target, options)));
}

/** A subclass in its parent's table. Its rows hold `discriminatorValue`, by default the class's name. */
export function ChildEntity(discriminatorValue?: unknown): EntityDecorator {
  return onClass((target) => {
    const storage = getMetadataArgsStorage();
    storage.tables.push({ target, type: "entity-child" });
    if (discriminatorValue !== undefined)
      storage.discriminatorValues.push({ target, value: discriminatorValue });
  });
}

/** All tenants share the entity's rows. */
export function NonTenantEntity(): EntityDecorator {
  return onClass((target) => getMetadataArgsStorage().tenantExemptions.push({ target }));
}
