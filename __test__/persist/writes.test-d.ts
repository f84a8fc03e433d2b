import {
  type DeepPartial,
  type FindOptionsWhere,
  type ObjectLiteral,
  type QueryDeepPartialEntity,
  type EntityManager,
  type InsertResult,
  type Repository,
  sql,
} from "ironloom";
import { expectTypeOf } from "vitest";
import { Parcel } from "./flat-entities";

declare const manager: EntityManager;
declare const parcels: Repository<Parcel>;
declare const parcel: Parcel;

expectTypeOf(manager.save(parcel)).resolves.toEqualTypeOf<Parcel>();
expectTypeOf(manager.save([parcel])).resolves.toEqualTypeOf<Parcel[]>();
expectTypeOf(manager.save(Parcel, { code: "a" })).resolves.toExtend<Parcel>();
expectTypeOf(parcels.save([{ code: "a", size: { width: 1 } }])).resolves.toExtend<Parcel[]>();
expectTypeOf(parcels.save({ code: "a" }, { reload: false })).resolves.not.toHaveProperty("id");
expectTypeOf(manager.remove(Parcel, [parcel])).resolves.toEqualTypeOf<Parcel[]>();
expectTypeOf(manager.create(Parcel, [{ code: "a" }])).toEqualTypeOf<Parcel[]>();
expectTypeOf(manager.saveMany(Parcel, [{ id: 1, note: null }])).resolves.toEqualTypeOf<Parcel[]>();
expectTypeOf(parcels.insert({ scans: () => "1", fee: sql`2` })).resolves.toEqualTypeOf<InsertResult>();

// @ts-expect-error The property is a number.
void parcels.update(1, { scans: "many" });
// @ts-expect-error There is no such property.
void parcels.insert({ cod: "a" });
// @ts-expect-error There is no such property.
void manager.updateMany(Parcel, { scans: 1 }, { where: { cod: "a" } });
// @ts-expect-error A filter is required.
void parcels.updateMany({ scans: 1 }, {});

/** The generic service that applications write once for all their entities. */
export async function crud<T extends ObjectLiteral & { id: number }>(
  repository: Repository<T>,
  partial: DeepPartial<T>,
  values: QueryDeepPartialEntity<T>,
  where: FindOptionsWhere<T>,
): Promise<T[]> {
  const one: T = await repository.save(partial);
  const many: T[] = await repository.save([repository.create(partial), repository.merge(one, partial)]);
  await repository.update(where, values);
  await repository.update([where], values);
  await repository.upsert([values], ["id"]);
  await repository.increment(where, "id", "1");
  await repository.delete(one.id);
  await repository.softRemove(many);
  await manager.save(repository.target, partial);
  await manager.softRemove<T>(many);
  await manager.recover<T>(one);
  await manager.remove<T>(many);
  return [...(await manager.save<T>(many)), ...(await repository.remove(many))];
}
