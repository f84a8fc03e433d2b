/* oxlint-disable typescript/no-explicit-any -- a cache id is untyped, as in TypeORM */
import type { DataSource } from "../data-source/data-source";
import type { CallOptions } from "../engine/session";
import { describeType, suggestion } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { LockMode, PessimisticLock } from "../find/options";
import type { RelationIdFilter } from "../metadata/args";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import type { ReturningOption } from "../persist/options";
import type { Clause, Select } from "../query/form";
import { type Fragment, isFragment } from "../sql/fragment";
import { Alias, type JoinAttribute, splitPath } from "./alias";
import type { WhereClause } from "./conditions";
import type { Sorts } from "./ordering";
import { Parameters } from "./parameters";

export interface SelectQuery {
  /** An alias, `"alias.property"` or SQL text. It is empty beside a fragment. */
  selection: string;
  aliasName?: string;
  fragment?: Fragment;
  scope?: number;
  /** A property goes by its own name in raw rows, and not by `alias_column`. */
  byProperty?: boolean;
}

export interface QueryBuilderCteOptions {
  /** Undefined leaves the choice to the database. */
  materialized?: boolean;
  recursive?: boolean;
  columnNames?: string[];
}

export interface CommonTableExpression {
  alias: string;
  body: string | Fragment;
  scope: number | undefined;
  options: QueryBuilderCteOptions;
}

export interface RelationIdAttribute {
  /** The alias of the entities that have the relation and get the ids. */
  parentAlias: string;
  mapTo: string;
  relation: RelationMetadata;
  disableMixedMap?: boolean;
  alias?: string;
  queryBuilderFactory?: RelationIdFilter;
}

export type SetOperator = NonNullable<Select["compound"]>[number][0];
export type SelectQueryBuilderOption = "disable-global-order" | "create-pojo";

/** Text that holds quotes or parentheses is SQL, and no table's name. */
const SQL_SOURCE = /["`(]/;

/** After an alias, a column may also go by its database name, or by its name inside an embedded. */
function looseColumn(entity: EntityMetadata, name: string): ColumnMetadata | undefined {
  return (
    entity.findColumnWithDatabaseName(name) ??
    entity.columns.find((column) => !column.isVirtual && column.propertyName === name)
  );
}

/** What one SELECT has to itself. `union()` and its kin start another. */
export class SelectState {
  mainAlias: Alias | undefined = undefined;
  aliases: Alias[] = [];
  joinAttributes: JoinAttribute[] = [];
  selects: SelectQuery[] = [];
  selectDistinct = false;
  selectDistinctOn: readonly (string | Fragment)[] = [];
  wheres: WhereClause[] = [];
  /** `where` was called, though perhaps with nothing. */
  hasWhere = false;
  groupBys: (string | Fragment)[] = [];
  havings: WhereClause[] = [];
  orderBys: Sorts = {};
  limit: number | undefined = undefined;
  offset: number | undefined = undefined;
  skip: number | undefined = undefined;
  take: number | undefined = undefined;
  useIndex: string[] | undefined = undefined;
  appended: readonly [after: Clause, Fragment][] = [];
}

/** Everything that a builder has been told, under the names that libraries for TypeORM read. */
export class QueryExpressionMap extends SelectState {
  queryType: "select" | "insert" | "update" | "delete" | "soft-delete" | "restore" | "relation" = "select";
  named = new Parameters();
  commonTableExpressions: readonly CommonTableExpression[] = [];
  /** The finished selects of a compound, each with the operator that follows it. */
  operands: readonly [QueryExpressionMap, SetOperator][] = [];
  relationIdAttributes: readonly RelationIdAttribute[] = [];
  lockMode: "optimistic" | LockMode | PessimisticLock["mode"] | undefined = undefined;
  lockVersion: number | Date | undefined = undefined;
  lockTables: string[] | undefined = undefined;
  onLocked: PessimisticLock["onLocked"] = undefined;
  withDeleted = false;
  maxExecutionTime = 0;
  cache: boolean | undefined = undefined;
  cacheDuration: number | undefined = undefined;
  cacheId: any = undefined;
  options: readonly SelectQueryBuilderOption[] = [];
  callOptions: CallOptions | undefined = undefined;
  comment: string | undefined = undefined;
  /** As in TypeORM, it is `disableEscaping()` that makes this false. */
  disableEscaping = true;
  /** `getQuery()` puts the text in parentheses. */
  subQuery = false;
  callListeners = true;
  useTransaction = false;
  valuesSet: ObjectLiteral | ObjectLiteral[] | undefined = undefined;
  returning: ReturningOption | undefined = undefined;
  updateEntity = true;

  constructor(readonly dataSource: DataSource) {
    super();
  }

  get parameters(): ObjectLiteral {
    return this.named.values;
  }

  set parameters(values: ObjectLiteral) {
    this.named.values = values;
  }

  /** The order that was asked for, or else the entity's own. */
  get allOrderBys(): Sorts {
    const own = this.mainAlias?.entity?.orderBy;
    if (!own || Object.keys(this.orderBys).length > 0 || this.options.includes("disable-global-order")) {
      return this.orderBys;
    }
    return Object.fromEntries(
      Object.entries(own).map(([path, sort]) => [`${this.mainAlias!.name}.${path}`, sort]),
    );
  }

  requireMainAlias(): Alias {
    if (this.mainAlias) return this.mainAlias;
    throw new InvalidQueryError("Cannot build query because main alias is not set (call qb#from method).");
  }

  findAlias(name: string): Alias | undefined {
    for (const alias of this.aliases) if (alias.name === name) return alias;
    return undefined;
  }

  findAliasByName(name: string): Alias {
    const alias = this.findAlias(name);
    if (alias) return alias;
    const hint = suggestion(
      name,
      this.aliases.map((known) => known.name),
    );
    throw new InvalidQueryError(`"${name}" alias was not found. Maybe you forgot to join it?${hint}`);
  }

  /** The column behind `"alias.property"`, or behind a bare property of the main alias. */
  locate(text: string): [Alias, ColumnMetadata] | undefined {
    const [name, path] = splitPath(text, this.aliases) ?? [];
    const named = name === undefined ? undefined : this.findAlias(name);
    const alias = named ?? this.mainAlias;
    const column =
      alias?.entity?.findColumnWithPropertyPath(named ? path! : text) ??
      (named?.entity && looseColumn(named.entity, path!));
    return column && [alias!, column];
  }

  findColumnByAliasExpression(text: string): ColumnMetadata | undefined {
    return this.locate(text)?.[1];
  }

  /** Adds a source: an entity, a table's name, SQL text or a fragment. */
  addAlias(type: Alias["type"], source: unknown, name = "", parameters?: ObjectLiteral): Alias {
    if (typeof name !== "string")
      throw new InvalidQueryError(`An alias is a string, not ${describeType(name)}.`);
    const isText = typeof source === "string";
    let alias: Alias;
    if (isFragment(source) || (isText && (SQL_SOURCE.test(source) || (name === "" && /\s/.test(source))))) {
      alias = new Alias(type, name);
      alias.subQuery = source;
      if (isText) alias.scope = this.named.open(source, parameters);
    } else if (isText && !this.namesEntity(source)) {
      alias = new Alias(type, name);
      alias.tablePath = source;
    } else {
      const entity = this.dataSource.getMetadata(source as EntityTarget<ObjectLiteral>);
      // Text around an unaliased table name will use that name.
      alias = new Alias(type, name || (source === entity.tableName ? source : entity.name));
      alias.entity = entity;
    }
    this.aliases.push(alias);
    return alias;
  }

  clone(): QueryExpressionMap {
    const copy = Object.assign(new QueryExpressionMap(this.dataSource), this);
    copy.named = this.named.clone();
    copy.aliases = this.aliases.slice();
    copy.joinAttributes = this.joinAttributes.slice();
    copy.selects = this.selects.slice();
    copy.groupBys = this.groupBys.slice();
    copy.wheres = this.wheres.map((clause) => ({ ...clause }));
    copy.havings = this.havings.map((clause) => ({ ...clause }));
    copy.orderBys = { ...this.orderBys };
    return copy;
  }

  /** A common table expression hides a table of the same name, as it does in SQL. */
  private namesEntity(name: string): boolean {
    return (
      this.dataSource.hasMetadata(name) && !this.commonTableExpressions.some(({ alias }) => alias === name)
    );
  }
}
