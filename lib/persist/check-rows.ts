import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import { type Members, membersOf } from "../find/members";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import { isDerived } from "./assignments";
import { MustBeEntityError } from "./errors";
import { isPlain } from "./values";

export function checkRows(rows: readonly unknown[], operation: string): void {
  for (const row of rows) if (!isRecord(row)) throw new MustBeEntityError(operation, row);
}

function checkProperties(members: Members, item: ObjectLiteral): void {
  for (const name in item) {
    const member = members.get(name);
    if (!member && item[name] !== undefined && !isDerived(members, name)) members.refuse(name);
    if (member?.embedded && isPlain(item[name])) checkProperties(member.embedded, item[name]);
  }
}

/** In a batch, a plain object must have no property that its entity lacks. An instance may have unstored fields. */
export function checkItems(metadata: EntityMetadata, items: readonly ObjectLiteral[], method: string): void {
  if (!Array.isArray(items))
    throw new InvalidValueError(`${method} takes an array, not ${describeType(items)}.`);
  checkRows(items, method);
  const members = membersOf(metadata);
  for (const item of items) if (isPlain(item)) checkProperties(members, item);
}
