/** Updates and deletes of rows that are known by their keys. */
import type { Session } from "../engine/session";
import { rowReader } from "../hydrate/readers";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Assignment, Expr, Form } from "../query/form";
import { Slots } from "../query/slots";
import { namesOf, outputsOf, own, shapeOf, standstill, upkeep } from "./columns";
import { type Key, keyOf } from "./equality";
import { OptimisticLockError } from "./errors";
import { keyCondition, keyValues, lookUp, type Selection, withKey } from "./read-rows";
import { exprOf, type Row, SqlValue } from "./values";

/** New values for one row. */
export interface RowChange {
  readonly metadata: EntityMetadata;
  /** The bound primary key. */
  readonly key: readonly unknown[];
  readonly columns: readonly ColumnMetadata[];
  /** A bound value or a `SqlValue` for each column. */
  readonly values: readonly unknown[];
  /** The `@Version` that the row must still have. */
  readonly guard?: unknown;
}

/** Sorts changes into those that one statement can make: the same columns of different rows. */
export function groupChanges<Change extends RowChange>(changes: readonly Change[]): Change[][] {
  if (changes.length < 2) return changes.length === 0 ? [] : [[...changes]];
  const groups: Change[][] = [];
  const open = new Map<string, { changes: Change[]; keys: Set<Key> }>();
  for (const change of changes) {
    const { metadata, columns, values, guard } = change;
    if (values.some((value) => value instanceof SqlValue)) {
      groups.push([change]);
      continue;
    }
    const shape = `${metadata.id} ${shapeOf(columns)} ${guard !== undefined}`;
    const key = keyOf(metadata.primaryColumns, change.key);
    let group = open.get(shape);
    if (!group || group.keys.has(key)) {
      open.set(shape, (group = { changes: [], keys: new Set() }));
      groups.push(group.changes);
    }
    group.changes.push(change);
    group.keys.add(key);
  }
  return groups;
}

/** Whether a group's statement is all that it takes, so that it needs no transaction. */
export function standsAlone(group: readonly RowChange[]): boolean {
  const { guard, metadata } = group[0]!;
  return guard === undefined || (group.length === 1 && metadata.dataSource.capabilities.updateReturning);
}

export interface Updating {
  /** The columns to fetch for each row. */
  wanted?: readonly ColumnMetadata[];
  /** Leaves the version and the update date alone. */
  quiet?: boolean;
}

function formOf(
  group: readonly RowChange[],
  fetched: readonly ColumnMetadata[],
  quiet: boolean,
  slots: Slots,
): Form {
  const { metadata, columns, values, key, guard } = group[0]!;
  const table = metadata.id;
  const matched =
    guard === undefined ? metadata.primaryColumns : [...metadata.primaryColumns, metadata.versionColumn!];
  const names = namesOf(columns);
  const automatic = quiet
    ? standstill(metadata).filter(([name]) => !names.includes(name))
    : upkeep(metadata, names);
  const returning = fetched.length > 0 ? outputsOf(fetched) : undefined;
  if (group.length === 1) {
    const set = names.map((name, at): Assignment => [name, exprOf(values[at], slots)]);
    const tests = matched.map((column, at): Expr => ({
      compare: [own(column), "=", slots.value(key[at] ?? guard)],
    }));
    return { update: { table, set: [...set, ...automatic], where: { and: tests }, returning } };
  }
  const spread = (name: string): Assignment => [name, slots.spread([])];
  const set = [...names.map(spread), ...automatic];
  return { updateEach: { table, set, match: namesOf(matched).map(spread), count: slots.add(0), returning } };
}

/** The values for the slots of `formOf`, where there is no SQL among them. */
function valuesOf(group: readonly RowChange[]): unknown[] {
  const { values, key, guard } = group[0]!;
  if (group.length === 1) return guard === undefined ? [...values, ...key] : [...values, ...key, guard];
  return [
    ...values.map((_, at) => group.map((change) => change.values[at])),
    ...key.map((_, at) => group.map((change) => change.key[at])),
    ...(guard === undefined ? [] : [group.map((change) => change.guard)]),
    group.length,
  ];
}

/** Makes one group of changes, and gives the wanted cells of each row that is there. */
export async function updateGroup(
  session: Session,
  group: readonly RowChange[],
  { wanted = [], quiet = false }: Updating = {},
): Promise<(Row | undefined)[]> {
  const { metadata, columns, values, guard } = group[0]!;
  const { planner, capabilities } = metadata.dataSource;
  const by = metadata.primaryColumns;
  const single = group.length === 1;
  const returns = capabilities.updateReturning && wanted.length > 0;
  const [fetched, keyOfRow] = returns && !single ? withKey(wanted, by) : [returns ? wanted : []];
  const reader = returns ? rowReader(fetched.length) : undefined;
  const slots = new Slots();
  const build = (): ReturnType<typeof planner.plan> => planner.plan(formOf(group, fetched, quiet, slots));
  const shape = `persist.update ${metadata.id} ${shapeOf(columns)} ${shapeOf(fetched)} ${single} ${quiet} ${guard !== undefined}`;
  const { rows, affected } = values.some((value) => value instanceof SqlValue)
    ? await session.write(build(), slots.values, reader)
    : await session.write(planner.remember(shape, build), valuesOf(group), reader);

  const byKey = keyOfRow && new Map(rows.map((row) => [keyOfRow(row), row]));
  const found = byKey ? group.map((change) => byKey.get(keyOf(by, change.key))) : rows;
  if (guard !== undefined && affected < group.length) {
    const stale = group.find((_, index) => !found[index])!;
    throw new OptimisticLockError(metadata.name, stale.guard);
  }
  if (wanted.length === 0 || (returns && found.filter(Boolean).length === rows.length)) return found;
  return lookUp(session, { metadata, by, keys: group.map((change) => change.key) }, wanted);
}

/** Bookkeeping: writes values that are no change of their entities. */
export async function patchRows(session: Session, changes: readonly RowChange[]): Promise<void> {
  for (const group of groupChanges(changes)) await updateGroup(session, group, { quiet: true });
}

/** Sets the same expressions in all rows of a selection that meet `condition`. */
export async function updateSelection(
  session: Session,
  selection: Selection,
  set: Assignment[],
  condition: Expr,
): Promise<void> {
  const { metadata } = selection;
  const where: Expr = { and: [keyCondition(selection, null), condition] };
  await session.write(
    metadata.dataSource.planner.plan({ update: { table: metadata.id, set, where } }),
    keyValues(selection),
  );
}

export async function deleteRows(session: Session, selection: Selection): Promise<void> {
  const { metadata, by, keys } = selection;
  if (keys.length === 0) return;
  const { planner } = metadata.dataSource;
  const plan = planner.remember(`persist.delete ${metadata.id} ${shapeOf(by)} ${keys.length === 1}`, () =>
    planner.plan({ delete: { table: metadata.id, where: keyCondition(selection, null) } }),
  );
  await session.write(plan, keyValues(selection));
}
