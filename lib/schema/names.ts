import type { DataSource } from "../data-source/data-source";
import { describeType } from "../errors/describe";
import type { Name } from "./definitions";
import { SchemaError } from "./errors";
import { postgresOptions, traitsOf } from "./families";

/** A table or a view, or its path. */
export type Located = string | { name: string; schema?: string; database?: string };

function currentNamespace(dataSource: DataSource): string | undefined {
  const traits = traitsOf(dataSource);
  return traits.singleWriter ? "main" : (dataSource.server[traits.namespace] ?? undefined);
}

/** The engine's name for `name` in `namespace`, or else in the data source's own schema. */
export function nameIn(dataSource: DataSource, namespace: string | undefined, name: string): Name {
  namespace ||= postgresOptions(dataSource).schema;
  return !namespace || namespace === currentNamespace(dataSource) ? { name } : { namespace, name };
}

export function nameOf(dataSource: DataSource, target: Located): Name {
  const place = typeof target === "string" ? { name: target } : target;
  if (typeof place?.name !== "string" || place.name === "") {
    throw new SchemaError(
      `Expected a table, a view or the name of one, but got ${describeType(target)} that names none.`,
    );
  }
  const traits = traitsOf(dataSource);
  const dot = place.name.indexOf(".");
  if (dot > 0) return nameIn(dataSource, place.name.slice(0, dot), place.name.slice(dot + 1));
  // On SQLite `database` is a file. An attached one shows in the path.
  return nameIn(dataSource, traits.singleWriter ? undefined : place[traits.namespace], place.name);
}

export function pathOf({ namespace, name }: Name): string {
  return namespace === undefined ? name : `${namespace}.${name}`;
}

export function sameName(left: Name, right: Name): boolean {
  return left.name === right.name && left.namespace === right.namespace;
}

/** The reverse of `nameOf`, as TypeORM reports it: the path leaves out the current schema or database. */
export function placeOf(
  dataSource: DataSource,
  id: Name,
): { name: string; schema?: string; database?: string } {
  const traits = traitsOf(dataSource);
  if (traits.singleWriter) return { name: pathOf(id) };
  const namespace = id.namespace ?? currentNamespace(dataSource);
  const isPlain =
    id.namespace === undefined && nameIn(dataSource, undefined, id.name).namespace === undefined;
  return {
    name: isPlain ? id.name : pathOf({ namespace, name: id.name }),
    database: dataSource.server.database ?? undefined,
    [traits.namespace]: namespace,
  };
}
