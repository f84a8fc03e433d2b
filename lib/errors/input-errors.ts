import { inspect } from "node:util";
import { describeTarget, suggestion } from "./describe";
import { OrmError } from "./orm-error";

export class InvalidConfigError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_INVALID_CONFIG");
  }
}

export class InvalidQueryError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_INVALID_QUERY");
  }
}

export class InvalidValueError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_INVALID_VALUE");
  }
}

/** The database cannot do what was asked. */
export class UnsupportedFeatureError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_UNSUPPORTED_OPERATION");
  }
}

export class DeleteWithoutConditionsError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_DELETE_WITHOUT_CONDITIONS");
  }
}

export class EntityMetadataNotFoundError extends OrmError {
  constructor(target: unknown) {
    super(
      `No metadata for "${describeTarget(target)}" was found. List it under "entities", and initialize the data source first.`,
      "ORM_ENTITY_METADATA_NOT_FOUND",
    );
  }
}

interface PropertyOwner {
  readonly name: string;
  readonly columns: readonly { readonly propertyPath: string }[];
  readonly relations: readonly { readonly propertyPath: string }[];
}

export class EntityPropertyNotFoundError extends OrmError {
  constructor(propertyPath: string, metadata: PropertyOwner) {
    const known = [...metadata.columns, ...metadata.relations].map((member) => member.propertyPath);
    super(
      `Property "${propertyPath}" was not found in "${metadata.name}".${suggestion(propertyPath, known)}`,
      "ORM_UNKNOWN_PROPERTY",
    );
  }
}

export class EntityNotFoundError extends OrmError {
  constructor(
    readonly entityClass: unknown,
    readonly criteria: unknown,
  ) {
    super(
      `Could not find any entity of type "${describeTarget(entityClass)}" matching: ${inspect(criteria, { depth: 4 })}`,
      "ORM_ENTITY_NOT_FOUND",
    );
  }
}

/** Refuses a key of `options` that is not in `known`, so that a misspelt option is never ignored. */
export function checkOptionNames(options: object, known: ReadonlySet<string>, subject: string): void {
  for (const name in options) {
    if (!known.has(name)) {
      throw new InvalidQueryError(`"${name}" is not an option of ${subject}.${suggestion(name, known)}`);
    }
  }
}
