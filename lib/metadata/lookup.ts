import type { EntityMetadata } from "./entity-metadata";
import { isEntitySchema } from "./entity-schema";
import type { EntityTarget } from "./types";

/** A class is found by identity, never by its name, which a minifier may change or reuse. */
export function findMetadata(
  entities: readonly EntityMetadata[],
  target: EntityTarget<unknown>,
): EntityMetadata | undefined {
  if (typeof target === "function") return entities.find((entity) => entity.target === target);
  if (isEntitySchema(target)) return findMetadata(entities, target.options.target ?? target.options.name);
  const name = typeof target === "string" ? target : target?.name;
  if (typeof name !== "string") return undefined;
  return (
    entities.find((entity) => entity.name === name || entity.tableMetadataArgs.entityName === name) ??
    entities.find((entity) => entity.tablePath === name) ??
    entities.find((entity) => entity.tableName === name || entity.givenTableName === name)
  );
}
