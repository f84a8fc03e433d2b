import type { SchemaPlan, Step } from "./definitions";

export class Query {
  /** The ways in which the statement may destroy stored values, if there are any. */
  declare destroys?: string[];

  constructor(
    public query: string,
    // oxlint-disable-next-line typescript/no-explicit-any -- as in TypeORM
    public parameters?: any[],
  ) {}
}

/** The statements of a change, and those that undo it. To undo, run `downQueries` from last to first. */
export class SqlInMemory {
  upQueries: Query[] = [];
  downQueries: Query[] = [];
}

const steps = new WeakMap<Query, Step>();

function queryOf(step: Step): Query {
  const query = new Query(step.query, step.parameters);
  if (step.losses) query.destroys = step.losses.map((loss) => loss.description);
  steps.set(query, step);
  return query;
}

/** The step behind a query, with what it takes to run it safely. */
export function stepOf(query: Query): Step {
  return { ...steps.get(query), query: query.query, parameters: query.parameters };
}

export function remember(memory: SqlInMemory, plan: SchemaPlan): SqlInMemory {
  for (const step of plan.up) memory.upQueries.push(queryOf(step));
  for (const step of plan.down.toReversed()) memory.downQueries.push(queryOf(step));
  return memory;
}
