import type { CallOptions, Session } from "../engine/session";
import { rowReader } from "../hydrate/readers";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { Expr, Select } from "../query/form";
import { outputsOf, positionOf, shapeOf } from "./columns";
import { type Key, keyOf } from "./equality";
import type { Row } from "./values";

export const ALIAS = "t";

/** A write must not act on what a replica has yet to learn. */
export const FROM_PRIMARY: CallOptions = { useMaster: true };

/** Picks the rows whose columns `by` hold one of `keys`, each a list of bound values. */
export interface Selection {
  metadata: EntityMetadata;
  by: readonly ColumnMetadata[];
  keys: readonly (readonly unknown[])[];
}

/** A selection's condition, which finds `keyValues(selection)` from slot `first` on. */
export function keyCondition({ by, keys }: Selection, alias: string | null, first = 0): Expr {
  const columns = outputsOf(by, alias).map((output) => output.expr);
  if (keys.length !== 1) return { in: [columns, first] };
  const tests = columns.map((column, at): Expr => ({ compare: [column, "=", { value: first + at }] }));
  return tests.length === 1 ? tests[0]! : { and: tests };
}

export function keyValues({ by, keys }: Selection): readonly unknown[] {
  if (keys.length === 1) return keys[0]!;
  return [by.length === 1 ? keys.map((key) => key[0]) : keys];
}

/** A select of `columns` that sees soft-deleted rows too. */
export function selectOf(
  metadata: EntityMetadata,
  columns: readonly ColumnMetadata[],
  where: Expr,
  lock = false,
): Select {
  return {
    outputs: outputsOf(columns, ALIAS),
    from: [{ table: metadata.id, alias: ALIAS }],
    where,
    withDeleted: true,
    ...(lock && { lock: { mode: "update" } }),
  };
}

export async function readRows(
  session: Session,
  selection: Selection,
  columns: readonly ColumnMetadata[],
  lock = false,
): Promise<Row[]> {
  const { metadata, by, keys } = selection;
  if (keys.length === 0) return [];
  const { planner } = metadata.dataSource;
  const shape = `persist.read ${metadata.id} ${shapeOf(by)} ${shapeOf(columns)} ${keys.length === 1} ${lock}`;
  const plan = planner.remember(shape, () =>
    planner.plan({ select: selectOf(metadata, columns, keyCondition(selection, ALIAS), lock) }),
  );
  return session.read(plan, keyValues(selection), rowReader(columns.length), FROM_PRIMARY);
}

/** `columns`, followed by those of `by` that they lack, and a way to get the key of a row of them all. */
export function withKey(
  columns: readonly ColumnMetadata[],
  by: readonly ColumnMetadata[],
): [all: ColumnMetadata[], keyOfRow: (row: Row) => Key] {
  const all = [...columns];
  const places = by.map((column) => {
    const at = positionOf(all, column);
    return at >= 0 ? at : all.push(column) - 1;
  });
  if (places.length === 1) return [all, (row) => keyOf(by, row, places[0])];
  return [
    all,
    (row) =>
      keyOf(
        by,
        places.map((at) => row[at]),
      ),
  ];
}

/** The rows of each of the selection's keys, in the order of the keys. A row may have cells beyond `columns`. */
export async function readGroups(
  session: Session,
  selection: Selection,
  columns: readonly ColumnMetadata[],
  lock = false,
): Promise<Row[][]> {
  const { by, keys } = selection;
  const [all, keyOfRow] = withKey(columns, by);
  const rows = await readRows(session, selection, all, lock);
  if (keys.length === 1) return [rows];
  const groups = new Map<Key, Row[]>();
  const ordered = keys.map((values) => {
    const key = keyOf(by, values);
    return groups.get(key) ?? groups.set(key, []).get(key)!;
  });
  let hasStrays = false;
  for (const row of rows) if (!groups.get(keyOfRow(row))?.push(row)) hasStrays = true;
  if (!hasStrays) return ordered;
  // The database matched a key that is spelt in another way, as under a collation. Halving finds whose it is.
  const half = keys.length >> 1;
  const first = await readGroups(session, { ...selection, keys: keys.slice(0, half) }, columns, lock);
  return first.concat(await readGroups(session, { ...selection, keys: keys.slice(half) }, columns, lock));
}

/** The row of each of the selection's keys, if there is just one. */
export async function lookUp(
  session: Session,
  selection: Selection,
  columns: readonly ColumnMetadata[],
  lock = false,
): Promise<(Row | undefined)[]> {
  const groups = await readGroups(session, selection, columns, lock);
  return groups.map((rows) => (rows.length === 1 ? rows[0] : undefined));
}
