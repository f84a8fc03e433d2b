/** Options with several spellings, brought to one. Decorators and schemas share them. */
import type { InheritanceMetadataArgs, JoinTableMetadataArgs, PropertyArgs } from "../args";
import type { InheritanceOptions, JoinTableMultipleColumnsOptions, JoinTableOptions } from "../options";
import type { Target } from "../types";

export function inheritanceArgs(target: Target, { column }: InheritanceOptions): InheritanceMetadataArgs {
  return { target, pattern: "STI", column: typeof column === "string" ? { name: column } : column };
}

export function joinTableArgs(
  property: PropertyArgs,
  { joinColumn, inverseJoinColumn, ...options }: JoinTableOptions & JoinTableMultipleColumnsOptions,
): JoinTableMetadataArgs {
  return {
    ...options,
    ...property,
    joinColumns: joinColumn ? [joinColumn] : options.joinColumns,
    inverseJoinColumns: inverseJoinColumn ? [inverseJoinColumn] : options.inverseJoinColumns,
  };
}
