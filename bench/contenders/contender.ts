import type { NewItem, Shop } from "../data";

export const DATABASES = ["postgres", "mariadb", "sqlite"] as const;
export type Database = (typeof DATABASES)[number];

export const POOL_SIZE = 10;

export interface Target {
  readonly database: Database;
  /** A URL, or for SQLite a file. */
  readonly location: string;
}

type Answer<T> = T | PromiseLike<T>;

/** What the workloads ask of a library. */
export interface Operations {
  byId(id: number): Answer<unknown>;
  /** The first `count` items whose id is above `after`. */
  range(after: number, count: number): Answer<unknown[]>;
  /** Shops in order of id, each with its products and reviews. */
  page(skip: number, take: number): Answer<unknown[]>;
  insert(rows: NewItem[]): Answer<unknown>;
  /** Reads a tally, adds one to its score and inserts `row`, in one transaction. */
  transaction(id: number, row: NewItem): Answer<unknown>;
  /** As `insert`, but gives the new keys. */
  save(rows: NewItem[]): Answer<{ id: number }[]>;
  saveGraph(shop: Shop): Answer<unknown>;
  /** The products of two shops, each joined with its shop, through the query builder. */
  joined(firstShop: number): Answer<unknown[]>;
}

export type Session = Partial<Operations> & { close(): Answer<unknown> };

interface Contender {
  readonly databases: readonly Database[];
  /** Loads the library only now, so that each process holds one. */
  open(target: Target): Promise<Session>;
}

const loadIronloom = (): Promise<typeof import("ironloom")> => import("ironloom");
const loadTypeorm = () => import("typeorm") as unknown as ReturnType<typeof loadIronloom>;

/** The two libraries that run the same program. */
export const ENTITY_ORMS = { ironloom: loadIronloom, typeorm: loadTypeorm };

function everywhere(open: Contender["open"]): Contender {
  return { databases: DATABASES, open };
}

const entities = () => import("./entities");
const drizzle = () => import("./drizzle");
const drivers = () => import("./drivers");

export const CONTENDERS = {
  ironloom: everywhere(async (target) => (await entities()).open(await loadIronloom(), target)),
  "ironloom-querier": everywhere(async (target) => (await import("./querier")).open(target)),
  "ironloom-unmerged": {
    databases: ["postgres", "mariadb"],
    open: async (target) => (await entities()).open(await loadIronloom(), target, { mergeLookups: false }),
  },
  typeorm: everywhere(async (target) => (await entities()).open(await loadTypeorm(), target)),
  "typeorm-query-strategy": everywhere(async (target) =>
    (await entities()).open(await loadTypeorm(), target, { relationLoadStrategy: "query" }),
  ),
  drizzle: everywhere(async (target) => (await drizzle()).open(target, false)),
  "drizzle-prepared": everywhere(async (target) => (await drizzle()).open(target, true)),
  kysely: everywhere(async (target) => (await import("./kysely")).open(target)),
  pg: { databases: ["postgres"], open: async (target) => (await drivers()).openPg(target) },
  "postgres.js": {
    databases: ["postgres"],
    open: async (target) => (await drivers()).openPostgresJs(target),
  },
  mysql2: { databases: ["mariadb"], open: async (target) => (await drivers()).openMysql2(target) },
  "better-sqlite3": {
    databases: ["sqlite"],
    open: async (target) => (await drivers()).openBetterSqlite3(target),
  },
} satisfies Record<string, Contender>;

export type ContenderName = keyof typeof CONTENDERS;

export const RAW_DRIVERS: readonly ContenderName[] = ["pg", "postgres.js", "mysql2", "better-sqlite3"];

export function runsOn(name: ContenderName, database: Database): boolean {
  return (CONTENDERS[name] as Contender).databases.includes(database);
}
