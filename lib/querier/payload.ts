import { describeType } from "../errors/describe";
import { InvalidValueError, UnsupportedFeatureError } from "../errors/input-errors";
import { membersOf } from "../find/members";
import type { EmbeddedMetadata } from "../metadata/embedded-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";

const JSON_UPDATES = ["$set", "$merge", "$unset", "$push", "$pull"];

/** A copy to write, which receives the generated values. Unknown fields are refused. */
export function rowOf(metadata: EntityMetadata, payload: unknown): ObjectLiteral {
  if (!isRecord(payload))
    throw new InvalidValueError(`A ${metadata.name} to write is an object, not ${describeType(payload)}.`);
  const members = membersOf(metadata);
  for (const name in payload) {
    const member = members.get(name);
    if (!member && !metadata.relationIds.some((id) => id.propertyName === name)) members.refuse(name);
    // Storing the operator in place of the document would lose the document.
    const value: unknown = payload[name];
    const operator = member?.column && isRecord(value) && JSON_UPDATES.find((key) => key in value);
    if (operator)
      throw new UnsupportedFeatureError(
        `"${operator}" on ${members.label(name)} is not supported. Give the whole value, or SQL.`,
      );
  }
  return copyOf(payload, metadata.embeddeds);
}

function copyOf(object: ObjectLiteral, embeddeds: readonly EmbeddedMetadata[]): ObjectLiteral {
  const copy = { ...object };
  for (const { propertyName: name, embeddeds: inner } of embeddeds) {
    if (isRecord(copy[name])) copy[name] = copyOf(copy[name], inner);
  }
  return copy;
}

export function rowsOf(metadata: EntityMetadata, payloads: unknown): ObjectLiteral[] {
  if (Array.isArray(payloads)) return Array.from(payloads, (payload) => rowOf(metadata, payload));
  throw new InvalidValueError(`Expected an array of ${metadata.name}, not ${describeType(payloads)}.`);
}
