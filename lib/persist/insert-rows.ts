/** Sends a batch, and finds out which of the values that the database made belongs to which row. */
import { DEFAULT, type Outcome, type Plan, type ResultSet, type Session } from "../engine/session";
import { rowReader } from "../hydrate/readers";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr, Insert, Output } from "../query/form";
import { Slots } from "../query/slots";
import { type Batch, cellsOf, givenColumns, keysIn, spellOut, subset } from "./batch";
import { columnsOf, namesOf, outputsOf, positionOf, shapeOf } from "./columns";
import { conflictClause, identityOf, maySkip } from "./conflict";
import { type Key, keyOf } from "./equality";
import { lookUp, withKey } from "./read-rows";
import type { InsertRequest } from "./requests";
import { beside, takeCells } from "./returning";
import { derivedKeys } from "./serial-keys";
import type { Row } from "./values";

export interface Inserting extends Pick<InsertRequest, "slots" | "clauses" | "conflict"> {
  /** The columns to fetch for each row. */
  wanted: readonly ColumnMetadata[];
  /** Set if the caller asked for a RETURNING clause: whatever it has besides `wanted`. */
  asked?: readonly Output[];
}

export interface Inserted {
  /** The wanted cells of each row of the batch. A row that was skipped, or cannot be found, has none. */
  rows: (Row | undefined)[];
  /** The cells of `asked`, by name. */
  asked: ObjectLiteral[];
  affected: number;
  sets: ResultSet<unknown>[];
}

/** Rows with SQL in them are spelt out, with a placeholder for each value: this many fit on any database. */
export const SPELT_VALUES = 10_000;

/** The statement for a batch. Its values follow those that `slots` holds, as `valuesOf` lays them out. */
export function insertForm(
  batch: Batch,
  how: Inserting,
  returning: Output[],
  slots: Slots,
  spelt: boolean,
): Insert {
  const columns = namesOf(batch.columns);
  const cells = spelt ? [] : batch.cells.map((list): Expr => slots.spread(list));
  return {
    table: batch.metadata.id,
    ...how.clauses,
    columns,
    rows: spelt ? { values: spellOut(batch, slots) } : { batch: { cells, count: slots.add(batch.count) } },
    ...(how.conflict && {
      onConflict: conflictClause(how.conflict, batch.metadata, namesOf(givenColumns(batch))),
    }),
    ...(returning.length > 0 && { returning }),
  };
}

/** All or nothing, also inside a transaction. */
export function insertRows(manager: BaseManager, batch: Batch, how: Inserting): Promise<Inserted> {
  const parts = partition(batch, how);
  if (!parts) return insertPart(manager.session(), batch, how);
  return manager.transaction(async (inner) => {
    const whole: Inserted = {
      rows: new Array(batch.count).fill(undefined),
      asked: [],
      affected: 0,
      sets: [],
    };
    for (const indexes of parts) {
      const { rows, asked, affected, sets } = await insertPart(inner.session(), subset(batch, indexes), how);
      indexes.forEach((index, at) => (whole.rows[index] = rows[at]));
      for (const row of asked) whole.asked.push(row);
      whole.affected += affected;
      whole.sets.push(...sets);
    }
    return whole;
  });
}

function returnsRows({ metadata }: Batch, { wanted, asked, conflict }: Inserting): boolean {
  const { insertReturning, conflictTarget } = metadata.dataSource.capabilities;
  // MariaDB's upsert gives its rows or its count, and callers are promised the count.
  return (
    insertReturning &&
    (asked !== undefined || (wanted.length > 0 && (conflictTarget || !conflict?.overwrite)))
  );
}

/** The indexes of the rows of each statement, if one statement will not do. */
function partition(batch: Batch, how: Inserting): number[][] | undefined {
  if (batch.count === 1) return undefined;
  const { serial } = columnsOf(batch.metadata);
  const hasGaps = (list: unknown[] | undefined): list is unknown[] => list?.includes(DEFAULT) ?? false;
  // An upsert must not reset what a row leaves out, and keys can be counted off only if none is given.
  let uneven: unknown[][] = [];
  if (how.conflict?.overwrite === "given")
    uneven = [...new Set([...batch.cells, ...(batch.given ?? [])])].filter(hasGaps);
  else if (serial && how.wanted.length > 0 && !returnsRows(batch, how))
    uneven = [cellsOf(batch, serial)].filter(hasGaps);
  const most = batch.computed.length > 0 ? Math.ceil(SPELT_VALUES / batch.columns.length) : Infinity;
  if (uneven.length === 0 && batch.count <= most) return undefined;

  const parts: number[][] = [];
  const open = new Map<string, number[]>();
  for (let index = 0; index < batch.count; index++) {
    const gaps = uneven.map((list) => Number(list[index] === DEFAULT)).join("");
    let part = open.get(gaps);
    if (!part || part.length >= most) {
      open.set(gaps, (part = []));
      parts.push(part);
    }
    part.push(index);
  }
  if (parts.length === 1) return undefined;
  // Given keys go first, so that no generated key can take the place of one.
  const keys = serial && cellsOf(batch, serial);
  return keys
    ? parts.sort((a, b) => Number(keys[a[0]!] === DEFAULT) - Number(keys[b[0]!] === DEFAULT))
    : parts;
}

function planOf(
  batch: Batch,
  how: Inserting,
  fetched: readonly ColumnMetadata[],
): [Plan, readonly unknown[]] {
  const { metadata, columns, cells, count } = batch;
  const { planner } = metadata.dataSource;
  const spelt = count === 1 || batch.computed.length > 0;
  const build = (): [Plan, unknown[]] => {
    const slots = new Slots(how.slots?.values.slice());
    const returning = how.asked?.length ? beside(how.asked, fetched) : outputsOf(fetched);
    const insert = insertForm(batch, how, returning, slots, spelt);
    return [planner.plan({ insert }), slots.values];
  };
  if (how.slots || how.clauses || how.conflict || how.asked || batch.computed.length > 0) return build();
  const shape = `persist.insert ${metadata.id} ${shapeOf(columns)} ${shapeOf(fetched)} ${spelt}`;
  return [
    planner.remember(shape, () => build()[0]),
    spelt ? cells.map((list) => list[0]) : [...cells, count],
  ];
}

/** One statement, for a batch that needs no `partition`. */
export async function insertPart(session: Session, batch: Batch, how: Inserting): Promise<Inserted> {
  const { wanted, conflict } = how;
  if (!returnsRows(batch, how)) {
    const outcome = await session.write(...planOf(batch, how, []));
    const rows = wanted.length > 0 ? await readBack(session, batch, how, outcome) : [];
    return { rows, asked: [], affected: outcome.affected, sets: outcome.sets };
  }
  const identity = conflict && maySkip(conflict) && batch.count > 1 ? tellingColumns(batch, how) : [];
  const [fetched, keyOfRow] = identity.length > 0 ? withKey(wanted, identity) : [wanted];
  const reader = how.asked?.length ? undefined : rowReader(fetched.length);
  const outcome = await session.write<Row>(...planOf(batch, how, fetched), reader);
  const asked = reader ? [] : (outcome.rows as ObjectLiteral[]);
  const returned = reader ? outcome.rows : asked.map((row) => takeCells(row, fetched.length));
  let rows: (Row | undefined)[] = returned;
  if (returned.length !== batch.count) {
    rows = keyOfRow ? await claim(session, batch, identity, returned, keyOfRow, wanted) : [];
  }
  return { rows, asked, affected: Math.max(outcome.affected, returned.length), sets: outcome.sets };
}

function tellingColumns(batch: Batch, { conflict }: Inserting): readonly ColumnMetadata[] {
  const identity = identityOf(batch, conflict!);
  if (conflict!.overwrite || (conflict!.target && identity.length > 0)) return identity;
  // Any unique key may have skipped a row, but a row that went in is stored as it was given.
  const exact = batch.columns.filter(
    (column, at) =>
      ["integer", "bigint", "text", "uuid"].includes(column.kind) &&
      !batch.computed.includes(column) &&
      !batch.cells[at]!.includes(DEFAULT),
  );
  return withKey(identity, exact)[0];
}

/** Gives each returned row to the first row of the batch that has its key. */
async function claim(
  session: Session,
  batch: Batch,
  by: readonly ColumnMetadata[],
  returned: Row[],
  keyOfRow: (row: Row) => Key,
  wanted: readonly ColumnMetadata[],
): Promise<(Row | undefined)[]> {
  const waiting = new Map<Key, Row[]>();
  for (const row of returned.toReversed()) {
    const key = keyOfRow(row);
    if (!waiting.get(key)?.push(row)) waiting.set(key, [row]);
  }
  const lists = by.map((column) => cellsOf(batch, column)!);
  const rows = Array.from({ length: batch.count }, (_, index) => {
    const values = lists.map((list) => (list[index] === DEFAULT ? null : list[index]));
    return waiting.get(keyOf(by, values))?.pop();
  });
  if ([...waiting.values()].every((left) => left.length === 0)) return rows;
  // The database respelt a key, so only it can say whose row that is.
  const keys = keysIn(batch, by).map((key, index) => (rows[index] ? undefined : key));
  const found = await fetchBy(session, batch, by, keys, wanted);
  return rows.map((row, index) => row ?? found[index]);
}

async function fetchBy(
  session: Session,
  { metadata }: Batch,
  by: readonly ColumnMetadata[],
  keys: (unknown[] | undefined)[],
  wanted: readonly ColumnMetadata[],
): Promise<(Row | undefined)[]> {
  const found = await lookUp(
    session,
    { metadata, by, keys: keys.filter((key) => key !== undefined) },
    wanted,
  );
  let next = 0;
  return keys.map((key) => key && found[next++]);
}

/** Does the work of RETURNING where there is none. */
async function readBack(
  session: Session,
  batch: Batch,
  { wanted, conflict }: Inserting,
  outcome: Outcome<unknown>,
): Promise<(Row | undefined)[]> {
  const { metadata } = batch;
  const { serial } = columnsOf(metadata);
  const counted = serial && !cellsOf(batch, serial) ? serial : undefined;
  const allNew = !conflict || (!conflict.overwrite && outcome.affected === batch.count);
  if (!allNew) {
    if (!conflict.overwrite && outcome.affected === 0) return [];
    const identity = identityOf(batch, conflict);
    if (identity.length > 0) return fetchBy(session, batch, identity, keysIn(batch, identity), wanted);
    if (batch.count > 1 || !counted || !outcome.sets[0]?.insertId) return [];
  }
  if (!counted) {
    return fetchBy(session, batch, metadata.primaryColumns, keysIn(batch, metadata.primaryColumns), wanted);
  }
  const keys = await derivedKeys(session, counted, outcome.sets, batch.count);
  return wanted.length === 1 && positionOf(wanted, counted) === 0
    ? keys
    : fetchBy(session, batch, [counted], keys, wanted);
}
