import {
  type CursorPage,
  type FindManyInput,
  type FindManyOptions,
  type FindOptionsWhere,
  type ObjectLiteral,
  In,
  IsNull,
  Like,
  MoreThan,
  type Repository,
} from "ironloom";
import { expectTypeOf } from "vitest";
import type { Depot } from "./depots";

declare const depots: Repository<Depot>;
declare function accepts<Entity = Depot>(options: FindManyInput<NoInfer<Entity>>): void;

expectTypeOf(depots.find()).resolves.toEqualTypeOf<Depot[]>();
expectTypeOf(depots.findOneBy({ id: 1 })).resolves.toEqualTypeOf<Depot | null>();
expectTypeOf(depots.findAndCount()).resolves.toEqualTypeOf<[Depot[], number]>();
expectTypeOf(depots.findWithCursor({ orderBy: "name" })).resolves.toEqualTypeOf<CursorPage<Depot>>();
expectTypeOf(depots.stream()).toExtend<AsyncIterable<Depot>>();

accepts({ where: [{ name: Like("A%"), site: { floor: IsNull() } }, { crates: { weight: MoreThan(3) } }] });
accepts({ where: { OR: [{ capacity: { between: [1, 2] } }, { NOT: { name: ["Elm"] } }] } });
accepts({
  select: { site: { city: true }, crates: { weight: true } },
  relations: { crates: { depot: true } },
});
accepts({ order: { region: { name: { direction: "DESC", nulls: "LAST" } }, id: -1 } });
accepts<{ state: "new" | "old"; next: Promise<Depot[]> }>({
  where: { state: In(["new", "old"]), next: { name: "Elm" } },
  relations: { next: { region: true } },
});

// @ts-expect-error: no such property
accepts({ where: { nmae: "Elm" } });
// @ts-expect-error: a name is text
accepts({ where: { name: 3 } });
// @ts-expect-error: so is its operand
accepts({ where: { name: MoreThan(3) } });
// @ts-expect-error: no such property of a crate
accepts({ where: { crates: { mass: 3 } } });
// @ts-expect-error: no such operator
accepts({ where: { capacity: { above: 3 } } });
// @ts-expect-error: no such property of the embedded
accepts({ select: { site: { town: true } } });
// @ts-expect-error: no such property
accepts({ select: ["nmae"] });
// @ts-expect-error: a column is not a relation
accepts({ relations: { name: true } });
// @ts-expect-error: no such direction
accepts({ order: { name: "UP" } });
// @ts-expect-error: only numbers add up
void depots.sum("name");

// Libraries and base services pass these types around with the entity left open.
export function generic<T extends ObjectLiteral & { id: number }>(
  repository: Repository<T>,
  where: FindOptionsWhere<T>,
  options: FindManyOptions<T>,
): [Repository<ObjectLiteral>, FindManyOptions, Promise<T[]>, Promise<T | null>] {
  const byId = { id: 1 } as FindOptionsWhere<T>;
  return [
    repository,
    options,
    repository.find({ ...options, where: [where, byId] }),
    repository.findOneBy(where),
  ];
}
expectTypeOf(depots).toExtend<Repository<ObjectLiteral>>();

// They also read and spread the options that they are given.
export function withRegion(options: FindManyOptions<Depot>): Promise<Depot[]> {
  expectTypeOf(options.lock?.mode).toExtend<string | undefined>();
  return depots.find({ ...options, relations: { ...options.relations, region: true } });
}
