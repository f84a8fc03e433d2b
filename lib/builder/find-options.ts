/** Find options as calls on a select builder, with the aliases that TypeORM gives to the joins. */

import { type Branch, readBranches } from "../find/branch";
import type { FindManyInput } from "../find/options";
import { readOrder } from "../find/order";
import { checkFindOptions } from "../find/request";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { SelectQueryBuilder } from "./select-query-builder";

type Builder = SelectQueryBuilder<ObjectLiteral>;

export function applyFindOptions(builder: Builder, options: FindManyInput): void {
  const map = builder.expressionMap;
  const { name, metadata } = map.requireMainAlias();
  checkFindOptions(metadata, options);
  const root = readBranches(metadata, options);
  if (options.select) builder.select(selectionOf(name, root));
  joinBranches(
    builder,
    name,
    root,
    readBranches(metadata, { relations: options.relations, loadEagerRelations: false }),
  );

  if (options.where)
    map.wheres.push({ type: "and", condition: { operator: "object", where: options.where, strict: true } });
  const order = options.order ?? options.orderBy;
  for (const { path, column, desc, nulls } of order ? readOrder(metadata, order) : []) {
    const alias = path.reduce(
      (parent, relation) => joined(builder, parent, relation) ?? join(builder, parent, relation),
      name,
    );
    const sort = typeof column === "string" ? column : `${alias}.${column.propertyPath}`;
    builder.addOrderBy(
      sort,
      desc ? "DESC" : "ASC",
      nulls && (nulls === "first" ? "NULLS FIRST" : "NULLS LAST"),
    );
  }
  const [skip = options.skip, take = options.take] = Array.isArray(options.limit)
    ? options.limit
    : [undefined, options.limit];
  if (skip !== undefined) builder.skip(skip);
  if (take !== undefined) builder.take(take);
  applyModes(builder, options);
}

function applyModes(builder: Builder, options: FindManyInput): void {
  const map = builder.expressionMap;
  const { lock, cache, loadRelationIds, timeout, signal, useMaster, withoutTenantScope } = options;
  if (options.withDeleted || options.onlyDeleted) builder.withDeleted();
  if (options.onlyDeleted) {
    const { name, metadata } = map.requireMainAlias();
    if (metadata.deleteDateColumn) builder.whereNotNull(`${name}.${metadata.deleteDateColumn.propertyPath}`);
    else builder.andWhere("0=1");
  }
  if (loadRelationIds) builder.loadAllRelationIds(loadRelationIds === true ? {} : loadRelationIds);
  if (options.comment) builder.comment(options.comment);
  if (options.transaction) builder.useTransaction(true);
  if (cache && typeof cache === "object")
    builder.cache(true, cache.milliseconds).expressionMap.cacheId = cache.id;
  else builder.cache(cache);
  if (typeof lock === "string") map.lockMode = lock;
  else if (lock?.mode === "optimistic") builder.setLock(lock.mode, lock.version);
  else if (lock)
    Object.assign(map, { lockMode: lock.mode, lockTables: lock.tables, onLocked: lock.onLocked });
  for (const [name, value] of Object.entries({ timeout, signal, useMaster, withoutTenantScope })) {
    if (value !== undefined) map.callOptions = { ...map.callOptions, [name]: value };
  }
}

function selectionOf(alias: string, branch: Branch): string[] {
  return branch.chosen.size === 0
    ? [alias]
    : branch.columns.map((column) => `${alias}.${column.propertyPath}`);
}

/** `asked` lacks the relations that are there only because they are eager. */
function joinBranches(builder: Builder, parent: string, branch: Branch, asked: Branch | undefined): void {
  for (const [relation, child] of branch.children) {
    const named = asked?.children.get(relation);
    const alias = join(
      builder,
      parent,
      relation,
      named ? undefined : `${parent}__${relation.propertyPath.replaceAll(".", "_")}`,
    );
    builder.addSelect(selectionOf(alias, child));
    joinBranches(builder, alias, child, named);
  }
}

function joined(builder: Builder, parent: string, relation: RelationMetadata): string | undefined {
  return builder.expressionMap.joinAttributes.find(
    (join) => join.parentAlias === parent && join.relation === relation,
  )?.alias.name;
}

function join(builder: Builder, parent: string, { propertyPath }: RelationMetadata, given?: string): string {
  const alias = given ?? `${parent}__${parent}_${propertyPath.replaceAll(".", "_")}`;
  if (!builder.expressionMap.findAlias(alias)) builder.leftJoin(`${parent}.${propertyPath}`, alias);
  return alias;
}
