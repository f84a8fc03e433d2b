import { DeleteWithoutConditionsError, InvalidValueError } from "../errors/input-errors";
import { compileWhere, readIds, type WhereOptions } from "../find/where";
import { conditionOf } from "../find/where-condition";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { Expr } from "../query/form";
import { Slots } from "../query/slots";

/** The start of a request to the update or delete pipeline. */
export interface Picked {
  target: EntityMetadata;
  slots: Slots;
  where: Expr;
}

const FOR_WRITE: WhereOptions = { forWrite: true };

/** An entity's unset properties are no mistake. Its nulls match nothing, as in TypeORM. */
const FOR_ENTITY: WhereOptions = { forWrite: true, null: "no-match", undefined: "ignore" };

function isMissing(value: unknown): boolean {
  return value === undefined || value === null || value === "";
}

export function pickByIds(target: EntityMetadata, ids: readonly unknown[], method: string): Picked {
  const at = ids.findIndex((id) => id === undefined || id === null);
  if (at >= 0)
    throw new InvalidValueError(
      `The id at index ${at} of the list given to ${method} is ${String(ids[at])}.`,
    );
  const slots = new Slots();
  return { target, slots, where: conditionOf(readIds(target, ids, slots), null) };
}

/** Reads an id, a list of ids or a filter. One that would pick every row is refused. */
export function pick(target: EntityMetadata, criteria: unknown, method: string): Picked {
  const list: unknown[] = Array.isArray(criteria) ? criteria : [criteria];
  const isFilter = (one: unknown): boolean => isRecord(one) || Array.isArray(one);
  const filters = list.filter(isFilter).length;
  if (filters === 0 && !list.every(isMissing)) return pickByIds(target, list, method);
  if (filters > 0 && filters === list.length) {
    const isEntity = (one: unknown): boolean =>
      typeof target.target === "function" && one instanceof target.target;
    const slots = new Slots();
    const where = compileWhere(target, null, criteria, slots, list.every(isEntity) ? FOR_ENTITY : FOR_WRITE);
    if (where) return { target, slots, where };
  }
  const advice =
    filters > 0 && filters < list.length
      ? "A list holds either ids or filters."
      : "To write every row, use updateAll or deleteAll.";
  throw new DeleteWithoutConditionsError(
    `Empty criteria(s) are not allowed for the ${method} method. ${advice}`,
  );
}
