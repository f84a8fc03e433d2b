import type { DataSource } from "../data-source/data-source";
import type { Change, Notice } from "../events/broadcaster";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import type { Assignment, Expr, Update } from "../query/form";
import { Slots } from "../query/slots";
import { readAssignments } from "./assignments";
import { columnsOf, own, union, upkeep } from "./columns";
import { MissingDeleteDateColumnError, UpdateValuesMissingError } from "./errors";
import { lookUp } from "./read-rows";
import type { Prepared, UpdateRequest } from "./requests";
import { UpdateResult } from "./results";
import {
  beside,
  metadataOf,
  rawOutputs,
  readReturning,
  type Returning,
  tableInForm,
  takeCells,
} from "./returning";
import { exprOf, isSql, keyValue, land, type Row, SqlValue, toPartial } from "./values";

const NOTHING: Returning = { columns: [], others: [] };

/** What soft deletion, or its undoing, sets, and the rows that it applies to. */
export function softChange(metadata: EntityMetadata, soft: "delete" | "restore"): [Assignment[], Expr] {
  const column = metadata.deleteDateColumn;
  if (!column) throw new MissingDeleteDateColumnError(metadata);
  const isLive: Expr = { isNull: own(column) };
  const date: Assignment = [column.databaseName, soft === "delete" ? "now" : { literal: null }];
  return [[date, ...upkeep(metadata, [])], soft === "delete" ? isLive : { not: isLive }];
}

function assignmentsOf(metadata: EntityMetadata | undefined, values: unknown, slots: Slots): Assignment[] {
  if (!isRecord(values) || Object.keys(values).length === 0) throw new UpdateValuesMissingError();
  const set: Assignment[] = [];
  if (metadata) {
    for (const [column, bound] of readAssignments(metadata, values))
      set.push([column.databaseName, exprOf(bound, slots)]);
    set.push(
      ...upkeep(
        metadata,
        set.map(([name]) => name),
      ),
    );
  } else {
    for (const [name, value] of Object.entries(values)) {
      if (value !== undefined) set.push([name, exprOf(isSql(value) ? new SqlValue(value) : value, slots)]);
    }
  }
  if (set.length === 0) throw new UpdateValuesMissingError();
  return set;
}

function returningOf(dataSource: DataSource, request: UpdateRequest): Returning | undefined {
  return readReturning(request, dataSource.capabilities.updateReturning, "UPDATE");
}

export function prepareUpdate(dataSource: DataSource, request: UpdateRequest): Prepared<{ update: Update }> {
  const { target, soft, orderBy, limit } = request;
  const metadata = metadataOf(target);
  const slots = new Slots(request.slots?.values.slice());
  let { where } = request;
  let set: Assignment[];
  if (soft) {
    if (!metadata) throw new MissingDeleteDateColumnError({ name: (target as string[]).join(".") });
    const [assignments, applies] = softChange(metadata, soft);
    set = assignments;
    where = where ? { and: [where, applies] } : applies;
  } else set = assignmentsOf(metadata, request.values, slots);
  const returning = returningOf(dataSource, request);
  const update: Update = { table: tableInForm(target), ...request.clauses, set, where, limit };
  if (orderBy?.length) update.orderBy = orderBy;
  if (returning) update.returning = rawOutputs(returning);
  return { form: { update }, values: slots.values };
}

/** Brings the versions and dates of updated entities up to date. */
async function refresh(
  manager: BaseManager,
  metadata: EntityMetadata,
  request: UpdateRequest,
): Promise<ObjectLiteral[]> {
  const { primaryColumns: by, deleteDateColumn } = metadata;
  const wanted = union(columnsOf(metadata).afterUpdate, request.soft ? [deleteDateColumn!] : []);
  if (wanted.length === 0) return [];
  const entities = request.entities!.filter((entity) => metadata.hasAllPrimaryKeys(entity));
  const keys = entities.map((entity) => by.map((column) => keyValue(column, entity)));
  const rows = await lookUp(manager.session(), { metadata, by, keys }, wanted);
  land(entities, wanted, rows);
  return rows.filter((row) => row !== undefined).map((row) => toPartial(wanted, row));
}

export async function runUpdate(manager: BaseManager, request: UpdateRequest): Promise<UpdateResult> {
  const { dataSource } = manager;
  const { broadcaster } = dataSource;
  const { soft } = request;
  const metadata = metadataOf(request.target);
  const change: Change = soft === "delete" ? "SoftRemove" : soft ? "Recover" : "Update";
  let notice: Notice | undefined;
  if (metadata && request.listeners !== false && broadcaster.hears(change, metadata)) {
    notice = soft
      ? { metadata }
      : { metadata, entity: request.values, updatedColumns: [], updatedRelations: [] };
    await broadcaster.broadcast(`before${change}`, [notice], manager.activeRunner());
  }
  const { form, values } = prepareUpdate(dataSource, request);
  const { columns, others } = returningOf(dataSource, request) ?? NOTHING;
  if (others.length > 0) form.update.returning = beside(others, columns);
  const { rows, affected } = await manager.session().write(dataSource.planner.plan(form), values);
  const result = new UpdateResult();
  result.raw = rows;
  result.affected = affected;
  if (metadata && request.entities) result.generatedMaps = await refresh(manager, metadata, request);
  if (columns.length > 0) {
    const cellsOf = (row: ObjectLiteral): Row =>
      others.length > 0 ? takeCells(row, columns.length) : columns.map((column) => row[column.databaseName]);
    result.generatedMaps = rows.map((row) => toPartial(columns, cellsOf(row)));
  }
  if (notice) await broadcaster.broadcast(`after${change}`, [notice], manager.activeRunner());
  return result;
}
