import { OrmError } from "../errors/orm-error";

/** An entity's declaration cannot be used. */
export class InvalidEntityError extends OrmError {
  constructor(message: string) {
    super(message, "ORM_INVALID_ENTITY");
  }
}

export class ColumnTypeUndefinedError extends InvalidEntityError {
  constructor(property: string) {
    super(
      `The column ${property} has no type, and the compiler did not record one. Give it, as in @Column("varchar"). ` +
        "Types are recorded only by legacy decorators under emitDecoratorMetadata, never by esbuild, tsx or " +
        "standard decorators, and not for unions such as string | null.",
    );
  }
}

export class DataTypeNotSupportedError extends InvalidEntityError {
  constructor(property: string, type: string, database: string, hint = "") {
    super(`Data type "${type}" in "${property}" is not supported by "${database}" database.${hint}`);
  }
}

export class MissingPrimaryColumnError extends InvalidEntityError {
  constructor(entity: string) {
    super(
      `Entity "${entity}" does not have a primary column. Add a @PrimaryColumn or a @PrimaryGeneratedColumn.`,
    );
  }
}

export class PrimaryColumnCannotBeNullableError extends InvalidEntityError {
  constructor(property: string) {
    super(`The primary column ${property} cannot be nullable.`);
  }
}

export class InitializedRelationError extends InvalidEntityError {
  constructor(property: string) {
    super(
      `The relation ${property} starts as an empty array, so saving an entity loaded without it would detach ` +
        "every related row. Remove the initializer, or set persistence: false.",
    );
  }
}

export class CircularRelationsError extends InvalidEntityError {
  constructor(path: string) {
    super(`No row can be inserted first into the cycle ${path}. Make one of its relations nullable.`);
  }
}

export class CannotCreateEntityIdMapError extends OrmError {
  constructor(entity: string, keys: readonly string[]) {
    super(
      `"${entity}" has a composite primary key, so its id is an object: { ${keys.join(", ")} }.`,
      "ORM_INVALID_VALUE",
    );
  }
}
