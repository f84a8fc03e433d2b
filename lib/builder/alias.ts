import { InvalidQueryError } from "../errors/input-errors";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Fragment } from "../sql/fragment";
import type { Condition } from "./conditions";

/** A row source and its name. Exactly one of `entity`, `tablePath` and `subQuery` says what it is. */
export class Alias {
  entity: EntityMetadata | undefined = undefined;
  tablePath: string | undefined = undefined;
  subQuery: string | Fragment | undefined = undefined;
  /** The parameter scope of `subQuery`. */
  scope: number | undefined = undefined;

  /** The name is empty for a source that was given none. */
  constructor(
    readonly type: "from" | "join",
    readonly name: string,
  ) {}

  get hasMetadata(): boolean {
    return this.entity !== undefined;
  }

  get metadata(): EntityMetadata {
    if (this.entity) return this.entity;
    throw new InvalidQueryError(
      `Cannot get entity metadata for the alias "${this.name}": it is not an entity.`,
    );
  }

  get target(): Function | string {
    return this.metadata.target;
  }
}

export class JoinAttribute {
  /** What the join was given: `"alias.relation"`, an entity, a table or a subquery. */
  entityOrProperty: unknown = undefined;
  parentAlias: string | undefined = undefined;
  relation: RelationMetadata | undefined = undefined;
  condition: Condition | undefined = undefined;
  /** The parameter scope of `condition`. */
  scope: number | undefined = undefined;
  /** `"alias.property"`, where the joined entities go in place of the relation's own property. */
  mapToProperty: string | undefined = undefined;
  isMappingMany: boolean | undefined = undefined;
  /** The entity whose columns a joined subquery yields. */
  mapAsEntity: EntityMetadata | undefined = undefined;

  constructor(
    public direction: "LEFT" | "INNER" | "RIGHT",
    readonly alias: Alias,
  ) {}

  get metadata(): EntityMetadata | undefined {
    return this.alias.entity ?? this.mapAsEntity;
  }

  get relationPropertyPath(): string | undefined {
    return this.relation?.propertyPath;
  }

  get isMany(): boolean {
    return this.isMappingMany ?? this.relation?.isToMany ?? false;
  }
}

/** Splits `"alias.path"` at its first dot, unless one of `aliases` has a dot in its own name. */
export function splitPath(
  text: string,
  aliases: readonly { name: string }[],
): [alias: string, path: string] | undefined {
  let length = text.indexOf(".");
  if (length <= 0) return undefined;
  for (const { name } of aliases) {
    if (name.length > length && text[name.length] === "." && text.startsWith(name)) length = name.length;
  }
  return [text.slice(0, length), text.slice(length + 1)];
}
