import type { Plan } from "../engine/session";
import { EntityPropertyNotFoundError } from "../errors/input-errors";
import { rowReader } from "../hydrate/readers";
import type { EntityManager } from "../manager/entity-manager";
import type { RelationIdFilter } from "../metadata/args";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import { Groups, identityOf } from "./groups";
import { junctionColumns, type Link, linkOf } from "./link";
import type { FollowUp, Load } from "./load";
import type { FindOneInput } from "./options";
import { columnAt } from "./where-condition";
import { Outputs } from "./sources";

const OWNER = "_owner";
const RELATED = "_related";

export interface RelationIdRequest {
  relation: RelationMetadata;
  /** The properties that lead from the owner to where the ids go. */
  path: readonly string[];
  /** Makes even an id of one column an object. */
  disableMixedMap?: boolean;
  /** `factory` narrows or sorts a query on the related entity, which it knows as `alias`. */
  alias?: string;
  factory?: RelationIdFilter;
  withDeleted?: boolean;
}

/** The loaders for an entity's `@RelationId` properties, and for what `loadRelationIds` asks. */
export function relationIdLoaders(
  metadata: EntityMetadata,
  asked: FindOneInput["loadRelationIds"],
  withDeleted = false,
): RelationIdLoader[] {
  const requests = metadata.relationIds.map(
    ({
      relation,
      embeddedMetadata,
      propertyName,
      alias,
      queryBuilderFactory: factory,
    }): RelationIdRequest => {
      return {
        relation,
        path: [...(embeddedMetadata?.parentPropertyNames ?? []), propertyName],
        alias,
        factory,
      };
    },
  );
  if (asked) {
    const { relations: paths, disableMixedMap } =
      asked === true ? ({} as Exclude<typeof asked, true>) : asked;
    for (const path of paths ?? metadata.relations.map((relation) => relation.propertyPath)) {
      const relation = metadata.findRelationWithPropertyPath(path);
      if (!relation) throw new EntityPropertyNotFoundError(path, metadata);
      requests.push({ relation, path: [...relation.holderPath, relation.propertyName], disableMixedMap });
    }
  }
  return requests.map((request) => relationIdLoader({ ...request, withDeleted }));
}

export function relationIdLoader(request: RelationIdRequest): RelationIdLoader {
  return new RelationIdLoader(request);
}

export class RelationIdLoader implements FollowUp {
  readonly relation: RelationMetadata;
  readonly path: readonly string[];
  /** The owner's columns whose cells `load` takes. */
  readonly keyColumns: ColumnMetadata[];
  /** The related entity's columns that make up an id. */
  private readonly idColumns: ColumnMetadata[];
  /** Undefined where the owner's own foreign key is the answer. */
  private readonly link: Link | undefined;
  private plan: Plan | undefined;

  constructor(private readonly request: RelationIdRequest) {
    const { relation } = request;
    this.relation = relation;
    this.path = request.path;
    const foreignKey = relation.isManyToMany ? junctionColumns(relation)[1] : relation.joinColumns;
    this.idColumns =
      foreignKey.length > 0
        ? foreignKey.map((column) => column.referencedColumn!)
        : relation.inverseEntityMetadata.primaryColumns;
    this.link = relation.isWithJoinColumn
      ? undefined
      : linkOf(relation.entityMetadata, OWNER, relation, RELATED);
    this.keyColumns = this.link?.keyColumns ?? relation.joinColumns;
  }

  load(load: Load, owners: readonly ObjectLiteral[], keys: readonly unknown[]): Promise<void> | undefined {
    if (this.link) return this.read(this.link, load, owners, keys);
    for (let index = 0; index < owners.length; index++) {
      const key = keys[index];
      const cells = this.keyColumns.length === 1 ? [key] : (key as unknown[]);
      this.assign(owners[index]!, identityOf(key) === null ? null : this.idOf(cells));
    }
    return undefined;
  }

  private async read(
    link: Link,
    load: Load,
    owners: readonly ObjectLiteral[],
    keys: readonly unknown[],
  ): Promise<void> {
    const { relation, factory, path } = this.request;
    const groups = new Groups<unknown>(keys);
    const [ids, keyed] = [this.idColumns.length, link.keyColumns.length];
    let rows: unknown[][] = [];
    if (groups.keys.length > 0) {
      rows = await load.session.read(
        (this.plan ??= this.planFor(link)),
        [groups.keys],
        rowReader(ids + keyed),
        load.call,
      );
    }
    if (factory && rows.length > 0) rows = await this.narrow(load, factory, rows);
    groups.fill(
      rows.map((row) => this.idOf(row)),
      rows.map((row) => (keyed === 1 ? row[ids] : row.slice(ids))),
    );
    owners.forEach((owner, index) => {
      const group = groups.of(index) ?? [];
      if (relation.isToMany) this.assign(owner, group.slice());
      else if (group.length > 0) this.assign(owner, group[0]);
      if (factory && path.join(".") === relation.propertyPath) markPartial(owner, relation);
    });
  }

  /** Each row is an id's cells, then its owner's key. */
  private planFor(link: Link): Plan {
    const ids = this.idColumns.map((column) => ({ expr: columnAt(RELATED, column) }));
    const keys = new Outputs();
    for (const column of link.key[1]) keys.key(link.key[0], column);
    const select = link.sources(0, this.request.withDeleted === true).select([...ids, ...keys.list]);
    return this.relation.entityMetadata.dataSource.planner.plan({ select: { ...select, orderBy: ids } });
  }

  /** Keeps the rows that the application's own query finds, in its order. */
  private async narrow(
    { manager, call }: Load,
    factory: RelationIdFilter,
    rows: unknown[][],
  ): Promise<unknown[][]> {
    const { idColumns } = this;
    const target = this.relation.inverseEntityMetadata;
    const alias = this.request.alias ?? target.tableName;
    const start = (manager as EntityManager).createQueryBuilder(target.target, alias).select([]);
    if (this.request.withDeleted) start.withDeleted();
    if (call?.withoutTenantScope) start.withoutTenantScope();
    const query = factory(start) ?? start;
    idColumns.forEach(({ propertyPath }, index) => {
      const column = `${alias}.${propertyPath}`;
      query.addSelect(column, `id${index}`);
      if (!(column in query.expressionMap.orderBys)) query.addOrderBy(column);
    });
    const found: ObjectLiteral[] = await query.andWhere(rows.map((row) => this.idMap(row))).getRawMany();
    const nameOf = (cellAt: (index: number) => unknown): unknown =>
      identityOf(idColumns.map((_, at) => cellAt(at)));
    const places = new Map<unknown, number>();
    for (const raw of found) {
      const name = nameOf((at) => raw[`id${at}`]);
      if (!places.has(name)) places.set(name, places.size);
    }
    return rows
      .map((row) => ({ row, place: places.get(nameOf((at) => row[at])) ?? -1 }))
      .filter(({ place }) => place >= 0)
      .sort((first, second) => first.place - second.place)
      .map(({ row }) => row);
  }

  private idOf(cells: readonly unknown[]): unknown {
    const [only, second] = this.idColumns;
    if (second || this.request.disableMixedMap) return this.idMap(cells);
    return only!.fromDatabase ? only!.fromDatabase(cells[0]) : cells[0];
  }

  private idMap(cells: readonly unknown[]): ObjectLiteral {
    const map: ObjectLiteral = {};
    this.idColumns.forEach(({ propertyPath, fromDatabase }, at) => {
      place(map, propertyPath.split("."), fromDatabase ? fromDatabase(cells[at]) : cells[at]);
    });
    return map;
  }

  private assign(owner: ObjectLiteral, value: unknown): void {
    this.relation.embeddedMetadata?.ensureIn(owner);
    place(owner, this.path, value);
  }
}

function place(root: ObjectLiteral, path: readonly string[], value: unknown): void {
  let holder = root;
  for (let index = 0; index < path.length - 1; index++) holder = holder[path[index]!] ??= {};
  holder[path.at(-1)!] = value;
}
