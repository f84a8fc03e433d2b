import assert from "node:assert/strict";
import { ENTITY_ORMS, type Target } from "../contenders/contender";
import { connectionOptions, defineItem } from "../contenders/entities";
import { item, sequence } from "../data";

/** Milliseconds from loading the library to the first row, with 100 entities. */
export async function startup(contender: keyof typeof ENTITY_ORMS, target: Target): Promise<number> {
  const started = performance.now();
  const orm = await ENTITY_ORMS[contender]();
  const entities = sequence(0, 100, (n) => defineItem(orm, n === 0 ? "item" : `unused_${n}`));
  const source = await new orm.DataSource({ ...connectionOptions(target), entities }).initialize();
  const row = await source.getRepository(entities[0]).findOneBy({ id: 1 });
  const elapsed = performance.now() - started;
  assert.deepEqual({ ...row }, item(1));
  await source.destroy();
  return elapsed;
}
