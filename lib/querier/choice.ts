import { DeleteWithoutConditionsError } from "../errors/input-errors";
import { Find } from "../find/find";
import type { FindManyInput } from "../find/options";
import type { Filter } from "../find/where-filter";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { Slots } from "../query/slots";
import { checkQuery, countOf, filterOf, SEARCH_KEYS } from "./query";

/** The rows that a write is for. */
export interface Choice {
  readonly filter: (slots: Slots) => Filter | undefined;
  readonly page?: Pick<FindManyInput, "order" | "skip" | "take">;
  readonly withDeleted?: boolean;
}

export function choiceOf(
  metadata: EntityMetadata,
  query: ObjectLiteral,
  { all, withDeleted }: { all?: boolean; withDeleted?: boolean },
): Choice {
  checkQuery(query, SEARCH_KEYS);
  const filter = (slots: Slots): Filter | undefined => filterOf(metadata, query, slots);
  if (all !== true && !filter(new Slots())) {
    throw new DeleteWithoutConditionsError(
      `This write has no condition, so it would reach every ${metadata.name}. Pass { all: true } if that is meant.`,
    );
  }
  const page = { order: query.$sort, skip: countOf(query, "$skip"), take: countOf(query, "$limit") };
  return {
    filter,
    withDeleted,
    page: Object.values(page).some((part) => part !== undefined) ? page : undefined,
  };
}

/** Reads `columns` of the chosen rows, which stay as they are until the open transaction ends. */
export function readKeys(
  manager: BaseManager,
  metadata: EntityMetadata,
  { filter, page, withDeleted }: Choice,
  columns: readonly ColumnMetadata[],
): Promise<ObjectLiteral[]> {
  const select = columns.map((column) => column.propertyPath);
  const options = {
    ...page,
    select,
    withDeleted,
    loadEagerRelations: false,
    lock: "PESSIMISTIC_WRITE",
  } as const;
  return new Find(manager, metadata, options, { plain: true, filter }).many();
}
