import type { DataSource } from "../data-source/data-source";
import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { EntitySchema } from "../metadata/entity-schema";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { snakeCase } from "../naming/case";
import type { Expr } from "../query/form";
import { render } from "../query/render";
import { type SqlNode, TO_EXPR } from "./fragment";
import { SPELLING, Sql } from "./sql";

type DataKey<T> = { [K in keyof T & string]-?: NonNullable<T[K]> extends Function ? never : K }[keyof T &
  string];
type ForeignKey<T> = { [K in DataKey<T>]: NonNullable<T[K]> extends object ? `${K}Id` : never }[DataKey<T>];
type ColumnKey<T> = DataKey<T> | ForeignKey<T>;

/** A table and its columns, for use in fragments. */
export type SqlRef<T> = SqlNode & { readonly [K in Exclude<ColumnKey<T>, "as">]: Sql } & {
  /** `column AS "name"`, by default under the property's own name. */
  as(property: ColumnKey<T> | `${DataKey<T>}.${string}`, name?: string): Sql;
};

/** An alias with no entity behind it, such as that of a common table expression. */
export type AliasRef = SqlNode & Readonly<Record<string, Sql>>;

type EntityOf<Spec> =
  Spec extends EntitySchema<infer T>
    ? T
    : Spec extends abstract new (...args: never) => infer T
      ? T
      : ObjectLiteral;
export type RefSpec = Function | EntitySchema | string | readonly [EntityTarget<ObjectLiteral>, string];
export type RefsOf<Specs extends readonly RefSpec[]> = {
  -readonly [I in keyof Specs]: Specs[I] extends string
    ? AliasRef
    : SqlRef<EntityOf<Specs[I] extends readonly [infer Target, string] ? Target : Specs[I]>>;
};

const PLAIN_NAME = /^[A-Za-z_]\w*$/;
/** What promises, loggers and serialisers ask of any object. */
const PROBES: ReadonlySet<string> = new Set(["then", "toJSON", "valueOf", "constructor"]);

/** A fragment without values, which can therefore also stand in a plain string. */
class Name extends Sql {
  constructor(text: string) {
    super([text], []);
  }

  override toString(): string {
    return this.sql;
  }
}

export function ref<T>(dataSource: DataSource, entity: EntityTarget<T>, alias?: string): SqlRef<T> {
  const metadata = dataSource.getMetadata(entity as EntityTarget<ObjectLiteral>);
  const written = alias === undefined ? undefined : spellAlias(dataSource, alias);
  const prefix = written === undefined ? "" : `${written}.`;
  const column = (property: string): string => prefix + quote(dataSource, columnName(metadata, property));
  const table: Expr =
    written === undefined ? { table: metadata.id } : { parts: [{ table: metadata.id }, ` AS ${written}`] };
  return proxy(dataSource, table, (property) => {
    if (property === "as")
      return (of: string, name = of) => new Name(`${column(of)} AS ${quote(dataSource, name)}`);
    return PROBES.has(property) && !declaredName(metadata, property) ? undefined : new Name(column(property));
  });
}

export function aliasRef(dataSource: DataSource, alias: string): AliasRef {
  const written = spellAlias(dataSource, alias);
  return proxy(dataSource, { parts: [written] }, (property) =>
    PROBES.has(property) ? undefined : new Name(`${written}.${quote(dataSource, snakeCase(property))}`),
  );
}

export function refs<const Specs extends readonly RefSpec[]>(
  dataSource: DataSource,
  specs: Specs,
): RefsOf<Specs> {
  return specs.map((spec) => {
    if (typeof spec === "string") return aliasRef(dataSource, spec);
    return Array.isArray(spec) ? ref(dataSource, spec[0], spec[1]) : ref(dataSource, spec as Function);
  }) as RefsOf<Specs>;
}

/** A name in the database's quotes. */
export function quote(dataSource: DataSource, name: string): string {
  return render(dataSource.planner, { raw: { name: [name] } }).strings[0]!;
}

/** A plain alias stays bare, so that it matches the same alias typed by hand. */
function spellAlias(dataSource: DataSource, alias: string): string {
  if (typeof alias !== "string")
    throw new InvalidQueryError(`An alias is a string, not ${describeType(alias)}.`);
  return PLAIN_NAME.test(alias) ? alias : quote(dataSource, alias);
}

function declaredName(metadata: EntityMetadata, property: string): string | undefined {
  const declared = metadata.columns.find((column) => column.propertyPath === property);
  if (declared) return declared.databaseName;
  const relation = metadata.relations.find(
    ({ propertyPath, isWithJoinColumn }) =>
      isWithJoinColumn && (property === propertyPath || property === `${propertyPath}Id`),
  );
  return (relation?.joinColumns[0] ?? metadata.columns.find((column) => column.databaseName === property))
    ?.databaseName;
}

function columnName(metadata: EntityMetadata, property: string): string {
  return declaredName(metadata, property) ?? snakeCase(property);
}

/** A ref is known by symbols alone, which leaves every name, `text` and `values` too, free for a column. */
function proxy<Ref>(dataSource: DataSource, expr: Expr, member: (property: string) => unknown): Ref {
  const { strings } = render(dataSource.planner, { raw: expr });
  const toString = (): string => {
    if (strings.length === 1) return strings[0]!;
    throw new InvalidQueryError(
      "This table's name depends on the tenant: put its ref in sql`…`, not in a plain string.",
    );
  };
  const node = {
    [TO_EXPR]: () => expr,
    [SPELLING]: strings.length === 1 ? { strings, values: [] } : undefined,
    [Symbol.toPrimitive]: toString,
  };
  return new Proxy(node, {
    get(target, key) {
      if (typeof key === "symbol") return Reflect.get(target, key);
      return key === "toString" ? toString : member(key);
    },
  }) as Ref;
}
