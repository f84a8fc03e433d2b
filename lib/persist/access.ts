import { generate, literal } from "../engine/generate";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { objectAt } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";

/** Reads and writes the property that bears a column's name, making any embedded on the way to write it. */
export interface Access {
  readonly get: (entity: ObjectLiteral) => unknown;
  readonly set: (entity: ObjectLiteral, value: unknown) => void;
}

const accesses = new WeakMap<ColumnMetadata, Access>();
let made = 0;

/**
 * One function for all columns would meet every class and name, and V8 then looks each access up anew. That took a
 * quarter of a large insert's time on the JavaScript thread.
 */
export function accessOf(column: ColumnMetadata): Access {
  let access = accesses.get(column);
  if (!access) accesses.set(column, (access = compile(column) ?? interpret(column)));
  return access;
}

function compile({ embeddedMetadata, propertyName }: ColumnMetadata): Access | undefined {
  const property = `entity[${literal(propertyName)}]`;
  // The number keeps V8 from sharing what it learns between the `id`s of different entities.
  const source = `/*${made++}*/return{get:(entity)=>${property},set:(entity,value)=>{${property}=value}}`;
  return embeddedMetadata ? undefined : generate<Access>(source);
}

function interpret({ embeddedMetadata, holderPath, propertyName }: ColumnMetadata): Access {
  return {
    get: (entity) => objectAt(entity, holderPath)?.[propertyName],
    set: (entity, value) => void ((embeddedMetadata?.ensureIn(entity) ?? entity)[propertyName] = value),
  };
}
