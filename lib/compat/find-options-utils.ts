import type { SelectQueryBuilder } from "../builder/select-query-builder";
import type { FindManyOptions, FindOneOptions } from "../find/options";
import type { EntityMetadata } from "../metadata/entity-metadata";

const FIND_ONE_KEYS = [
  "select",
  "where",
  "relations",
  "order",
  "cache",
  "lock",
  "withDeleted",
  "loadRelationIds",
  "loadEagerRelations",
  "relationLoadStrategy",
  "comment",
  "transaction",
];

function hasAny(options: any, keys: readonly string[]): boolean {
  return keys.some((key) => options?.[key] !== undefined);
}

/** The part of TypeORM's `FindOptionsUtils` that libraries call. */
export const FindOptionsUtils = {
  isFindOneOptions<Entity = any>(options: unknown): options is FindOneOptions<Entity> {
    return hasAny(options, FIND_ONE_KEYS);
  },

  isFindManyOptions<Entity = any>(options: unknown): options is FindManyOptions<Entity> {
    return hasAny(options, [...FIND_ONE_KEYS, "skip", "take"]);
  },

  /** Joins and selects the eager relations of the entity at `alias`, and theirs in turn. */
  joinEagerRelations(builder: SelectQueryBuilder<any>, alias: string, metadata: EntityMetadata): void {
    for (const { propertyPath, inverseEntityMetadata } of metadata.eagerRelations) {
      const joined = `${alias}_${propertyPath.replaceAll(".", "_")}`;
      builder.leftJoinAndSelect(`${alias}.${propertyPath}`, joined);
      FindOptionsUtils.joinEagerRelations(builder, joined, inverseEntityMetadata);
    }
  },
};
