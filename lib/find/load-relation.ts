import { InvalidValueError } from "../errors/input-errors";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { linkThroughOwner } from "./link";
import { Reading } from "./load";
import { StatementCompiler, wholeOf } from "./statement";

/** The related entities of one or more owners, each given as an entity or an id, with their eager relations. */
export async function loadRelation(
  manager: BaseManager,
  relation: RelationMetadata,
  owners: unknown,
): Promise<ObjectLiteral[]> {
  const { entityMetadata: owner, inverseEntityMetadata: target } = relation;
  const { planner, broadcaster } = manager.dataSource;
  const statement = planner.remember(`relation ${owner.id} ${relation.propertyPath}`, () => {
    const link = linkThroughOwner(owner, "_owner", relation, target.name);
    const settings = { withDeleted: false, joinToOne: true, slots: 1 };
    return new StatementCompiler(settings, () => link.sources(0, false)).compile(wholeOf(target));
  });
  const keys = [owners].flat().map((given) => {
    const id = owner.ensureEntityIdMap(given);
    const cells = owner.primaryColumns.map((column) => keyValue(relation, column, id));
    return cells.length === 1 ? cells[0] : cells;
  });
  const session = manager.session();
  const reading = new Reading(statement, { manager, session });
  const entities = await session.read(statement.plan, [keys], reading.reader());
  await reading.complete();
  if (broadcaster.hearsLoad(target)) await broadcaster.load(target, entities, manager.activeRunner());
  return entities;
}

function keyValue(relation: RelationMetadata, column: ColumnMetadata, id: ObjectLiteral): unknown {
  const value: unknown = isRecord(id) ? column.getEntityValue(id) : undefined;
  if (value !== undefined && value !== null) return column.toFilter(value);
  throw new InvalidValueError(`${relation.label} cannot be loaded without the value of ${column.label}.`);
}
