import type { DataSource } from "../data-source/data-source";
import { DEFAULT } from "../engine/session";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Insert } from "../query/form";
import { Slots } from "../query/slots";
import { type Batch, gather, spellOut } from "./batch";
import { checkRows } from "./check-rows";
import { columnsOf, namesOf, positionOf, union } from "./columns";
import { conflictClause } from "./conflict";
import { habitsOf } from "./families";
import { insertForm, type Inserting, insertRows, SPELT_VALUES } from "./insert-rows";
import type { InsertRequest, Prepared } from "./requests";
import { InsertResult } from "./results";
import {
  metadataOf,
  rawOutputs,
  readReturning,
  requireColumns,
  type Returning,
  tableInForm,
} from "./returning";
import { isSql, land, type Row, SqlValue, toPartial, toRaw } from "./values";

function returningOf(dataSource: DataSource, request: InsertRequest): Returning | undefined {
  return readReturning(request, dataSource.capabilities.insertReturning, "INSERT");
}

function batchOf(metadata: EntityMetadata, { rows, columns, conflict, keepKeys }: InsertRequest): Batch {
  const { serial } = columnsOf(metadata);
  const target = conflict?.target ?? (conflict?.overwrite && namesOf(metadata.primaryColumns));
  const conflictsOnKey = serial && Array.isArray(target) && target.includes(serial.databaseName);
  return gather(metadata, rows, {
    columns: columns?.length ? requireColumns(metadata, columns) : undefined,
    keepKeys: keepKeys || conflictsOnKey,
  });
}

function insertingOf(
  metadata: EntityMetadata,
  request: InsertRequest,
  returning: Returning | undefined,
): Inserting {
  const { slots, clauses, conflict, updateEntity = true } = request;
  let wanted: readonly ColumnMetadata[] = updateEntity ? columnsOf(metadata).afterInsert : [];
  const target = conflict?.overwrite && conflict.target;
  if (updateEntity && target) {
    // The row that an upsert finds keeps its own key, which need not be the given one.
    const unknown = metadata.primaryColumns.filter(
      (key) => !Array.isArray(target) || !target.includes(key.databaseName),
    );
    wanted = union(wanted, unknown);
  }
  if (returning) wanted = union(returning.columns, wanted);
  return { wanted, asked: returning?.others, slots, clauses, conflict };
}

/** An insert that has no entities to fill in: from a query, or into a table outside the model. */
function bareInsert(
  dataSource: DataSource,
  request: InsertRequest,
  rows: readonly ObjectLiteral[],
): Prepared {
  const { target, query, conflict } = request;
  const metadata = metadataOf(target);
  const slots = new Slots(request.slots?.values.slice());
  let columns = [...(request.columns ?? [])];
  if (metadata) {
    const { insertable, serial } = columnsOf(metadata);
    columns = namesOf(
      columns.length > 0 ? requireColumns(metadata, columns) : insertable.filter((c) => c !== serial),
    );
  } else if (columns.length === 0) columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const cells = columns.map((name) =>
    rows.map(({ [name]: value }): unknown =>
      isSql(value) ? new SqlValue(value) : value === undefined ? DEFAULT : value,
    ),
  );
  const returning = returningOf(dataSource, request);
  const insert: Insert = {
    table: tableInForm(target),
    ...request.clauses,
    columns,
    rows: query ? { query } : { values: spellOut({ cells, count: rows.length }, slots) },
    ...(conflict && { onConflict: conflictClause(conflict, metadata, columns) }),
    ...(returning && { returning: rawOutputs(returning) }),
  };
  return { form: { insert }, values: slots.values };
}

export function prepareInsert(dataSource: DataSource, request: InsertRequest): Prepared {
  const metadata = metadataOf(request.target);
  if (!metadata || request.query) return bareInsert(dataSource, request, request.rows);
  const how = insertingOf(metadata, request, returningOf(dataSource, request));
  const slots = new Slots(request.slots?.values.slice());
  const shown = {
    columns: dataSource.capabilities.insertReturning ? how.wanted : [],
    others: [...(how.asked ?? [])],
  };
  return {
    form: { insert: insertForm(batchOf(metadata, request), how, rawOutputs(shown), slots, true) },
    values: slots.values,
  };
}

async function runBare(manager: BaseManager, request: InsertRequest): Promise<InsertResult> {
  const { dataSource } = manager;
  const width = request.rows.reduce((most, row) => Math.max(most, Object.keys(row).length), 1);
  const size = Math.ceil(SPELT_VALUES / width);
  const send = async (inner: BaseManager): Promise<InsertResult> => {
    const result = new InsertResult();
    for (let from = 0; from === 0 || from < request.rows.length; from += size) {
      const { form, values } = bareInsert(dataSource, request, request.rows.slice(from, from + size));
      const outcome = await inner.session().write(dataSource.planner.plan(form), values);
      result.affected += outcome.affected;
      if (request.returning?.length) result.raw = result.raw.concat(outcome.rows);
      else
        result.raw = habitsOf(dataSource).rawOfInsert({ ...outcome, affected: result.affected }, undefined);
    }
    return result;
  };
  return request.rows.length > size ? manager.transaction(send) : send(manager);
}

/** A key that came back is taken from there, since an object that has just grown is slow to read. */
function identifiersOf(
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
  wanted: readonly ColumnMetadata[],
  rows: readonly (Row | undefined)[],
): ObjectLiteral[] {
  const { primaryColumns } = metadata;
  const leads = primaryColumns.every((column, at) => column === wanted[at]);
  return entities.map((entity, index) => {
    const row = leads ? rows[index] : undefined;
    return row ? toPartial(primaryColumns, row) : metadata.getEntityIdMap(entity)!;
  });
}

export async function runInsert(manager: BaseManager, request: InsertRequest): Promise<InsertResult> {
  const { dataSource } = manager;
  const { rows, query, updateEntity = true } = request;
  const metadata = metadataOf(request.target);
  const result = new InsertResult();
  checkRows(rows, "insert");
  if (rows.length === 0 && !query) return result;
  if (!metadata || query) return runBare(manager, request);

  const { broadcaster } = dataSource;
  const heard = request.listeners !== false && broadcaster.hears("Insert", metadata);
  if (heard) {
    await broadcaster.broadcast(
      "beforeInsert",
      rows.map((entity) => ({ metadata, entity })),
      manager.activeRunner(),
    );
  }
  const returning = returningOf(dataSource, request);
  const how = insertingOf(metadata, request, returning);
  const inserted = await insertRows(manager, batchOf(metadata, request), how);
  const { wanted } = how;
  if (updateEntity) {
    land(rows, wanted, inserted.rows);
    result.generatedMaps = rows.map((_, index) =>
      inserted.rows[index] ? toPartial(wanted, inserted.rows[index]) : {},
    );
    result.identifiers = identifiersOf(metadata, rows, wanted, inserted.rows);
  }
  const raw = (columns: readonly ColumnMetadata[]): ObjectLiteral[] =>
    inserted.rows.filter((row) => row !== undefined).map((row) => toRaw(columns, row));
  result.affected = inserted.affected;
  if (returning) result.raw = returning.others.length > 0 ? inserted.asked : raw(returning.columns);
  else {
    const { serial } = columnsOf(metadata);
    const [first] = inserted.sets;
    // A statement that returns rows does not report its first key.
    if (first && serial)
      first.insertId ||= (inserted.rows[0]?.[positionOf(wanted, serial)] as number | undefined) ?? 0;
    const hasRows = dataSource.capabilities.insertReturning && wanted.length > 0;
    result.raw = habitsOf(dataSource).rawOfInsert(inserted, hasRows ? () => raw(wanted) : undefined);
  }
  if (heard) {
    const notices = rows.map((entity) => ({
      metadata,
      entity,
      entityId: metadata.getEntityIdMixedMap(entity),
    }));
    await broadcaster.broadcast("afterInsert", notices, manager.activeRunner());
  }
  return result;
}
