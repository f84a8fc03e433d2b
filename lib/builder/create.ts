/* oxlint-disable typescript/no-explicit-any -- without an entity a builder is untyped, as in TypeORM */
import type { BaseManager } from "../manager/base-manager";
import type { EntityTarget } from "../metadata/types";
import { BaseQueryRunner } from "../transaction/base-query-runner";
import type { QueryRunner } from "../transaction/query-runner";
import { SelectQueryBuilder } from "./select-query-builder";

/** With an entity, the builder selects all of it, by default under its name. */
export function createQueryBuilder(
  manager: BaseManager,
  entityOrRunner?: EntityTarget<any> | QueryRunner,
  alias?: string,
  queryRunner?: QueryRunner,
): SelectQueryBuilder<any> {
  const isRunner = entityOrRunner instanceof BaseQueryRunner;
  const runner = (isRunner ? (entityOrRunner as QueryRunner) : queryRunner) ?? manager.queryRunner;
  const builder = new SelectQueryBuilder<any>(manager.dataSource, runner, manager);
  if (isRunner || !entityOrRunner) return builder;
  const map = builder.expressionMap;
  map.mainAlias = map.addAlias("from", entityOrRunner, alias);
  map.selects.push({ selection: map.mainAlias.name });
  return builder;
}
