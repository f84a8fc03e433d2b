import {
  Brackets,
  type DataSource,
  type InsertResult,
  type RawQueryBuilder,
  type SelectQueryBuilder,
  type UpdateResult,
  type WhereExpressionBuilder,
} from "ironloom";
import { expectTypeOf } from "vitest";
import { Crate, Depot } from "./yard";

declare const ds: DataSource;
const depots = ds.createQueryBuilder(Depot, "d");

expectTypeOf(depots.select("d.id").leftJoin("d.crates", "c").getMany()).resolves.toEqualTypeOf<Depot[]>();
expectTypeOf(depots.getOne()).resolves.toEqualTypeOf<Depot | null>();
expectTypeOf(depots.getRawOne<{ n: number }>()).resolves.toEqualTypeOf<{ n: number } | undefined>();
expectTypeOf(ds.createQueryBuilder().select("c").from(Crate, "c").getMany()).resolves.toEqualTypeOf<
  Crate[]
>();
expectTypeOf(ds.createQueryBuilder()).toEqualTypeOf<RawQueryBuilder>();
expectTypeOf(depots).toExtend<WhereExpressionBuilder>();
expectTypeOf(depots).toExtend<RawQueryBuilder>();

// Callbacks need no annotations.
depots
  .where((outer) => `d.id IN ${outer.subQuery().select("1").getQuery()}`)
  .andWhere(new Brackets((inner) => inner.where("1=1")))
  .leftJoin((inner) => inner.select("1"), "one", "1=1")
  .addFrom((inner) => inner.select("2"), "two");

function paged<T extends object>(builder: SelectQueryBuilder<T>): Promise<[T[], number]> {
  return builder.clone().skip(1).getManyAndCount();
}
expectTypeOf(paged(depots)).resolves.toEqualTypeOf<[Depot[], number]>();

expectTypeOf(
  depots
    .insert()
    .into(Crate)
    .values({ weight: () => "1" })
    .execute(),
).resolves.toEqualTypeOf<InsertResult>();
expectTypeOf(depots.update({ site: { gate: 2 } }).execute()).resolves.toEqualTypeOf<UpdateResult>();
// @ts-expect-error a crate has no name
depots.update(Crate).set({ name: "x" });
// @ts-expect-error a direction is ASC or DESC
depots.orderBy("d.id", "UP");
