import * as ironloom from "ironloom";
import { querierPoolOf } from "ironloom/querier";
import type { Session, Target } from "./contender";
import { connectionOptions, defineItem } from "./entities";

export async function open(target: Target): Promise<Session> {
  const Item = defineItem(ironloom, "item");
  const source = await new ironloom.DataSource({
    ...connectionOptions(target),
    entities: [Item],
  }).initialize();
  const pool = querierPoolOf(source);
  return {
    byId: (id) => pool.withQuerier((querier) => querier.findOneById(Item, id)),
    range: (after, count) =>
      pool.withQuerier((querier) =>
        querier.findMany(Item, { $where: { id: { $gt: after } }, $sort: { id: 1 }, $limit: count }),
      ),
    close: () => source.destroy(),
  };
}
