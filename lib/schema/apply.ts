import type { Step } from "./definitions";
import { bulleted, SchemaError } from "./errors";
import type { SchemaLink } from "./schema-link";

async function enforcesForeignKeys(link: SchemaLink): Promise<boolean> {
  return (await link.values({ kind: "foreignKeysEnforced" }))[0] === "1";
}

/** For each table with foreign keys, how many of its rows point at nothing. */
async function countOrphans(link: SchemaLink): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for (const name of await link.values({ kind: "childTables" })) {
    // SQLite cannot check a key whose target is not unique, and then refuses the query.
    const rows = await link.attempt(link.sql({ kind: "orphans", table: { name } })[0]!);
    counts.set(name, Number(rows?.[0]?.["count"] ?? 0));
  }
  return counts;
}

/** Rows that were orphans before are not the change's fault. Totals are compared, as tables may have been renamed. */
async function refuseNewOrphans(link: SchemaLink, before: Map<string, number>): Promise<void> {
  const after = await countOrphans(link);
  const total = (counts: Map<string, number>): number =>
    [...counts.values()].reduce((sum, count) => sum + count, 0);
  if (total(after) <= total(before)) return;
  const tables = [...after].filter(([name, count]) => count > (before.get(name) ?? 0));
  throw new SchemaError(
    `The change would leave rows whose foreign key points at nothing:` +
      bulleted(tables.map(([name, count]) => `${count} in "${name}"`)),
  );
}

/**
 * Dropping a SQLite table deletes its rows first, which cascades into its children. So keys are switched off around
 * `work`, which only has an effect outside a transaction. `work` calls `verify` before it commits.
 */
export async function withoutForeignKeys<T>(
  link: SchemaLink,
  work: (verify: () => Promise<void>) => Promise<T>,
): Promise<T> {
  if (!link.traits.singleWriter || link.runner.isTransactionActive) return work(() => Promise.resolve());
  return suspendingForeignKeys(link, async (wereEnforced) => {
    if (!wereEnforced) return work(() => Promise.resolve());
    const before = await countOrphans(link);
    return work(() => refuseNewOrphans(link, before));
  });
}

/** Switches foreign keys off around `work`, on a database that has such a switch. */
export function suspendingForeignKeys<T>(
  link: SchemaLink,
  work: (wereEnforced: boolean) => Promise<T>,
): Promise<T> {
  return link.exclusively(async () => {
    if (!(await enforcesForeignKeys(link))) return work(false);
    await link.run({ kind: "enforceForeignKeys", on: false });
    try {
      return await work(true);
    } finally {
      await link.run({ kind: "enforceForeignKeys", on: true });
    }
  });
}

/** In a transaction that began with keys on, they cannot be switched off any more. */
async function refuseCascade(link: SchemaLink, steps: readonly Step[]): Promise<void> {
  if (!(await enforcesForeignKeys(link))) return;
  for (const { children, query } of steps) {
    for (const row of children ? await link.rows(children) : []) {
      const name = row["name"]!;
      if ((await link.run({ kind: "anyRow", table: { name } })).length === 0) continue;
      throw new SchemaError(
        `${query} would delete or change rows of "${name}", because SQLite cannot switch foreign keys off inside a ` +
          `transaction. Make this change outside one, or call beforeMigration() before the transaction starts.`,
      );
    }
  }
}

/** Each statement commits by itself, so a failure has to tell how far the change got. */
async function applyPiecemeal(link: SchemaLink, steps: readonly Step[]): Promise<void> {
  for (const [done, step] of steps.entries()) {
    try {
      await link.execute([step]);
    } catch (error) {
      if (done > 0 && error instanceof Error) {
        error.message += `\nThese statements had already been applied:${bulleted(steps.slice(0, done).map(({ query }) => query))}`;
      }
      throw error;
    }
  }
}

/** Runs the steps of a change, all or nothing where the database can do that. */
export async function applySteps(link: SchemaLink, steps: readonly Step[]): Promise<void> {
  if (!link.traits.transactionalDdl) return applyPiecemeal(link, steps);
  if (steps.some((step) => step.children)) {
    if (link.runner.isTransactionActive) await refuseCascade(link, steps);
    return withoutForeignKeys(link, (verify) =>
      link.atomically(async () => {
        await link.execute(steps);
        await verify();
      }),
    );
  }
  // What cannot run in a transaction cuts the change into parts.
  let part: Step[] = [];
  const flush = (): Promise<void> =>
    part.length > 1 ? link.atomically(() => link.execute(part)) : link.execute(part);
  for (const step of steps) {
    if (step.standalone) {
      await flush();
      await link.execute([step]);
      part = [];
    } else part.push(step);
  }
  await flush();
}
