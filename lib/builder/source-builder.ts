/* oxlint-disable typescript/no-explicit-any -- as loose as TypeORM's types */
import { EntityPropertyNotFoundError, InvalidQueryError } from "../errors/input-errors";
import type { RelationIdFilter } from "../metadata/args";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { Fragment } from "../sql/fragment";
import { Alias, JoinAttribute, splitPath } from "./alias";
import type { RelationIdAttribute } from "./expression-map";
import { QueryBuilder, type SubQueryFactory } from "./query-builder";
import type { SelectQueryBuilder } from "./select-query-builder";
import { WhereBuilder } from "./where-builder";

/** An entity, a table's name, SQL text, a fragment, a builder, or a function that fills one. */
export type SourceInput<T = any> = SubQueryFactory | EntityTarget<T> | Fragment | SelectQueryBuilder<any>;

/** After the source, or `"alias.relation"`: its alias, and what ON asks as text, a fragment or a filter object. */
type JoinArguments = [
  source: SourceInput,
  alias: string,
  condition?: string | Fragment | ObjectLiteral,
  parameters?: ObjectLiteral,
];

/** `mapToProperty` is `"alias.property"`. `mapAsEntity` is the entity whose columns a subquery yields. */
type MapArguments = [mapToProperty: string, ...join: JoinArguments, mapAsEntity?: Function | string];

type Direction = JoinAttribute["direction"];

/** FROM and the joins. */
export abstract class SourceBuilder<Entity extends ObjectLiteral> extends WhereBuilder<Entity> {
  /** Adds a source and makes it the main alias. */
  from<T extends ObjectLiteral = any>(source: SourceInput<T>, alias?: string): SelectQueryBuilder<T> {
    this.expressionMap.mainAlias = this.addSource("from", source, alias);
    return this as unknown as SelectQueryBuilder<T>;
  }

  addFrom<T extends ObjectLiteral = any>(source: SourceInput<T>, alias?: string): SelectQueryBuilder<T> {
    const added = this.addSource("from", source, alias);
    this.expressionMap.mainAlias ??= added;
    return this as unknown as SelectQueryBuilder<T>;
  }

  /** Selects from a table of one row. */
  fromDummy(): SelectQueryBuilder<any> {
    return this.from("(SELECT 1 AS dummy_column)", "dummy_table");
  }

  innerJoin(...join: JoinArguments): this {
    this.addJoin("INNER", ...join);
    return this;
  }

  leftJoin(...join: JoinArguments): this {
    this.addJoin("LEFT", ...join);
    return this;
  }

  rightJoin(...join: JoinArguments): this {
    this.addJoin("RIGHT", ...join);
    return this;
  }

  innerJoinAndSelect(...join: JoinArguments): this {
    return this.selectJoin(this.addJoin("INNER", ...join));
  }

  leftJoinAndSelect(...join: JoinArguments): this {
    return this.selectJoin(this.addJoin("LEFT", ...join));
  }

  innerJoinAndMapMany(...join: MapArguments): this {
    return this.mapJoin("INNER", true, join);
  }

  innerJoinAndMapOne(...join: MapArguments): this {
    return this.mapJoin("INNER", false, join);
  }

  leftJoinAndMapMany(...join: MapArguments): this {
    return this.mapJoin("LEFT", true, join);
  }

  leftJoinAndMapOne(...join: MapArguments): this {
    return this.mapJoin("LEFT", false, join);
  }

  /** Puts the ids of `"alias.relation"` in `"alias.property"`. A function may narrow them, under its own alias. */
  loadRelationIdAndMap(
    mapToProperty: string,
    relationName: string,
    options?: { disableMixedMap?: boolean },
  ): this;
  loadRelationIdAndMap(
    mapToProperty: string,
    relationName: string,
    alias: string,
    filter: RelationIdFilter,
  ): this;
  loadRelationIdAndMap(
    mapToProperty: string,
    relationName: string,
    third?: string | { disableMixedMap?: boolean },
    queryBuilderFactory?: RelationIdFilter,
  ): this {
    const map = this.expressionMap;
    const [parent, path] = this.member(relationName);
    const attribute: RelationIdAttribute = {
      parentAlias: parent.name,
      mapTo: this.member(mapToProperty)[1],
      relation: this.relationOf(parent, path),
      ...(typeof third === "string" ? { alias: third, queryBuilderFactory } : third),
    };
    map.relationIdAttributes = [...map.relationIdAttributes, attribute];
    return this;
  }

  /** Puts ids in place of the main alias's related entities. */
  loadAllRelationIds({
    relations,
    disableMixedMap,
  }: { relations?: string[]; disableMixedMap?: boolean } = {}): this {
    const { name, metadata } = this.expressionMap.requireMainAlias();
    for (const path of relations ?? metadata.relations.map(({ propertyPath }) => propertyPath)) {
      this.loadRelationIdAndMap(`${name}.${path}`, `${name}.${path}`, { disableMixedMap });
    }
    return this;
  }

  private addSource(type: Alias["type"], source: unknown, name: string | undefined): Alias {
    const map = this.expressionMap;
    if (!isSubQuery(source) || this.dataSource.hasMetadata(source as Function))
      return map.addAlias(type, source, name);
    const { sql, parameters } = this.textOf(source);
    return map.addAlias(type, `(${sql})`, name, parameters);
  }

  private addJoin(
    direction: Direction,
    ...[source, name, condition, parameters]: JoinArguments
  ): JoinAttribute {
    const map = this.expressionMap;
    const [owner, path] = (typeof source === "string" && splitPath(source, map.aliases)) || [];
    // Without a condition, an unknown name before the dot is a misspelt alias sooner than a schema.
    const isRelation =
      owner !== undefined &&
      (map.findAlias(owner) ||
        (!condition && /^[\w.]+$/.test(source as string) && !this.dataSource.hasMetadata(source as string)));
    let join: JoinAttribute;
    if (isRelation) {
      const relation = this.relationOf(map.findAliasByName(owner), path!);
      if (typeof name !== "string" || name === "")
        throw new InvalidQueryError(`The join of "${source}" needs an alias.`);
      join = new JoinAttribute(direction, new Alias("join", name));
      join.alias.entity = relation.inverseEntityMetadata;
      join.parentAlias = owner;
      join.relation = relation;
      map.aliases.push(join.alias);
    } else {
      // The parameters of a subquery in text come with those of the condition.
      if (parameters) map.named.expect(parameters);
      join = new JoinAttribute(direction, this.addSource("join", source, name));
    }
    join.entityOrProperty = source;
    const clause =
      condition === undefined && !parameters ? undefined : this.clause("simple", condition, parameters);
    if (clause) {
      const isObject = typeof clause.condition !== "string" && clause.condition.operator === "object";
      join.condition = isObject
        ? Object.assign(clause.condition, { alias: join.alias.name })
        : clause.condition;
      join.scope = clause.scope;
    }
    map.joinAttributes.push(join);
    return join;
  }

  private selectJoin(join: JoinAttribute): this {
    this.expressionMap.selects.push({ selection: join.alias.name });
    return this;
  }

  private mapJoin(
    direction: Direction,
    many: boolean,
    [mapTo, source, alias, on, parameters, entity]: MapArguments,
  ): this {
    this.member(mapTo);
    const join = this.addJoin(direction, source, alias, on, parameters);
    join.mapToProperty = mapTo;
    join.isMappingMany = many;
    if (entity) join.mapAsEntity = this.dataSource.getMetadata(entity);
    return this.selectJoin(join);
  }

  private member(text: string): [Alias, string] {
    const map = this.expressionMap;
    const [alias, path] = (typeof text === "string" && splitPath(text, map.aliases)) || [];
    if (alias === undefined || /(?:^|\.)(?:__proto__|constructor)(?:\.|$)/.test(path!)) {
      throw new InvalidQueryError(`"${text}" does not have the form "alias.property".`);
    }
    return [map.findAliasByName(alias), path!];
  }

  private relationOf(alias: Alias, path: string): RelationMetadata {
    const metadata =
      alias.entity ?? this.expressionMap.joinAttributes.find((join) => join.alias === alias)?.mapAsEntity;
    const relation = (metadata ?? alias.metadata).findRelationWithPropertyPath(path);
    if (relation) return relation;
    throw new EntityPropertyNotFoundError(path, {
      name: metadata!.name,
      columns: [],
      relations: metadata!.relations,
    });
  }
}

/** A class that is no entity must get the error that says so, and not be called. */
function isSubQuery(source: unknown): source is SubQueryFactory | QueryBuilder<any> {
  if (typeof source !== "function") return source instanceof QueryBuilder;
  return Object.getOwnPropertyDescriptor(source, "prototype")?.writable !== false;
}
