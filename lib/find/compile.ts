import type { Plan } from "../engine/session";
import { describeType } from "../errors/describe";
import { EntityPropertyNotFoundError, InvalidQueryError } from "../errors/input-errors";
import type { Expr, Output, Select } from "../query/form";
import { type Branch, readBranches } from "./branch";
import type { Statement } from "./load";
import { versionColumnFor } from "./lock";
import type { FindManyInput } from "./options";
import { readOrder, withTieBreak } from "./order";
import type { Request } from "./request";
import { Sources } from "./sources";
import { checkLockedTables, lockOn, StatementCompiler } from "./statement";
import { columnAt } from "./where-condition";

// Everything here runs once for each shape of request.

export type Aggregate = "sum" | "avg" | "min" | "max";

const ONE: Expr = { literal: 1 };

export function compileEntities(request: Request, single: boolean): Statement {
  const { metadata, filter, extras, lock, skipSlot, takeSlot } = request;
  const options: FindManyInput = request.options ?? {};
  const branch = branchesOf(request);
  if (request.version !== undefined && [...branch.chosen.values()].includes(true)) {
    branch.chosen.set(versionColumnFor(metadata, request.version), true);
  }
  for (const [path, inner] of branch.paths()) inner.narrowing = request.narrowings?.get(path);
  if (lock?.tables) checkLockedTables(branch, lock.tables);

  let terms = extras?.terms ?? readOrder(metadata, options.order ?? options.orderBy);
  const paged = skipSlot !== undefined || takeSlot !== undefined;
  const spansRelations = branch.children.size > 0 || terms.some(({ path }) => path.length > 0);
  if (paged && spansRelations) terms = withTieBreak(metadata, terms);

  const strategy = options.relationLoadStrategy ?? metadata.dataSource.options.relationLoadStrategy ?? "join";
  if (strategy !== "join" && strategy !== "query") {
    throw new InvalidQueryError(`"relationLoadStrategy" is "join" or "query", not "${String(strategy)}".`);
  }
  const settings = {
    withDeleted: seesDeleted(options),
    joinToOne: strategy === "join",
    slots: request.slots.values.length,
    plain: extras?.plain,
    comment: commentOf(options),
    lock,
  };
  return new StatementCompiler(settings, () => sourcesOf(request)).compile(
    { branch, filter, terms, relationIds: options.loadRelationIds },
    extras?.keyColumns && [metadata.name, extras.keyColumns],
    {
      distinct: extras?.distinct,
      limit: single ? ONE : takeSlot === undefined ? undefined : { value: takeSlot },
      offset: skipSlot === undefined ? undefined : { value: skipSlot },
    },
  );
}

/** With `bySelection`, a `select` that leaves out the primary key makes it count distinct values. */
export function compileCount(request: Request, bySelection: boolean): Plan {
  const sources = sourcesOf(request);
  const branch = checked(request);
  const hasKey = request.metadata.primaryColumns.every((key) => branch.chosen.get(key));
  let distinct: Expr[] = bySelection && !hasKey ? chosenColumns(sources, branch, sources.alias) : [];
  if (request.extras?.distinct) distinct = branch.columns.map((column) => columnAt(sources.alias, column));
  const count: Output[] = [{ expr: { aggregate: { fn: "count" } }, read: "number" }];
  // Locks belong to the rows that are fetched, and an aggregate cannot take any.
  const lock = bySelection ? lockOn(sources, request.lock) : undefined;
  if (distinct.length === 0 && !lock) return planOf(request, sources.select(count));
  const outputs = (distinct.length > 0 ? distinct : [ONE]).map((expr, index) => ({
    expr,
    as: `value${index}`,
  }));
  const rows: Select = { ...sources.select(outputs), distinct: distinct.length > 0 || undefined, lock };
  return planOf(request, { outputs: count, from: [{ query: rows, alias: "_counted" }] });
}

export function compileExists(request: Request): Plan {
  checked(request);
  const sources = sourcesOf(request);
  return planOf(request, {
    ...sources.select([{ expr: ONE }]),
    limit: ONE,
    lock: lockOn(sources, request.lock),
  });
}

export function compileAggregate(request: Request, fn: Aggregate, property: string): Plan {
  const { metadata } = request;
  const column = metadata.findColumnWithPropertyPath(property);
  if (!column) throw new EntityPropertyNotFoundError(String(property), metadata);
  const expr: Expr = { aggregate: { fn, of: [columnAt(metadata.name, column)] } };
  return planOf(request, sourcesOf(request).select([{ expr, read: "number" }]));
}

function sourcesOf({ metadata, options, filter, rootFilter }: Request): Sources {
  return new Sources(metadata, metadata.name, seesDeleted(options)).filter(filter).filter(rootFilter);
}

function branchesOf({ metadata, options }: Request): Branch {
  return readBranches(metadata, options ?? {});
}

/** The options of a page are often used for its count too, and a mistake in them is refused there as well. */
function checked(request: Request): Branch {
  readOrder(request.metadata, request.options?.order ?? request.options?.orderBy);
  const branch = branchesOf(request);
  if (request.lock?.tables) checkLockedTables(branch, request.lock.tables);
  return branch;
}

function chosenColumns(sources: Sources, branch: Branch, alias: string): Expr[] {
  const own = [...branch.chosen].filter(([, wanted]) => wanted).map(([column]) => columnAt(alias, column));
  const related = [...branch.children].filter(([, child]) =>
    [...child.paths()].some(([, { chosen }]) => chosen.size > 0),
  );
  return own.concat(
    ...related.map(([relation, child]) => chosenColumns(sources, child, sources.join(alias, relation))),
  );
}

function seesDeleted(options: FindManyInput | undefined): boolean {
  return Boolean(options?.withDeleted || options?.onlyDeleted);
}

function commentOf(options: FindManyInput | undefined): string | undefined {
  const comment: unknown = options?.comment || undefined;
  if (comment === undefined || typeof comment === "string") return comment;
  throw new InvalidQueryError(`"comment" is a string, not ${describeType(comment)}.`);
}

function planOf({ metadata, options }: Request, select: Select): Plan {
  return metadata.dataSource.planner.plan({ select: { ...select, comment: commentOf(options) } });
}
