import { describeType } from "../errors/describe";
import { EntityPropertyNotFoundError, InvalidQueryError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EmbeddedMetadata } from "../metadata/embedded-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";

/** How far options may nest. This is also what stops an object that contains itself. */
const MAX_DEPTH = 32;

/** What a property name stands for. A foreign key can be a relation and a column under one name. */
export interface Member {
  column: ColumnMetadata | undefined;
  relation: RelationMetadata | undefined;
  embedded: Members | undefined;
}

/** The properties of an entity, or of one of its embeddeds, by name and by dotted path. */
export class Members extends Map<string, Member> {
  private readonly prefix: string;

  constructor(
    readonly metadata: EntityMetadata,
    readonly embedded?: EmbeddedMetadata,
  ) {
    super();
    this.prefix = embedded ? `${embedded.propertyPath}.` : "";
    for (const column of metadata.columns) {
      const member = this.entry(column.propertyPath);
      if (member) member.column ??= column;
    }
    for (const inner of metadata.allEmbeddeds) {
      const member = this.entry(inner.propertyPath);
      if (member) member.embedded ??= new Members(metadata, inner);
    }
    for (const relation of metadata.relations) {
      const member = this.entry(relation.propertyPath);
      if (member) member.relation ??= relation;
    }
    // `depotId` reaches the foreign key of `depot`, whether or not it is declared.
    for (const { propertyPath, joinColumns } of metadata.relationsWithJoinColumns) {
      const member = joinColumns.length === 1 ? this.entry(`${propertyPath}Id`) : undefined;
      if (member && !member.relation && !member.embedded) member.column ??= joinColumns[0];
    }
  }

  require(name: string): Member {
    return this.get(name) ?? this.refuse(name);
  }

  refuse(name: string): never {
    // For a relation that no side owns, this throws the real reason.
    this.metadata.findRelationWithPropertyPath(this.prefix + name);
    throw new EntityPropertyNotFoundError(this.prefix + name, this.metadata);
  }

  /** `Entity.property`, for messages. */
  label(name: string): string {
    return `${this.metadata.name}.${this.prefix}${name}`;
  }

  private entry(path: string): Member | undefined {
    if (!path.startsWith(this.prefix)) return undefined;
    const name = path.slice(this.prefix.length);
    if (!this.has(name)) this.set(name, { column: undefined, relation: undefined, embedded: undefined });
    return this.get(name);
  }
}

const known = new WeakMap<EntityMetadata, Members>();

export function membersOf(metadata: EntityMetadata): Members {
  let members = known.get(metadata);
  if (!members) known.set(metadata, (members = new Members(metadata)));
  return members;
}

/** A Promise or a Map has no properties to read, and so would pass for a filter that filters nothing. */
export function hasProperties(value: unknown): value is ObjectLiteral {
  return isRecord(value) && !(Symbol.toStringTag in value && Object.keys(value).length === 0);
}

export function describeInput(value: unknown): string {
  return isRecord(value) && Symbol.toStringTag in value
    ? `a ${String(value[Symbol.toStringTag])}`
    : describeType(value);
}

export function deeper(depth: number, option: string): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new InvalidQueryError(
    `"${option}" is nested more than ${MAX_DEPTH} levels deep, or contains itself.`,
  );
}
