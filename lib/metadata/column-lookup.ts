/** Finds the columns that a declaration names. */
import { suggestion } from "../errors/describe";
import type { ColumnMetadata } from "./column-metadata";
import type { EmbeddedMetadata } from "./embedded-metadata";
import type { EntityMetadata } from "./entity-metadata";
import { InvalidEntityError } from "./errors";
import { objectAt } from "./objects";
import type { ObjectLiteral, PropertyList } from "./types";

/** Where a declaration stands. Its names are relative to the embedded, if there is one. */
export interface Place {
  entityMetadata: EntityMetadata;
  embeddedMetadata?: EmbeddedMetadata;
}

export function pathIn({ embeddedMetadata }: Place, name: string): string {
  return embeddedMetadata ? `${embeddedMetadata.propertyPath}.${name}` : name;
}

/** What a function that picks properties is given. */
export function propertiesIn({ entityMetadata, embeddedMetadata }: Place): ObjectLiteral | undefined {
  return objectAt(entityMetadata.propertiesMap, embeddedMetadata?.parentPropertyNames ?? []);
}

export function columnNamed(entity: EntityMetadata, name: string, subject: string): ColumnMetadata {
  const column =
    entity.columns.find(({ propertyPath }) => propertyPath === name) ??
    entity.findColumnWithPropertyName(name) ??
    entity.findColumnWithDatabaseName(name);
  if (column) return column;
  const known = entity.columns.map(({ propertyPath }) => propertyPath);
  throw new InvalidEntityError(
    `${subject} refers to "${name}", which is not a column of ${entity.name}.${suggestion(name, known)}`,
  );
}

/** A relation stands for its join columns. */
export function columnsNamed(place: Place, list: PropertyList | undefined, kind: string): ColumnMetadata[] {
  const entity = place.entityMetadata;
  const subject = `${kind} of ${entity.name}`;
  const picked = typeof list === "function" ? list(propertiesIn(place)) : (list ?? []);
  const arePaths = typeof list === "function" && Array.isArray(picked);
  const names: unknown[] = Array.isArray(picked) ? picked : Object.keys(picked);
  if (names.length === 0) throw new InvalidEntityError(`${subject} names no columns.`);
  return names.flatMap((name) => {
    const path = arePaths ? String(name) : pathIn(place, String(name).trim());
    const relation = entity.relations.find((candidate) => candidate.propertyPath === path);
    return relation?.isWithJoinColumn ? relation.joinColumns : columnNamed(entity, path, subject);
  });
}
