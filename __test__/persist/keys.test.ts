import { EntitySchema, type EntitySchemaColumnOptions } from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { writesOf } from "./statements";

class Serial {
  constructor(readonly digits: number) {}
}

interface Part {
  id: unknown;
  name: string;
  pieces: Part[];
  spares: Part[];
  whole: Part | null;
}

type Kind = [name: string, column: EntitySchemaColumnOptions, make: (n: number) => unknown];

eachDatabase((db) => {
  const bytes = db.pick({
    postgres: { type: "bytea" },
    mysql: { type: "binary", length: 2 },
    sqlite: { type: "blob" },
  });
  const transformer = { to: (id?: Serial) => id?.digits, from: (digits: number) => new Serial(digits) };
  const kinds: Kind[] = [
    ["zero", { type: Number }, (n) => n],
    ["empty", { type: String, length: 8 }, (n) => "x".repeat(n)],
    ["huge", { type: "bigint" }, (n) => String(2n ** 60n + BigInt(n))],
    ["bytes", bytes as EntitySchemaColumnOptions, (n) => Buffer.from([200, n])],
    ["instant", { type: Date }, (n) => new Date(2031, 0, 1, n)],
    ["transformed", { type: Number, transformer }, (n) => new Serial(n)],
  ];
  const entities = kinds.map(
    ([name, column]) =>
      new EntitySchema<Part>({
        name,
        columns: { id: { ...column, primary: true }, name: { type: String } },
        relations: {
          whole: { type: "many-to-one", target: name, inverseSide: "pieces" },
          pieces: { type: "one-to-many", target: name, inverseSide: "whole", cascade: true },
          spares: { type: "many-to-many", target: name, joinTable: true, cascade: true },
        },
      }),
  );
  const dataSource = db.dataSource({ entities });

  it.each(kinds)("saves, changes and removes a graph with %s keys", async (name, _, make) => {
    const parts = dataSource.getRepository<Part>(name);
    const part = (n: number): Part => ({ id: make(n), name: `p${n}` }) as Part;
    const root = { ...part(0), pieces: [part(1), part(2)], spares: [part(3), part(4)] };
    await parts.save(root);
    expect(await writesOf(dataSource, () => parts.save(root))).toEqual([]);

    await parts.save({ ...part(0), pieces: [{ ...part(2), name: "renamed" }], spares: [part(4), part(1)] });
    const stored = await parts.findOneOrFail({
      where: { name: "p0" },
      relations: { pieces: true, spares: true },
    });
    const names = (list: Part[]): string[] => list.map((one) => one.name).sort();
    expect([names(stored.pieces), names(stored.spares)]).toEqual([["renamed"], ["p1", "p4"]]);

    await parts.remove(stored);
    expect(names(await parts.find())).toEqual(["p3"]);
  });
});
