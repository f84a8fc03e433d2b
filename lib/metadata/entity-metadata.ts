/* oxlint-disable typescript/no-explicit-any -- an entity's values are untyped, as in TypeORM */
import { EntityPropertyNotFoundError } from "../errors/input-errors";
import type { ColumnMetadata } from "./column-metadata";
import type { EmbeddedMetadata } from "./embedded-metadata";
import { EntityShape } from "./entity-shape";
import { CannotCreateEntityIdMapError, InvalidEntityError } from "./errors";
import { isRecord, sameValue } from "./objects";
import type { RelationMetadata } from "./relation-metadata";
import type { ObjectLiteral } from "./types";
import { valueMap } from "./value-map";

function byPath<T extends { propertyPath: string }>(members: readonly T[]): Map<string, T> {
  // Where classes of one table share a path, the first wins.
  return new Map(members.toReversed().map((member) => [member.propertyPath, member]));
}

export class EntityMetadata extends EntityShape {
  /** Runs on each new instance, with the query runner that made it. Lazy relations are set up here. */
  onCreate: ((entity: ObjectLiteral, queryRunner: any) => void) | undefined;

  #columns: Map<string, ColumnMetadata> | undefined;
  #relations: Map<string, RelationMetadata> | undefined;

  /** @internal */
  override classify(): void {
    super.classify();
    this.#columns = this.#relations = undefined;
  }

  /** Each property's path under its own name, for functions such as `(post) => post.author`. */
  get propertiesMap(): ObjectLiteral {
    const map: ObjectLiteral = {};
    for (const { holderPath, propertyName } of [...this.columns, ...this.relations]) {
      const holder = holderPath.reduce((outer, name) => (outer[name] ??= {}), map);
      holder[propertyName] = [...holderPath, propertyName].join(".");
    }
    return map;
  }

  createPropertiesMap(): ObjectLiteral {
    return this.propertiesMap;
  }

  create(queryRunner?: unknown, options?: { fromDeserializer?: boolean; pojo?: boolean }): any {
    let entity: ObjectLiteral;
    if (typeof this.target !== "function" || options?.pojo) entity = {};
    else if (options?.fromDeserializer && !this.isAlwaysUsingConstructor)
      entity = Object.create(this.target.prototype);
    else entity = new (this.target as new () => ObjectLiteral)();
    this.onCreate?.(entity, queryRunner);
    return entity;
  }

  hasId(entity: ObjectLiteral): boolean {
    return (
      this.hasAllPrimaryKeys(entity) && this.primaryColumns.every((key) => key.getEntityValue(entity) !== "")
    );
  }

  hasAllPrimaryKeys(entity: ObjectLiteral): boolean {
    return this.primaryColumns.every((key) => (key.getEntityValue(entity) ?? undefined) !== undefined);
  }

  /** Turns a bare id into a partial entity. An object is taken to be one already. */
  ensureEntityIdMap(id: unknown): ObjectLiteral {
    if (isRecord(id)) return id;
    if (!this.hasMultiplePrimaryKeys) return this.primaryColumns[0]!.createValueMap(id);
    throw new CannotCreateEntityIdMapError(
      this.name,
      this.primaryColumns.map((key) => key.propertyPath),
    );
  }

  /** A partial entity with just the primary key, if all of it is there. */
  getEntityIdMap(entity: ObjectLiteral | undefined): ObjectLiteral | undefined {
    return entity ? valueMap(entity, this.primaryColumns) : undefined;
  }

  /** The bare id, or the id map of a composite key. */
  getEntityIdMixedMap(entity: ObjectLiteral | undefined): any {
    if (!entity || this.hasMultiplePrimaryKeys) return this.getEntityIdMap(entity);
    return this.primaryColumns[0]?.getEntityValue(entity) ?? undefined;
  }

  /** Whether both have a whole primary key, and the same one. */
  compareEntities(first: ObjectLiteral, second: ObjectLiteral): boolean {
    return (
      this.hasAllPrimaryKeys(first) &&
      this.primaryColumns.every((key) => key.compareEntityValue(first, key.getEntityValue(second)))
    );
  }

  findColumnWithPropertyName(propertyName: string): ColumnMetadata | undefined {
    return this.columns.find((column) => column.propertyName === propertyName);
  }

  findColumnWithDatabaseName(databaseName: string): ColumnMetadata | undefined {
    return this.columns.find((column) => column.databaseName === databaseName);
  }

  findColumnWithPropertyPathStrict(propertyPath: string): ColumnMetadata | undefined {
    return (this.#columns ??= byPath(this.columns)).get(propertyPath);
  }

  /** The path of a relation with a single join column finds that column. */
  findColumnWithPropertyPath(propertyPath: string): ColumnMetadata | undefined {
    const columns = this.findColumnsWithPropertyPath(propertyPath);
    return columns.length === 1 ? columns[0] : undefined;
  }

  /** The path of a relation finds its join columns. */
  findColumnsWithPropertyPath(propertyPath: string): ColumnMetadata[] {
    const column = this.findColumnWithPropertyPathStrict(propertyPath);
    return column ? [column] : (this.findRelationWithPropertyPath(propertyPath)?.joinColumns ?? []);
  }

  hasColumnWithPropertyPath(propertyPath: string): boolean {
    return (
      this.findColumnWithPropertyPathStrict(propertyPath) !== undefined ||
      this.hasRelationWithPropertyPath(propertyPath)
    );
  }

  findRelationWithPropertyPath(propertyPath: string): RelationMetadata | undefined {
    const reason = this.incompleteRelations?.get(propertyPath);
    if (reason) throw new InvalidEntityError(reason);
    return (this.#relations ??= byPath(this.relations)).get(propertyPath);
  }

  hasRelationWithPropertyPath(propertyPath: string): boolean {
    return (this.#relations ??= byPath(this.relations)).has(propertyPath);
  }

  findEmbeddedWithPropertyPath(propertyPath: string): EmbeddedMetadata | undefined {
    return this.allEmbeddeds.find((embedded) => embedded.propertyPath === propertyPath);
  }

  hasEmbeddedWithPropertyPath(propertyPath: string): boolean {
    return this.findEmbeddedWithPropertyPath(propertyPath) !== undefined;
  }

  mapPropertyPathsToColumns(propertyPaths: readonly string[]): ColumnMetadata[] {
    return propertyPaths.map((path) => {
      const column = this.findColumnWithPropertyPath(path);
      if (!column) throw new EntityPropertyNotFoundError(path, this);
      return column;
    });
  }

  /** Each related object that `entity` holds, with its relation and its own metadata. */
  extractRelationValuesFromEntity(
    entity: ObjectLiteral,
    relations: readonly RelationMetadata[],
  ): [RelationMetadata, any, EntityMetadata][] {
    return relations.flatMap((relation) =>
      [relation.getEntityValue(entity) ?? []]
        .flat()
        .map((related): [RelationMetadata, any, EntityMetadata] => [
          relation,
          related,
          relation.inverseEntityMetadata.findInheritanceMetadata(related),
        ]),
    );
  }

  /** The `@ChildEntity` that `entity` is, by its class or else its discriminator. Failing that, this one. */
  findInheritanceMetadata(entity: any): EntityMetadata {
    const children = this.childEntityMetadatas;
    if (children.length === 0 || !isRecord(entity)) return this;
    const discriminator: unknown = this.discriminatorColumn?.getEntityValue(entity);
    return (
      children.find((child) => child.target === entity.constructor) ??
      children.find((child) => sameValue(child.discriminatorValue, discriminator)) ??
      this
    );
  }

  /** Whether an instance of this very class has `member`. In a single table, its lists also hold those of subclasses. */
  isOwnMember(member: ColumnMetadata | RelationMetadata): boolean {
    const names = this.subclassProperties;
    if (!names) return true;
    const relation = "relationMetadata" in member ? member.relationMetadata : undefined;
    return (
      !names.has(member.holderPath[0] ?? member.propertyName) && (!relation || this.isOwnMember(relation))
    );
  }

  /** The columns whose value after an insert only the database knows. */
  getInsertionReturningColumns(): ColumnMetadata[] {
    return this.columns.filter(
      (column) =>
        column.isGenerated ||
        column.default !== undefined ||
        column.asExpression !== undefined ||
        column.isCreateDate ||
        column.isUpdateDate ||
        column.isDeleteDate ||
        column.isVersion,
    );
  }

  /** The id maps of `first` that `second` lacks. */
  static difference(first: ObjectLiteral[], second: ObjectLiteral[]): ObjectLiteral[] {
    return first.filter((id) => !second.some((other) => sameValue(id, other)));
  }

  static getValueMap(entity: ObjectLiteral, columns: readonly ColumnMetadata[]): ObjectLiteral | undefined {
    return valueMap(entity, columns);
  }
}
