import { In, InvalidValueError, Like, QueryFailedError } from "ironloom";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support";
import {
  Barge,
  Crate,
  Depot,
  Dock,
  entities,
  Licence,
  named,
  namesOf,
  Relay,
  Route,
  Stop,
  Trip,
  Van,
  Vehicle,
} from "./graph-entities";
import { takesBulk, times, writesOf } from "./statements";

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities });
  const { manager } = dataSource;
  const depots = dataSource.getRepository(Depot);
  const cratesOf = async ({ id }: { id: number }): Promise<string[]> =>
    namesOf(await manager.find(Crate, { where: { depot: { id } }, withDeleted: true }));

  describe("cascading inserts", () => {
    it("takes one statement for each table, parents first", async () => {
      const graph = times(30, (n) =>
        depots.create({ crates: named(`${n}a`, `${n}b`), docks: [{ number: n }], licence: {} }),
      );
      expect(await writesOf(dataSource, () => depots.save(graph))).toEqual([
        "BEGIN",
        ...times(4, () => "INSERT"),
        "COMMIT",
      ]);
      const last = graph[29]!;
      expect(await cratesOf(last)).toEqual(["29a", "29b"]);
      expect([last.docks[0]!.depotId, last.licence!.depotId]).toEqual([last.id, last.id]);
      expect(await writesOf(dataSource, () => depots.save(graph))).toEqual([]);
    });

    it("inserts a parent that two children share once", async () => {
      const depot = depots.create({ name: "shared" });
      await manager.save(Crate, [
        { name: "a", depot },
        { name: "b", depot },
      ]);
      expect([await depots.countBy({ name: "shared" }), await cratesOf(depot)]).toEqual([1, ["a", "b"]]);
    });

    it("takes the first of several objects with one key for the row", async () => {
      const depot = await depots.save(depots.create({ name: "original" }));
      const copies = [
        { name: "first", crates: named("a") },
        { name: "stale", crates: named("b") },
      ];
      await manager.save(
        Crate,
        copies.map((copy) => ({ name: "c", depot: { id: depot.id, ...copy } })),
      );
      expect(await cratesOf(depot)).toEqual(["a", "b", "c", "c"]);
      await manager.save(
        Route,
        times(2, () => ({ stops: [{ id: 9000, name: "twin" }] })),
      );
      expect(await manager.countBy(Route, { stops: { name: "twin" } })).toBe(2);
      expect(await manager.countBy(Stop, { name: "twin" })).toBe(1);
    });

    it("closes a cycle with an update", async () => {
      const depot = depots.create({ crates: named("prize") });
      depot.showpiece = depot.crates[0]!;
      await depots.save(depot);
      const stored = await depots.findOne({
        where: { id: depot.id },
        relations: { showpiece: { depot: true } },
      });
      expect(stored!.showpiece).toMatchObject({ name: "prize", depot: { id: depot.id } });
      await depots.remove(depot);
      expect(await manager.existsBy(Crate, { name: "prize" })).toBe(false);
    });

    if (takesBulk(db)) {
      it("saves a chain longer than the call stack in two statements", async () => {
        const trips = times(12_000, () => manager.create(Trip, { name: "chain" }));
        for (const [index, trip] of trips.entries()) trip.next = trips[index + 1] ?? null;
        expect(await writesOf(dataSource, () => manager.save(trips[0]))).toEqual([
          "BEGIN",
          "INSERT",
          "UPDATE",
          "COMMIT",
        ]);
        const stored = await manager.findOne(Trip, {
          where: { id: trips[7000]!.id },
          relations: { next: true },
        });
        expect(stored!.next!.id).toBe(trips[7001]!.id);
      });
    }

    it("orders rows of one table by a NOT NULL reference, and says so when there is no order", async () => {
      await manager.insertMany(Relay, [{ id: 1000, upstream: { id: 1000 } }]);
      const end = manager.create(Relay, {
        name: "end",
        upstream: { name: "middle", upstream: { id: 1000 } },
      });
      await manager.save(end);
      expect(await manager.findOneBy(Relay, { upstream: { name: "middle" } })).toMatchObject({ id: end.id });
      await manager.remove(Relay, [{ id: end.upstream.id }, { id: end.id }] as Relay[]);
      expect(await manager.count(Relay)).toBe(1);
      const loop = new Relay();
      loop.upstream = loop;
      await expect(manager.save(loop)).rejects.toThrow(
        "Relay.upstream cannot be null, and is part of a cycle",
      );
    });

    it("gives each class of one table its own kind and columns", async () => {
      const vehicles = [manager.create(Van, { doors: 5 }), manager.create(Barge, { draught: 2 })];
      const { id } = await depots.save({ vehicles });
      const stored = await manager.find(Vehicle, { where: { depot: { id } }, order: { id: "ASC" } });
      expect(stored.map((vehicle) => vehicle.constructor)).toEqual([Van, Barge]);
      await manager.save(Vehicle, Object.assign(stored[0]!, { doors: 3 }));
      expect(await manager.findBy(Van, { depot: { id } })).toMatchObject([{ doors: 3 }]);
    });

    it("waits for a promise in a lazy relation", async () => {
      const route = new Route();
      route.trips = new Promise((resolve) =>
        setTimeout(resolve, 5, [manager.create(Trip, { name: "late" })]),
      );
      await manager.save(route);
      expect(namesOf(await manager.findBy(Trip, { route: { id: route.id } }))).toEqual(["late"]);
    });

    it("keeps nothing if a child fails", async () => {
      const depot = depots.create({ name: "doomed", docks: [{ number: 1 }, { number: 1 }] });
      await expect(depots.save(depot)).rejects.toThrow(QueryFailedError);
      expect([await depots.existsBy({ name: "doomed" }), depot.id]).toEqual([false, undefined]);
    });

    it("refuses a list where one entity belongs, and the reverse", async () => {
      await expect(depots.save({ crates: {} as Crate[] })).rejects.toThrow("Depot.crates holds an array");
      await expect(depots.save({ showpiece: [] as never })).rejects.toThrow(InvalidValueError);
    });

    it("works under saveMany too", async () => {
      const [depot] = await depots.saveMany([{ name: "batch", crates: named("x") }]);
      expect([depot!.name, await cratesOf(depot!)]).toEqual(["batch", ["x"]]);
    });
  });

  describe("cascading updates", () => {
    it("follows only the relations that ask for it", async () => {
      const depot = await depots.save(depots.create({ crates: named("u-old"), vehicles: named("u-old") }));
      depot.crates[0]!.name = depot.vehicles[0]!.name = "u-new";
      await depots.save(depot);
      expect(await cratesOf(depot)).toEqual(["u-new"]);
      expect(namesOf(await manager.findBy(Vehicle, { name: Like("u-%") }))).toEqual(["u-old"]);
    });

    it("finds a child whose key is partly its parent's", async () => {
      const { id } = await depots.save({ docks: [{ number: 1 }] });
      await depots.save({ id, docks: [{ number: 1, open: false }, { number: 2 }] });
      expect(await manager.find(Dock, { where: { depotId: id }, order: { number: "ASC" } })).toMatchObject([
        { open: false },
        { open: true },
      ]);
    });

    it("sets a foreign key by an object, a bare id, null or its own property", async () => {
      const [first, second] = await depots.save([{}, {}]);
      const { id } = await manager.save(Licence, { depot: first });
      const owner = async (change: object): Promise<unknown> => {
        await manager.save(Licence, { id, ...change });
        return (await manager.findOneByOrFail(Licence, { id })).depotId;
      };
      expect(await owner({})).toBe(first!.id);
      expect(await owner({ depot: second!.id })).toBe(second!.id);
      expect(await owner({ depot: null, depotId: second!.id })).toBeNull();
      expect(await owner({ depot: null, depotId: first!.id })).toBe(first!.id);
      await manager.insert(Crate, { name: "by id", depotId: first!.id } as object);
      expect(await cratesOf(first!)).toEqual(["by id"]);
    });
  });

  describe("cascading removal", () => {
    it("deletes children before their parent", async () => {
      const depot = await depots.save(
        depots.create({ crates: named("gone"), docks: [{ number: 1 }], licence: { name: "gone" } }),
      );
      const { id } = depot;
      await depots.remove(depot);
      const left = [
        depots.countBy({ id }),
        manager.countBy(Crate, { name: "gone" }),
        manager.countBy(Dock, { depotId: id }),
      ];
      expect(await Promise.all(left)).toEqual([0, 0, 0]);
    });

    it("soft-removes and recovers children with their parent", async () => {
      const depot = await depots.save(depots.create({ crates: named("s1", "s2") }));
      const live = (): Promise<number> => manager.countBy(Crate, { name: In(["s1", "s2"]) });
      await depots.softRemove(depot);
      expect([await live(), depot.crates[0]!.deleted]).toEqual([0, expect.any(Date)]);
      await depots.recover(depot);
      expect(await live()).toBe(2);
    });
  });
});
