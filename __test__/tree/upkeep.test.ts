import { EntitySchema, type EntitySchemaOptions, NestedSetMultipleRootError } from "ironloom";
import { describe, expect, it } from "vitest";
import { times, writesOf } from "../persist/statements";
import { eachDatabase } from "../support";

interface Folder {
  id: number;
  level: number;
  parent: Folder | null;
  children: Folder[];
}

const KINDS = ["adjacency-list", "closure-table", "materialized-path", "nested-set"] as const;
type Kind = (typeof KINDS)[number];

function schemaOf(kind: Kind, onDelete: "CASCADE" | "SET NULL"): EntitySchema<Folder> {
  const name = `${kind}_${onDelete}`.toLowerCase().replace(/\W/g, "_");
  return new EntitySchema<Folder>({
    name,
    trees: [{ type: kind }],
    columns: {
      id: { type: Number, primary: true, generated: true },
      level: { type: Number, treeLevel: true },
    },
    relations: {
      parent: { type: "many-to-one", target: name, inverseSide: "children", treeParent: true, onDelete },
      children: {
        type: "one-to-many",
        target: name,
        inverseSide: "parent",
        treeChildren: true,
        cascade: ["insert"],
      },
    },
  } as EntitySchemaOptions<Folder>);
}

const cascading = KINDS.map((kind) => [kind, schemaOf(kind, "CASCADE")] as const);
const detaching = KINDS.slice(0, 3).map((kind) => [kind, schemaOf(kind, "SET NULL")] as const);

/** Seeded, so that a failure comes again. */
function randomBelow(seed: number): (limit: number) => number {
  return (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
}

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities: [...cascading, ...detaching].map(([, schema]) => schema) });

  /** Checks the bookkeeping against the parent column, and gives each id's line: itself, and up to its root. */
  async function expectSound(kind: Kind, schema: EntitySchema<Folder>): Promise<Map<number, number[]>> {
    const table = schema.options.name;
    const rows = (await db.outside(`SELECT * FROM ${table} ORDER BY id`)) as Record<string, number>[];
    const parents = new Map(rows.map((row) => [row.id!, row.parentId]));
    const lineOf = (id: number | undefined): number[] => (id ? [id, ...lineOf(parents.get(id))] : []);
    const lines = new Map(rows.map((row) => [row.id!, lineOf(row.id)]));
    const all = [...lines.values()];
    expect(rows.map((row) => row.level)).toEqual(all.map((line) => line.length));
    if (kind === "materialized-path") {
      expect(rows.map((row) => row.mpath)).toEqual(all.map((line) => `${line.toReversed().join(".")}.`));
    } else if (kind === "closure-table") {
      const pairs = await db.outside(`SELECT * FROM ${table}_closure ORDER BY id_descendant, level`);
      expect(pairs).toEqual(
        all.flatMap((line) =>
          line.map((id, at) => ({ id_ancestor: id, id_descendant: line[0], level: at + 1 })),
        ),
      );
    } else if (kind === "nested-set") {
      const around = (inner: Record<string, number>): unknown[] =>
        rows
          .filter((row) => row.nsleft! <= inner.nsleft! && row.nsright! >= inner.nsright!)
          .sort((a, b) => b.nsleft! - a.nsleft!)
          .map((row) => row.id);
      expect(rows.map(around)).toEqual(all);
      expect(rows.flatMap((row) => [row.nsleft!, row.nsright!]).sort((a, b) => a - b)).toEqual(
        times(2 * rows.length, (n) => n + 1),
      );
    }
    return lines;
  }

  describe.each(cascading)("%s", (kind, schema) => {
    const folders = dataSource.getRepository(schema);
    const plant = async (tree: object): Promise<Folder> => {
      await folders.deleteAll();
      return (await folders.save(tree)) as Folder;
    };

    it("stays sound through random inserts, moves and removals", async () => {
      const random = randomBelow(KINDS.indexOf(kind) + 11);
      await plant({ children: [{ children: [{}, {}] }, {}] });
      for (let step = 0; step < 30; step++) {
        const lines = await expectSound(kind, schema);
        const ids = [...lines.keys()];
        const any = (among = ids): number => among[random(among.length)]!;
        const node = any(ids.slice(1));
        const outside = ids.filter((id) => !lines.get(id)!.includes(node));
        const action = ids.length < 5 ? 0 : random(6);
        if (action < 2)
          await folders.save([{ parent: { id: any() }, children: [{}] }, { parent: { id: any() } }]);
        else if (action < 4) await folders.save({ id: node, parent: { id: any(outside) } });
        else if (action < 5) await folders.save({ parent: { id: any(outside) }, children: [{ id: node }] });
        else await folders.remove([{ id: node }, { id: any(ids.slice(1)) }] as Folder[]);
      }
      await expectSound(kind, schema);
    });

    it("saves a whole tree in a few statements, and tells each node its level", async () => {
      await folders.deleteAll();
      const tree = { children: times(10, () => ({ children: times(10, () => ({})) })) } as Folder;
      expect((await writesOf(dataSource, () => folders.save(tree))).length).toBeLessThan(8);
      expect(tree.children[9]!.children[9]!.level).toBe(3);
      expect((await expectSound(kind, schema)).size).toBe(111);
    });

    it("lets a parent and its child change places", async () => {
      const root = await plant({ children: [{ children: [{}] }] });
      const child = root.children[0]!;
      await folders.save([
        { id: root.id, parent: { id: child.id } },
        { id: child.id, parent: null },
      ]);
      expect((await expectSound(kind, schema)).get(root.id)).toEqual([root.id, child.id]);
    });

    it("stays sound under concurrent inserts", async () => {
      const { id } = await plant({ children: [{}] });
      await Promise.all(times(6, () => folders.save({ parent: { id } })));
      expect((await expectSound(kind, schema)).size).toBe(8);
    });

    if (kind !== "adjacency-list") {
      it("refuses to put a node below itself", async () => {
        const root = await plant({ children: [{ children: [{}] }] });
        const middle = root.children[0]!;
        await expect(folders.save({ id: middle.id, parent: { id: middle.children[0]!.id } })).rejects.toThrow(
          "its own ancestor",
        );
        await expectSound(kind, schema);
      });
    }

    if (kind === "nested-set") {
      it("refuses a second root", async () => {
        const root = await plant({ children: [{}] });
        await expect(folders.save({})).rejects.toThrow(NestedSetMultipleRootError);
        await expect(folders.save({ id: root.children[0]!.id, parent: null })).rejects.toThrow(
          NestedSetMultipleRootError,
        );
        expect((await expectSound(kind, schema)).size).toBe(2);
      });
    }
  });

  it.each(detaching)(
    "%s makes roots of the children of a removed node, under SET NULL",
    async (kind, schema) => {
      const folders = dataSource.getRepository(schema);
      const root = (await folders.save({ children: [{ children: [{ children: [{}] }, {}] }] })) as Folder;
      await folders.remove({ id: root.children[0]!.id } as Folder);
      expect([...(await expectSound(kind, schema)).values()].map((line) => line.length)).toEqual([
        1, 1, 2, 1,
      ]);
    },
  );
});
