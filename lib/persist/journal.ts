import type { ColumnMetadata } from "../metadata/column-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { type Access, accessOf } from "./access";

/** Remembers what was put on entities, to take it back if the rows are rolled back. */
export class Journal {
  /** Flat, so that an entry costs no object: how to set the property, on what, and to which value. */
  private readonly entries: unknown[] = [];

  /** Call before setting the property. */
  note(access: Access, entity: ObjectLiteral): void {
    this.entries.push(access, entity, access.get(entity));
  }

  set(entity: ObjectLiteral, column: ColumnMetadata, value: unknown): void {
    const access = accessOf(column);
    this.note(access, entity);
    access.set(entity, value);
  }

  setRelation(entity: ObjectLiteral, relation: RelationMetadata, value: unknown): void {
    this.note(
      { get: (holder) => relation.getEntityValue(holder), set: relation.setEntityValue.bind(relation) },
      entity,
    );
    relation.setEntityValue(entity, value);
  }

  undo(): void {
    const { entries } = this;
    while (entries.length > 0) {
      const [access, entity, value] = entries.splice(-3) as [Access, ObjectLiteral, unknown];
      access.set(entity, value);
    }
  }
}
