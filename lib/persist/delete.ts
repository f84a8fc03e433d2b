import type { DataSource } from "../data-source/data-source";
import type { BaseManager } from "../manager/base-manager";
import type { Delete } from "../query/form";
import type { FilteredRequest, Prepared } from "./requests";
import { DeleteResult } from "./results";
import { metadataOf, rawOutputs, readReturning, tableInForm } from "./returning";

export function prepareDelete(dataSource: DataSource, request: FilteredRequest): Prepared {
  const returning = readReturning(request, dataSource.capabilities.deleteReturning, "DELETE");
  const statement: Delete = { table: tableInForm(request.target), ...request.clauses, where: request.where };
  if (returning) statement.returning = rawOutputs(returning);
  return { form: { delete: statement }, values: request.slots?.values ?? [] };
}

export async function runDelete(manager: BaseManager, request: FilteredRequest): Promise<DeleteResult> {
  const { dataSource } = manager;
  const { broadcaster } = dataSource;
  const metadata = metadataOf(request.target);
  const { form, values } = prepareDelete(dataSource, request);
  const heard = metadata && request.listeners !== false && broadcaster.hears("Remove", metadata);
  if (heard) await broadcaster.broadcast("beforeRemove", [{ metadata }], manager.activeRunner());
  const { rows, affected } = await manager.session().write(dataSource.planner.plan(form), values);
  const result = new DeleteResult();
  result.raw = rows;
  result.affected = Math.max(affected, rows.length);
  if (heard) await broadcaster.broadcast("afterRemove", [{ metadata }], manager.activeRunner());
  return result;
}
