import { type EntityManager, type InsertResult, type Repository, sql } from "ironloom";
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
