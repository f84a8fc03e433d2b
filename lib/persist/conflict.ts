import { DEFAULT } from "../engine/session";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Assignment, Expr, Insert } from "../query/form";
import { type Batch, cellsOf } from "./batch";
import { columnsOf, namesOf, union, upkeep } from "./columns";
import type { Conflict } from "./requests";

type Clause = NonNullable<Insert["onConflict"]>;

/** `metadata` is missing for a table outside the model. `given` names the columns that the rows provide. */
export function conflictClause(
  { target, overwrite, skipUnchanged, indexPredicate, where }: Conflict,
  metadata: EntityMetadata | undefined,
  given: readonly string[],
): Clause {
  const primary = namesOf(metadata?.primaryColumns ?? []);
  const clause: Clause = { ...(target && { target }), ...(indexPredicate && { indexPredicate }) };
  if (!overwrite) return clause;
  if (!target && primary.length > 0) clause.target = primary;
  const targets = Array.isArray(clause.target) ? clause.target : [];
  const columnOf = (name: string): ColumnMetadata | undefined => metadata?.findColumnWithDatabaseName(name);
  const keeps = (name: string): boolean => {
    const column = columnOf(name);
    if (!column) return false;
    const isBookkeeping = column.isVirtual && !column.relationMetadata;
    return column.isPrimary || column.isGenerated || column.isVersion || !column.isUpdate || isBookkeeping;
  };
  const names = (
    overwrite === "given" ? given.filter((name) => !targets.includes(name) && !keeps(name)) : overwrite
  ).filter((name) => columnOf(name)?.isUpdate !== false);
  const stored = (name: string): Expr => ({ column: [null, name] });
  // Where any unique key triggers the update, the row that it finds may differ in the named one.
  if (
    overwrite === "given" &&
    names.length > 0 &&
    metadata?.dataSource.capabilities.conflictTarget === false
  ) {
    names.push(...given.filter((name) => targets.includes(name) && !keeps(name)));
  }
  const set = names.map((name): Assignment => [name, { excluded: name }]);
  if (metadata && set.length > 0) set.push(...upkeep(metadata, names));
  // With nothing to change, an assignment that changes nothing still makes the database return the row.
  const [idle] = [...targets, ...primary, ...given];
  if (set.length === 0 && idle !== undefined) set.push([idle, stored(idle)]);
  clause.set = set;
  const conditions: Expr[] = where ? [where] : [];
  if (skipUnchanged) {
    const compared = names.filter((name) => !columnOf(name)?.isUpdateDate);
    conditions.push({
      or: compared.map((name) => ({ compare: [stored(name), "distinct", { excluded: name }] })),
    });
  }
  if (conditions.length > 0) clause.where = conditions.length === 1 ? conditions[0] : { and: conditions };
  return clause;
}

/** Whether a row may go unwritten, and so unreturned. */
export function maySkip(conflict: Conflict): boolean {
  return !conflict.overwrite || Boolean(conflict.skipUnchanged || conflict.where);
}

/** The columns by which the rows of `batch` can be told apart in the table. Empty if none are known. */
export function identityOf(batch: Batch, { target }: Conflict): readonly ColumnMetadata[] {
  const { metadata } = batch;
  const named = Array.isArray(target)
    ? columnsOf(metadata).stored.filter((c) => target.includes(c.databaseName))
    : [];
  if (named.length > 0 && named.every((column) => cellsOf(batch, column))) return named;
  const constraints = [...metadata.uniques, ...metadata.indices.filter((index) => index.isUnique)];
  const wanted = Array.isArray(target) ? undefined : target?.constraint;
  const keys = [
    ...constraints.filter((constraint) => constraint.name === wanted).map((constraint) => constraint.columns),
    metadata.primaryColumns,
    ...constraints.map((constraint) => constraint.columns),
  ];
  const isWhole = (column: ColumnMetadata): boolean =>
    cellsOf(batch, column)?.every((cell) => cell !== DEFAULT && cell !== null) ?? false;
  return union(keys.find((columns) => columns.length > 0 && columns.every(isWhole)) ?? []);
}
