/** Records an `EntitySchema` as the declarations that decorators would have made. */
import type { ColumnMode } from "../args";
import { MetadataArgsStorage } from "../args-storage";
import {
  type EntitySchema,
  type EntitySchemaColumnOptions,
  type EntitySchemaRelationOptions,
  isEntitySchema,
} from "../entity-schema";
import { InvalidEntityError } from "../errors";
import type { JoinTableMultipleColumnsOptions, JoinTableOptions } from "../options";
import type { Target } from "../types";
import { inheritanceArgs, joinTableArgs } from "./spellings";

export function targetOf({ options }: EntitySchema): Target {
  return options.target ?? options.name;
}

function entries<T>(members: Record<PropertyKey, T | undefined> | undefined): [string, T][] {
  return Object.entries(members ?? {}).filter((entry): entry is [string, T] => entry[1] !== undefined);
}

export class SchemaRecorder {
  readonly storage = new MetadataArgsStorage();
  private readonly recorded = new Set<EntitySchema>();

  addEntity(schema: EntitySchema): void {
    const { name, tableName, type = "regular", inheritance, discriminatorValue, trees = [] } = schema.options;
    const {
      database,
      schema: namespace,
      orderBy,
      synchronize,
      withoutRowid,
      comment,
      expression,
    } = schema.options;
    const target = targetOf(schema);
    if (!target) throw new InvalidEntityError("An EntitySchema needs a name.");
    if (this.storage.tables.some((table) => table.target === target)) return;
    const table = { database, schema: namespace, orderBy, synchronize, withoutRowid, comment, expression };
    this.storage.tables.push({ ...table, target, type, name: tableName, entityName: name });
    this.storage.trees.push(...trees.map((tree) => ({ ...tree, target })));
    if (inheritance) this.storage.inheritances.push(inheritanceArgs(target, inheritance));
    if (discriminatorValue !== undefined)
      this.storage.discriminatorValues.push({ target, value: discriminatorValue });
    if (schema.options.nonTenant) this.storage.tenantExemptions.push({ target });
    this.addMembers(schema);
  }

  private addMembers(schema: EntitySchema): void {
    if (this.recorded.has(schema)) return;
    this.recorded.add(schema);
    const { storage } = this;
    const { options } = schema;
    const target = targetOf(schema);
    for (const [name, column] of entries(options.columns)) this.addColumn(target, name, column);
    for (const [name, relation] of entries(options.relations)) this.addRelation(target, name, relation);
    for (const [propertyName, { relationName, ...rest }] of entries(options.relationIds)) {
      storage.relationIds.push({ ...rest, target, propertyName, relation: relationName });
    }
    for (const [propertyName, { schema: inner, prefix, array = false }] of entries(options.embeddeds)) {
      if (!isEntitySchema(inner)) {
        throw new InvalidEntityError(
          `The embedded ${options.name}.${propertyName} needs an EntitySchema as "schema".`,
        );
      }
      storage.embeddeds.push({ target, propertyName, prefix, isArray: array, type: () => targetOf(inner) });
      this.addMembers(inner);
    }
    for (const index of options.indices ?? []) storage.indices.push({ ...index, target });
    for (const unique of options.uniques ?? []) storage.uniques.push({ ...unique, target });
    for (const check of options.checks ?? []) storage.checks.push({ ...check, target });
    for (const exclusion of options.exclusions ?? []) storage.exclusions.push({ ...exclusion, target });
    for (const key of options.foreignKeys ?? [])
      storage.foreignKeys.push({ ...key, target, type: key.target });
  }

  private addColumn(target: Target, propertyName: string, column: EntitySchemaColumnOptions): void {
    const {
      createDate,
      updateDate,
      deleteDate,
      version,
      treeLevel,
      tenant,
      virtualProperty,
      foreignKey,
      ...options
    } = column;
    const modes = {
      createDate,
      updateDate,
      deleteDate,
      version,
      treeLevel,
      tenant,
      "virtual-property": virtualProperty,
    };
    const mode = (Object.entries(modes).find(([, isSet]) => isSet)?.[0] ?? "regular") as ColumnMode;
    this.storage.columns.push({ target, propertyName, mode, options });
    if (foreignKey)
      this.storage.foreignKeys.push({ ...foreignKey, target, propertyName, type: foreignKey.target });
  }

  private addRelation(target: Target, propertyName: string, relation: EntitySchemaRelationOptions): void {
    const {
      target: type,
      type: relationType,
      joinColumn,
      joinTable,
      treeParent,
      treeChildren,
      ...rest
    } = relation;
    const { primary, default: fallback, ...options } = rest;
    const property = { target, propertyName };
    this.storage.relations.push({
      ...property,
      relationType,
      type,
      options,
      isLazy: options.lazy ?? false,
      isTreeParent: treeParent,
      isTreeChildren: treeChildren,
      keyOptions: { primary, default: fallback },
    });
    for (const column of joinColumn ? [joinColumn].flat() : []) {
      this.storage.joinColumns.push({ ...(column === true ? {} : column), ...property });
    }
    if (joinTable) {
      const given: JoinTableOptions & JoinTableMultipleColumnsOptions = joinTable === true ? {} : joinTable;
      this.storage.joinTables.push(joinTableArgs(property, given));
    }
  }
}
