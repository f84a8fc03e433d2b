import type { EmbeddedMetadataArgs } from "./args";
import type { ColumnMetadata } from "./column-metadata";
import type { EntityMetadata } from "./entity-metadata";
import type { RelationMetadata } from "./relation-metadata";
import type { ObjectLiteral, Target } from "./types";

/** An object inside an entity, whose columns are in the entity's table. */
export class EmbeddedMetadata {
  readonly type: Target;
  readonly propertyName: string;
  readonly propertyPath: string;
  /** The property names from the entity down to this embedded, itself included. */
  readonly parentPropertyNames: string[];
  readonly parentPrefixes: string[];
  readonly embeddedMetadataTree: EmbeddedMetadata[];
  readonly customPrefix: string | boolean | undefined;
  readonly prefix: string;
  readonly isArray: boolean;
  readonly columns: ColumnMetadata[] = [];
  readonly relations: RelationMetadata[] = [];
  readonly embeddeds: EmbeddedMetadata[] = [];

  constructor(
    readonly entityMetadata: EntityMetadata,
    args: EmbeddedMetadataArgs,
    readonly parentEmbeddedMetadata?: EmbeddedMetadata,
  ) {
    const parent = parentEmbeddedMetadata;
    const prefix = args.prefix === undefined || args.prefix === true ? args.propertyName : args.prefix;
    this.type = args.type();
    this.propertyName = args.propertyName;
    this.parentPropertyNames = [...(parent?.parentPropertyNames ?? []), args.propertyName];
    this.propertyPath = this.parentPropertyNames.join(".");
    this.parentPrefixes = [...(parent?.parentPrefixes ?? []), ...(prefix ? [prefix] : [])];
    this.embeddedMetadataTree = [...(parent?.embeddedMetadataTree ?? []), this];
    this.customPrefix = args.prefix;
    this.prefix = this.parentPrefixes.join("_");
    this.isArray = args.isArray;
  }

  get isAlwaysUsingConstructor(): boolean {
    return this.entityMetadata.isAlwaysUsingConstructor;
  }

  get columnsFromTree(): ColumnMetadata[] {
    return this.columns.concat(...this.embeddeds.map((embedded) => embedded.columnsFromTree));
  }

  get relationsFromTree(): RelationMetadata[] {
    return this.relations.concat(...this.embeddeds.map((embedded) => embedded.relationsFromTree));
  }

  create(options?: { fromDeserializer?: boolean }): ObjectLiteral {
    if (typeof this.type !== "function") return {};
    if (options?.fromDeserializer && !this.isAlwaysUsingConstructor)
      return Object.create(this.type.prototype);
    return new (this.type as new () => ObjectLiteral)();
  }

  /** This embedded's object in `entity`, made if it is missing. */
  ensureIn(entity: ObjectLiteral): ObjectLiteral {
    const holder = this.parentEmbeddedMetadata?.ensureIn(entity) ?? entity;
    return (holder[this.propertyName] ??= this.create());
  }
}
