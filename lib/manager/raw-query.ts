import type { DataSource } from "../data-source/data-source";
import type { Family } from "../data-source/options";
import type { CallOptions, ResultSet, Session } from "../engine/session";
import { describeType } from "../errors/describe";
import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";
import { isFragment } from "../sql/fragment";
import {
  isTemplateStrings,
  type Prepared,
  prepareFragment,
  prepareSqlTag,
  prepareTagged,
} from "../sql/statement";

export interface QueryOptions extends Pick<CallOptions, "timeout" | "signal"> {
  /** Gives a `QueryResult`, which has the same shape on every database. */
  useStructuredResult?: boolean;
}

/** `true` is the older spelling. */
export type StructuredOptions = true | (QueryOptions & { useStructuredResult: true });

export class QueryResult<T = any> {
  /** What `query` gives without `useStructuredResult`. */
  raw: any;
  /** The rows of the last statement that yields any. */
  records: T[] = [];
  /** The rows of each statement that yields any. */
  recordsets: T[][] = [];
  /** How many rows were changed. Undefined for a SELECT. */
  affected?: number;
}

const OPTION_NAMES = new Set(["useStructuredResult", "timeout", "signal"]);

/** What TypeORM gives on top of pg, mysql2 and better-sqlite3. */
const RAW_RESULTS: Record<Family, (sets: ResultSet[], last: ResultSet) => unknown> = {
  postgres: (_, { rows = [], command, affected }) =>
    command === "update" || command === "delete" ? [rows, affected] : rows,
  mysql: (sets, last) => (sets.length > 1 ? sets.map(rowsOrHeader) : rowsOrHeader(last)),
  sqlite: (_, last) => last.rows ?? last.insertId,
};

const NOTHING: ResultSet = { rows: undefined, command: "other", affected: 0, insertId: 0 };

function rowsOrHeader({ rows, affected, insertId }: ResultSet): unknown {
  return rows ?? { fieldCount: 0, affectedRows: affected, insertId };
}

export function rawResult(dataSource: DataSource, sets: ResultSet[]): unknown {
  return RAW_RESULTS[dataSource.family](sets, sets.at(-1) ?? NOTHING);
}

/** Serves every form of `query`: text with parameters, a fragment, and a tagged template. */
export async function runQuery(
  dataSource: DataSource,
  session: Session,
  query: unknown,
  rest: readonly unknown[],
): Promise<unknown> {
  if (typeof query === "string") {
    const options = readOptions(rest[1]);
    const sets = await session.raw(query, readParameters(rest[0]), options);
    return options?.useStructuredResult ? structured(dataSource, sets) : rawResult(dataSource, sets);
  }
  if (isTemplateStrings(query)) return lastRows(await run(session, prepareTagged(dataSource, query, rest)));
  if (!isFragment(query)) {
    throw new InvalidQueryError(`query() takes SQL text or a sql fragment, not ${describeType(query)}.`);
  }
  if (Array.isArray(rest[0])) throw new InvalidQueryError("A sql fragment holds its own parameters.");
  const options = readOptions(rest[0] ?? rest[1]);
  const sets = await run(session, prepareFragment(dataSource, query), options);
  return options?.useStructuredResult ? structured(dataSource, sets) : lastRows(sets);
}

/** TypeORM's `sql` method, which runs at once and gives the raw result. */
export async function runSqlTag(
  dataSource: DataSource,
  session: Session,
  strings: TemplateStringsArray,
  values: readonly unknown[],
): Promise<unknown> {
  if (!isTemplateStrings(strings))
    throw new InvalidQueryError("sql is a template tag. Pass text to query().");
  return rawResult(dataSource, await run(session, prepareSqlTag(dataSource, strings, values)));
}

async function run(
  session: Session,
  { plan, values }: Prepared,
  options?: CallOptions,
): Promise<ResultSet[]> {
  return (await session.write(plan, values, undefined, options)).sets;
}

function lastRows(sets: ResultSet[]): unknown[] {
  return sets.findLast((set) => set.rows)?.rows ?? [];
}

function structured(dataSource: DataSource, sets: ResultSet[]): QueryResult {
  const result = new QueryResult();
  result.raw = rawResult(dataSource, sets);
  result.records = lastRows(sets);
  result.recordsets = sets.flatMap(({ rows }) => (rows ? [rows] : []));
  const writes = sets.filter(({ command, rows }) => (command === "other" ? !rows : command !== "select"));
  if (writes.length > 0) result.affected = writes.reduce((sum, set) => sum + set.affected, 0);
  return result;
}

function readParameters(parameters: unknown): unknown[] | undefined {
  if (Array.isArray(parameters)) return parameters;
  if (parameters === undefined || parameters === null) return undefined;
  throw new InvalidQueryError(
    `The parameters of query() must be an array, not ${describeType(parameters)}. For named ones, use a query builder or a sql fragment.`,
  );
}

function readOptions(options: unknown): QueryOptions | undefined {
  if (options === undefined || options === null) return undefined;
  if (typeof options === "boolean") return { useStructuredResult: options };
  if (typeof options !== "object") {
    throw new InvalidQueryError(`The options of query() must be an object, not ${describeType(options)}.`);
  }
  checkOptionNames(options, OPTION_NAMES, "query()");
  return options;
}
