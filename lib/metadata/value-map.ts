import type { ColumnMetadata } from "./column-metadata";
import type { ObjectLiteral } from "./types";

/** A plain partial entity with just the values of `columns`. Undefined if one of them is missing or null. */
export function valueMap(
  entity: ObjectLiteral,
  columns: readonly ColumnMetadata[],
): ObjectLiteral | undefined {
  const map: ObjectLiteral = {};
  for (const column of columns) {
    const value: unknown = column.getEntityValue(entity);
    if (value === undefined || value === null) return undefined;
    place(map, column, value);
  }
  return map;
}

function place(map: ObjectLiteral, column: ColumnMetadata, value: unknown): void {
  let holder = map;
  for (const name of column.holderPath) holder = holder[name] ??= {};
  if (column.nestedKey) {
    place((holder[column.propertyName] ??= {}), column.nestedKey, value);
  } else {
    holder[column.propertyName] = value;
  }
}
