import assert from "node:assert/strict";
import { ENTITY_ORMS, type Target } from "../contenders/contender";
import { connectionOptions, defineItem } from "../contenders/entities";
import { ITEM_FIELDS, newItem, sequence, TALLIES } from "../data";
import { peakMegabytes, residentMegabytes } from "../usage";
import { scatter } from "../workloads";

export const SOAK_SHAPES = 50_000;

async function openTable(target: Target, table: string) {
  const orm = await ENTITY_ORMS.ironloom();
  const Row = defineItem(orm, table);
  const source = await new orm.DataSource({ ...connectionOptions(target), entities: [Row] }).initialize();
  const rows = source.getRepository(Row);
  await rows.findOneBy({ id: 1 });
  return { orm, source, rows };
}

/** The megabytes that streaming `count` rows adds to the process at its peak. */
export async function stream(target: Target, count: number): Promise<number> {
  const { source, rows } = await openTable(target, "archive");
  const before = residentMegabytes();
  let seen = 0;
  for await (const row of rows.stream({ take: count })) seen += Number(row.name.startsWith("Item"));
  assert.equal(seen, count);
  const added = peakMegabytes() - before;
  await source.destroy();
  return added;
}

/** Runs `queries` reads, counts and updates, one in twenty in a shape of its own. Gives the memory after each tenth. */
export async function soak(target: Target, queries: number): Promise<number[]> {
  const { orm, source, rows } = await openTable(target, "tally");
  const sample = newItem(1);
  const operators = [orm.Equal, orm.Not, orm.LessThan, orm.MoreThan];

  const shaped = async (shape: number, id: number): Promise<void> => {
    let rest = shape;
    const choose = <T>(choices: readonly T[]): T => {
      const choice = choices[rest % choices.length];
      rest = Math.floor(rest / choices.length);
      return choice;
    };
    const select = Object.fromEntries(
      ITEM_FIELDS.filter(() => choose([true, false])).map((field) => [field, true]),
    );
    const filtered = choose(ITEM_FIELDS);
    const where = [{ id }, { id, [filtered]: choose(operators)(sample[filtered]) }];
    const order = { [choose(ITEM_FIELDS)]: choose(["ASC", "DESC"]) };
    const [found] = await rows.find({ select: { id: true, ...select }, where, order });
    assert.equal(found.id, id);
  };

  const mixed = async (n: number): Promise<void> => {
    const id = scatter(n, TALLIES - 10) + 1;
    if (n % 20 === 0) await shaped((n / 20) % SOAK_SHAPES, id);
    else if (n % 200 === 1) assert.equal((await rows.update({ id }, { price: n })).affected, 1);
    else if (n % 20 === 2)
      assert.equal(await rows.countBy({ id: orm.In(sequence(id, 1 + (n % 9), Number)) }), 1 + (n % 9));
    else assert.equal((await rows.findOneBy({ id }))?.id, id);
  };

  const memory: number[] = [];
  let issued = 0;
  for (let tenth = 1; tenth <= 10; tenth++) {
    const lane = async (): Promise<void> => {
      while (issued < (queries * tenth) / 10) await mixed(issued++);
    };
    await Promise.all(Array.from({ length: 32 }, lane));
    gc!();
    memory.push(residentMegabytes());
  }
  await source.destroy();
  return memory;
}
