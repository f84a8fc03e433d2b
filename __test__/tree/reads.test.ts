import { Column, Entity, ManyToOne, PrimaryColumn, Tree, TreeChildren, TreeParent } from "ironloom";
import { beforeAll, describe, expect, it } from "vitest";
import { undone } from "../find/depots";
import { eachDatabase } from "../support";

@Entity()
class Warden {
  @PrimaryColumn() id!: number;
}

abstract class Area {
  @PrimaryColumn({ length: 20 }) id!: string;
  @Column({ default: 0 }) size!: number;
  @ManyToOne(() => Warden) warden!: Warden | null;
  abstract parent: Area | null;
  abstract children: Area[];
}

const KINDS = (["closure-table", "nested-set", "materialized-path", "adjacency-list"] as const).map(
  (kind) => {
    @Entity(kind.replace("-", "_"))
    @Tree(kind)
    class Zone extends Area {
      @TreeParent() parent!: Zone | null;
      @TreeChildren() children!: Zone[];
    }
    return [kind, Zone] as const;
  },
);

/** Each with its parent. `a_` would match `ab` in a LIKE. */
const ZONES = [
  ["park"],
  ["a_", "park"],
  ["ab", "park"],
  ["pond", "a_"],
  ["reeds", "pond"],
  ["lawn", "ab"],
] as const;

const names = (zones: Area[]): string[] => zones.map(({ id }) => id).sort();

function outline({ id, children }: Area): string {
  return children.length > 0 ? `${id}(${children.map(outline).sort().join(" ")})` : id;
}

eachDatabase((db) => {
  const ds = db.dataSource({ entities: [Warden, ...KINDS.map(([, Zone]) => Zone)] });
  beforeAll(() => ds.manager.insert(Warden, { id: 1 }));

  describe.each(KINDS)("%s", (_, Zone) => {
    const zones = ds.getTreeRepository(Zone);
    const zone = (id: string): InstanceType<typeof Zone> => zones.create({ id });

    beforeAll(async () => {
      for (const [id, parent] of ZONES) {
        await zones.save(
          zones.create({ id, size: id.length, parent: parent && zone(parent), warden: { id: 1 } }),
        );
      }
    });

    it("finds roots and whole trees", async () => {
      expect(await zones.findRoots()).toEqual([{ id: "park", size: 4 }]);
      expect((await zones.findTrees()).map(outline)).toEqual(["park(a_(pond(reeds)) ab(lawn))"]);
      expect((await zones.findTrees({ depth: 1 })).map(outline)).toEqual(["park(a_ ab)"]);
    });

    it("finds descendants", async () => {
      expect(names(await zones.findDescendants(zone("a_")))).toEqual(["a_", "pond", "reeds"]);
      expect(await zones.countDescendants(zone("ab"))).toBe(2);
      const top = zone("a_");
      expect(await zones.findDescendantsTree(top, { relations: ["warden"] })).toBe(top);
      expect([outline(top), top.children[0]!.warden]).toEqual(["a_(pond(reeds))", { id: 1 }]);
      expect(outline(await zones.findDescendantsTree(zone("a_"), { depth: 1 }))).toBe("a_(pond)");
    });

    it("finds ancestors", async () => {
      expect(names(await zones.findAncestors(zone("lawn")))).toEqual(["ab", "lawn", "park"]);
      expect(await zones.countAncestors(zone("reeds"))).toBe(4);
      expect(await zones.findAncestorsTree(zone("pond"))).toMatchObject({
        parent: { id: "a_", parent: { id: "park" } },
      });
    });

    it("starts a query builder", async () => {
      const below = zones.createDescendantsQueryBuilder("z", "link", zone("a_")).andWhere("z.size > 2");
      expect(names(await below.getMany())).toEqual(["pond", "reeds"]);
      expect(await zones.createAncestorsQueryBuilder("z", "link", zone("pond")).getCount()).toBe(3);
    });

    it("keeps the children below a depth limit when the tree is saved", () =>
      undone(ds, async (manager) => {
        const inner = manager.getTreeRepository(Zone);
        const [park] = await inner.findTrees({ depth: 0 });
        await inner.save(Object.assign(park!, { size: 9 }));
        expect(await inner.countDescendants(park!)).toBe(6);
      }));

    it("finds nothing for a node that is gone, and refuses one with no key", async () => {
      expect(await zones.findDescendants(zone("moat"))).toEqual([]);
      expect((await zones.findDescendantsTree(zone("moat"))).children).toEqual([]);
      await expect(zones.findAncestors(zones.create())).rejects.toThrow(/Zone\.id is missing/);
    });
  });

  it("refuses an entity that is no tree", async () => {
    await expect(ds.getTreeRepository(Warden).findRoots()).rejects.toThrow(/Warden is not a tree/);
  });
});
