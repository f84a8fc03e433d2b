import { describeType } from "../errors/describe";
import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { deeper, type Members, membersOf } from "../find/members";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { bind, isPlain, isSql } from "./values";

/** The columns that a partial entity sets, each with its bound value or `SqlValue`. */
export function readAssignments(
  metadata: EntityMetadata,
  values: ObjectLiteral,
): Map<ColumnMetadata, unknown> {
  const reader = new AssignmentReader();
  reader.object(membersOf(metadata), values, 0);
  return reader.assigned;
}

class AssignmentReader {
  readonly assigned = new Map<ColumnMetadata, unknown>();

  object(members: Members, values: ObjectLiteral, depth: number): void {
    for (const name of Object.keys(values)) {
      const value: unknown = values[name];
      const member = members.get(name) ?? lazyStorage(members, name);
      if (!member) {
        if (value !== undefined && !isDerived(members, name)) members.refuse(name);
      } else if (value === undefined) continue;
      else if (member.relation) this.relation(member.relation, value);
      else if (member.column) {
        // Where both are given, the related entity wins over its foreign key, as in `save`.
        if ((this.assigned.get(member.column) ?? null) === null) this.column(member.column, value);
      } else if (value === null) {
        for (const column of member.embedded!.embedded!.columnsFromTree) this.column(column, null);
      } else if (isRecord(value) && !isSql(value))
        this.object(member.embedded!, value, deeper(depth, "values"));
      else
        throw new InvalidValueError(
          `${members.label(name)} is an embedded object, not ${describeType(value)}.`,
        );
    }
  }

  private column(column: ColumnMetadata, value: unknown): void {
    if (!column.isUpdate || column.asExpression) return;
    const bound = bind(column, value);
    if (bound !== undefined) this.assigned.set(column, bound);
  }

  private relation(relation: RelationMetadata, value: unknown): void {
    if (!relation.isWithJoinColumn) {
      if (value === null || (Array.isArray(value) && value.length === 0)) return;
      throw new InvalidQueryError(
        `${relation.label} is kept in another table, so an update cannot set it. Use save.`,
      );
    }
    // `{ id: undefined }` says as little as undefined does.
    if (isRecord(value) && !isSql(value) && !hasValues(value)) return;
    const { joinColumns } = relation;
    for (const column of joinColumns) {
      const key = column.referencedColumn!;
      const holds = isRecord(value) && !isSql(value);
      const id: unknown = holds ? key.getEntityValue(value) : value;
      if (id === undefined && key.transformer) this.column(column, value);
      else if (id === undefined || (!holds && id !== null && joinColumns.length > 1)) {
        throw new InvalidValueError(`The value of ${relation.label} lacks its "${key.propertyPath}".`);
      } else if (id !== null || !this.assigned.has(column)) this.column(column, id);
    }
  }
}

/** An instance of a class may keep its values behind accessors. */
function hasValues(object: ObjectLiteral): boolean {
  return !isPlain(object) || Object.values(object).some((value) => value !== undefined);
}

function lazyStorage(members: Members, name: string): ReturnType<Members["get"]> {
  const member = name.startsWith("__") ? members.get(name.slice(2, -2)) : undefined;
  return member?.relation?.storageName === name ? member : undefined;
}

/** A property that loading gives an entity, but that no write takes. */
export function isDerived({ metadata }: Members, name: string): boolean {
  return (
    metadata.relationIds.some((id) => id.propertyName === name) ||
    metadata.lazyRelations.some(({ propertyName }) => name.endsWith(`_${propertyName}__`))
  );
}
