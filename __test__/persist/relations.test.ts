import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import {
  Crate,
  Depot,
  Dock,
  entities,
  Licence,
  named,
  namesOf,
  Route,
  Stop,
  Trip,
  Vehicle,
} from "./graph-entities";
import { takesBulk, times, writesOf } from "./statements";

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities });
  const { manager } = dataSource;
  const depots = dataSource.getRepository(Depot);
  const routes = dataSource.getRepository(Route);
  const stocked = (...names: string[]): Promise<Depot> =>
    depots.save(depots.create({ crates: named(...names) }));
  const cratesOf = async ({ id }: { id: number }): Promise<string[]> =>
    namesOf(await manager.find(Crate, { where: { depot: { id } }, withDeleted: true }));
  const stopsOf = async ({ id }: { id: number }): Promise<string[]> =>
    namesOf(await manager.find(Stop, { where: { routes: { id } }, withDeleted: true }));

  describe("orphans", () => {
    it("are detached by default", async () => {
      const depot = await stocked("a", "b");
      const { id } = depot.crates.pop()!;
      await depots.save(depot);
      expect([await cratesOf(depot), await manager.existsBy(Crate, { id })]).toEqual([["a"], true]);
    });

    it("are deleted if they cannot be without a parent, or if the relation says so", async () => {
      const { id } = await depots.save({ docks: [{ number: 1 }, { number: 2 }], vehicles: named("orphan") });
      await depots.save({ id, docks: [{ number: 2 }], vehicles: [] });
      expect(await manager.findBy(Dock, { depotId: id })).toMatchObject([{ number: 2 }]);
      expect(await manager.existsBy(Vehicle, { name: "orphan" })).toBe(false);
    });

    it("are soft-deleted if the relation says so", async () => {
      const route = await routes.save(
        routes.create({ trips: Promise.resolve([manager.create(Trip, { name: "soft" })]) }),
      );
      route.trips = Promise.resolve([]);
      await routes.save(route);
      expect(await manager.find(Trip, { where: { name: "soft" }, withDeleted: true })).toMatchObject([
        { deleted: expect.any(Date) },
      ]);
    });

    it("are none if another parent takes them in the same save", async () => {
      const [from, to] = await depots.save([{ vehicles: named("moved") }, { vehicles: [] }] as Depot[]);
      to!.vehicles = [{ id: from!.vehicles.pop()!.id } as Vehicle];
      await depots.save([from!, to!]);
      expect(await manager.findBy(Vehicle, { depot: { id: to!.id } })).toMatchObject([{ name: "moved" }]);
    });

    it("make room in a one-to-one before their successor comes", async () => {
      const depot = await depots.save(depots.create({ licence: { name: "expired" } }));
      depot.licence = manager.create(Licence, { name: "renewed" });
      await depots.save(depot);
      expect(await manager.findBy(Licence, { depotId: depot.id })).toMatchObject([{ name: "renewed" }]);
      expect(await manager.findOneBy(Licence, { name: "expired" })).toMatchObject({ depotId: null });
    });
  });

  describe("two sides that disagree", () => {
    it("go by the one that changed, and then agree", async () => {
      const [from, to] = [await stocked("c"), await stocked()];
      const crate = Object.assign(from.crates[0]!, { depot: from });
      from.crates = [];
      to.crates.push(crate);
      await depots.save(to);
      expect([await cratesOf(to), crate.depot]).toEqual([["c"], to]);
      crate.depot = from;
      await depots.save(to);
      expect(await cratesOf(from)).toEqual(["c"]);
    });
  });

  describe("children that were not loaded", () => {
    const filtered = (id: number): Promise<Depot> =>
      depots
        .createQueryBuilder("depot")
        .leftJoinAndSelect("depot.crates", "crate", "crate.name = 'b'")
        .whereInIds(id)
        .getOneOrFail();

    it("stay when a filter kept them out", async () => {
      const { id } = await stocked("a", "b", "c");
      const found = await depots.findOneOrFail({
        where: { id, crates: { name: "b" } },
        relations: { crates: true },
      });
      for (const depot of [found, await filtered(id), { ...(await filtered(id)) }]) {
        await depots.save(Object.assign(depot, { name: "renamed" }));
        expect(await cratesOf(depot)).toEqual(["a", "b", "c"]);
      }
    });

    it("do not keep the loaded ones, or later ones, from being let go", async () => {
      const depot = await filtered((await stocked("a", "b")).id);
      depot.crates = [manager.create(Crate, { name: "d" })];
      await depots.save(depot);
      expect(await cratesOf(depot)).toEqual(["a", "d"]);
      depot.crates = [];
      await depots.save(depot);
      expect(await cratesOf(depot)).toEqual(["a"]);
    });

    it("stay when they are soft-deleted, and so does a soft-deleted parent", async () => {
      const { id, crates } = await stocked("a", "b");
      await manager.softDelete(Crate, crates[0]!.id);
      await depots.save(await depots.findOneOrFail({ where: { id }, relations: { crates: true } }));
      await depots.softDelete(id);
      const crate = await manager.findOneOrFail(Crate, {
        where: { id: crates[1]!.id },
        relations: { depot: true },
      });
      expect(crate.depot).toBeNull();
      await manager.save(crate);
      expect(await cratesOf({ id })).toEqual(["a", "b"]);
    });

    it("keep their junction rows", async () => {
      const { id, stops } = await routes.save(routes.create({ stops: named("a", "b", "c") }));
      await routes.save(
        await routes.findOneOrFail({ where: { id, stops: { name: "b" } }, relations: { stops: true } }),
      );
      await manager.softDelete(Stop, stops[0]!.id);
      const route = await routes.findOneOrFail({ where: { id }, relations: { stops: true } });
      route.stops = route.stops.filter(({ name }) => name !== "c");
      await routes.save(route);
      expect(await stopsOf(route)).toEqual(["a", "b"]);
    });
  });

  describe("junction rows", () => {
    it("follow the list, from either side", async () => {
      const route = await routes.save(routes.create({ stops: named("a", "b") }));
      route.stops = [route.stops[1]!, manager.create(Stop, { name: "c" })];
      expect(await writesOf(dataSource, () => routes.save(route))).toEqual([
        "BEGIN",
        "INSERT",
        "DELETE",
        "INSERT",
        "COMMIT",
      ]);
      await manager.save(Stop, { name: "d", routes: [{ id: route.id }] });
      await manager.save(Stop, { id: route.stops[0]!.id, routes: [] });
      expect(await stopsOf(route)).toEqual(["c", "d"]);
    });

    it("are written once when both sides, or one side twice, name them", async () => {
      const [route, stop] = [new Route(), manager.create(Stop, { name: "both" })];
      route.stops = [stop, stop];
      stop.routes = [route];
      await routes.save(route);
      expect(await stopsOf(route)).toEqual(["both"]);
      await manager.remove(stop);
      expect(await stopsOf(route)).toEqual([]);
    });

    if (takesBulk(db)) {
      it("may be more than a statement has placeholders", async () => {
        const route = await routes.save({ stops: times(40_000, () => ({ name: "far" })) });
        const count = (): Promise<number> => manager.countBy(Stop, { routes: { id: route.id } });
        expect(await count()).toBe(40_000);
        await routes.save({ id: route.id, stops: [{ id: (route.stops[0] as Stop).id }] });
        expect(await count()).toBe(1);
      }, 60_000);
    }
  });

  describe("create, merge and preload", () => {
    it("create makes instances all the way down, of known properties only", () => {
      const source = { name: "x", extra: 1, crates: [{ name: "y", depot: null as unknown }] };
      source.crates[0]!.depot = source;
      const depot = depots.create(source as object);
      expect(depot).not.toHaveProperty("extra");
      expect(depot.crates[0]).toBeInstanceOf(Crate);
      expect(depot.crates[0]!.depot).toBe(depot);
      expect([depots.hasId(depot), manager.getId(manager.create(Dock, { depotId: 1, number: 2 }))]).toEqual([
        false,
        { depotId: 1, number: 2 },
      ]);
    });

    it("merge matches children by key, and keeps one row's values off another", () => {
      const depot = depots.create({
        crates: [{ id: 1, name: "a" }],
        showpiece: { id: 1, name: "a" },
        licence: { id: 1 },
      });
      depots.merge(
        depot,
        { crates: [{ id: 2 }, { id: 1, name: "b" }] },
        { showpiece: { id: 2 }, licence: null },
      );
      expect(depot).toEqual({
        crates: [{ id: 1, name: "b" }, { id: 2 }],
        showpiece: { id: 2 },
        licence: null,
      });
    });

    it("preload fills in from the stored rows", async () => {
      const { id, crates } = await depots.save(depots.create({ name: "kept", crates: named("a", "b") }));
      const loaded = await depots.preload({ id, crates: [{ id: crates[1]!.id }, { name: "c" }] });
      expect([loaded!.name, namesOf(loaded!.crates)]).toEqual(["kept", ["b", "c"]]);
      expect([await depots.preload({ id: -1 }), await depots.preload({ name: "kept" })]).toEqual([
        undefined,
        undefined,
      ]);
    });
  });
});
