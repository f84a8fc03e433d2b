import { AsyncLocalStorage } from "node:async_hooks";
import type { DataSource } from "../data-source/data-source";
import { type CallOptions, DEFAULT, type Plan } from "../engine/session";
import { describeType } from "../errors/describe";
import { InvalidConfigError, InvalidValueError } from "../errors/input-errors";

export type TenantId = string | number | bigint;
export type TenantStrategy = "tenant_column" | "schema_qualified" | "search_path";

/** `DEFAULT` is how the planner is told that the scope is lifted. */
type Scope = TenantId | typeof DEFAULT;

// One store for all data sources: every store in use slows down every promise of the process.
const scopes = new AsyncLocalStorage<ReadonlyMap<DataSource, Scope>>();

/** Runs `work`, and all that it starts, as this tenant. */
export function withTenant<T>(dataSource: DataSource, tenant: TenantId, work: () => T): T {
  if (dataSource.options.tenantStrategy === undefined) {
    throw new InvalidConfigError('withTenant() needs the "tenantStrategy" option.');
  }
  const valid =
    typeof tenant === "string" ? tenant !== "" : typeof tenant === "bigint" || Number.isSafeInteger(tenant);
  if (!valid) {
    const found = tenant === "" ? "an empty string" : describeType(tenant);
    throw new InvalidValueError(`A tenant is a non-empty string or a whole number, not ${found}.`);
  }
  return enter(dataSource, tenant, work);
}

/** Runs `work` with the rows of every tenant in view. */
export function withoutTenantScope<T>(dataSource: DataSource, work: () => T): T {
  return enter(dataSource, DEFAULT, work);
}

export function currentTenant(dataSource: DataSource): TenantId | undefined {
  const scope = scopes.getStore()?.get(dataSource);
  return scope === DEFAULT ? undefined : scope;
}

/** What the session appends to the values of a scoped plan. The planner refuses null. */
export function tenantValue(dataSource: DataSource, options?: CallOptions): string | typeof DEFAULT | null {
  const scope = options?.withoutTenantScope === true ? DEFAULT : scopes.getStore()?.get(dataSource);
  if (scope === undefined) return null;
  // As text, since to MySQL the number 0 equals every word.
  return scope === DEFAULT ? scope : String(scope);
}

/** Under the `search_path` strategy, raw text needs a plan, which puts the current tenant's schema on the path. */
export function searchPathPlan(
  dataSource: DataSource,
  sql: string,
  parameters: readonly unknown[],
): Plan | undefined {
  if (dataSource.options.tenantStrategy !== "search_path" || currentTenant(dataSource) === undefined)
    return undefined;
  return dataSource.planner.plan({ verbatim: [sql, parameters.length] });
}

/** Keeps cached results apart: it differs for each tenant, for no tenant and for a lifted scope. */
export function tenantCacheKey(dataSource: DataSource, options?: CallOptions): string {
  if (dataSource.options.tenantStrategy === undefined) return "";
  const scope = tenantValue(dataSource, options);
  if (scope === null) return "tenant:none ";
  return scope === DEFAULT ? "tenant:all " : `tenant:${JSON.stringify(scope)} `;
}

function enter<T>(dataSource: DataSource, scope: Scope, work: () => T): T {
  return scopes.run(new Map(scopes.getStore()).set(dataSource, scope), work);
}
