import { scratchDatabase } from "../__test__/support/scratch-database";
import { FAMILIES, type Family, URL_VARIABLES } from "../__test__/support/selection";
import { openStockSession, runOnce, type StockSession } from "../__test__/support/stock-drivers";
import { startServer, type ThrowawayServer } from "../__test__/support/throwaway-servers";
import type { Database, Target } from "./contenders/contender";
import {
  CHANGING_SHOPS,
  type Item,
  item,
  ITEM_FIELDS,
  sequence,
  shop,
  SHOPS,
  TALLIES,
  toSqlite,
} from "./data";

export interface Bench {
  readonly target: Target;
  readonly version: string;
  /** A session that belongs to no contender, to check what they wrote. */
  readonly witness: StockSession;
  emptySink(): Promise<unknown>;
  /** Fills `archive` with ten times the rows of `item`. */
  fillArchive(): Promise<unknown>;
  close(): Promise<void>;
}

interface Spelling {
  key: string;
  time: string;
  shopId: string;
  version: string;
  prepare: string[];
  settle: string[];
  empty: string;
}

const SPELLINGS: Record<Family, Spelling> = {
  postgres: {
    key: "serial",
    time: "timestamp",
    shopId: '"shopId"',
    version: "SELECT split_part(version(), ' ', 2) AS version",
    prepare: [],
    settle: ["VACUUM ANALYZE"],
    empty: "TRUNCATE",
  },
  mysql: {
    key: "integer AUTO_INCREMENT",
    time: "datetime(3)",
    shopId: "shopId",
    version: "SELECT substring_index(version(), '-', 1) AS version",
    prepare: [],
    settle: ["ANALYZE TABLE item, shop, product, review"],
    empty: "TRUNCATE",
  },
  sqlite: {
    key: "integer",
    time: "datetime",
    shopId: "shopId",
    version: "SELECT sqlite_version() AS version",
    prepare: ["PRAGMA journal_mode = WAL"],
    settle: ["ANALYZE", "PRAGMA wal_checkpoint(TRUNCATE)"],
    empty: "DELETE FROM",
  },
};

function tables({ key, time, shopId }: Spelling): string[] {
  const id = `id ${key} PRIMARY KEY`;
  const itemColumns = `${id}, name varchar(100) NOT NULL, email varchar(100) NOT NULL, note varchar(200) NOT NULL,
    score integer NOT NULL, active boolean NOT NULL, price double precision NOT NULL, created ${time} NOT NULL`;
  const child = (table: string, columns: string): string[] => [
    `CREATE TABLE ${table} (${id}, ${shopId} integer NOT NULL, ${columns})`,
    `CREATE INDEX ${table}_shop ON ${table} (${shopId})`,
  ];
  return [
    ...["item", "sink", "tally", "archive"].map((table) => `CREATE TABLE ${table} (${itemColumns})`),
    `CREATE TABLE shop (${id}, name varchar(100) NOT NULL)`,
    ...child("product", "title varchar(100) NOT NULL, price double precision NOT NULL"),
    ...child("review", "body varchar(200) NOT NULL, stars integer NOT NULL"),
  ];
}

async function fill(session: StockSession, table: string, rows: object[]): Promise<void> {
  const literal = (value: unknown): string => (typeof value === "string" ? `'${value}'` : String(value));
  for (let start = 0; start < rows.length; start += 5_000) {
    const tuples = rows
      .slice(start, start + 5_000)
      .map((row) => `(${Object.values(row).map(literal).join()})`);
    await session.query(`INSERT INTO ${table} VALUES ${tuples.join()}`);
  }
}

/** A fresh database with `items` items, on the server in the environment or else on a throwaway one. */
export async function openBench(database: Database, items: number): Promise<Bench | undefined> {
  const family = FAMILIES[database];
  const spelling = SPELLINGS[family];
  let server: ThrowawayServer | undefined;
  if (family !== "sqlite" && !process.env[URL_VARIABLES[family]]) {
    server = await startServer(family, true);
    if (!server) return undefined;
    process.env[URL_VARIABLES[family]] = server.url;
  }
  const scratch = scratchDatabase(family);
  await scratch.create();
  // The tests trade durability for speed. Here every commit waits as it does in production.
  if (family === "postgres")
    await runOnce(family, scratch.location, `ALTER DATABASE ${scratch.database} RESET ALL`);

  const witness = await openStockSession[family](scratch.location);
  for (const statement of [...spelling.prepare, ...tables(spelling)]) await witness.query(statement);
  const stored = (row: Item): object => ({ ...toSqlite(row), active: row.active });
  const shops = sequence(1, SHOPS + CHANGING_SHOPS, shop);
  const contents = {
    item: sequence(1, items, item).map(stored),
    tally: sequence(1, TALLIES, item).map(stored),
    shop: shops.map(({ id, name }) => ({ id, name })),
    product: shops.flatMap(({ products }) => products),
    review: shops.flatMap(({ reviews }) => reviews),
  };
  for (const [table, rows] of Object.entries(contents)) await fill(witness, table, rows);
  for (const statement of spelling.settle) await witness.query(statement);

  return {
    target: { database, location: scratch.location },
    version: (await witness.query(spelling.version))[0].version,
    witness,
    emptySink: () => witness.query(`${spelling.empty} sink`),
    fillArchive: () =>
      witness.query(
        `INSERT INTO archive (${ITEM_FIELDS.join()})
         SELECT ${ITEM_FIELDS.map((field) => `item.${field}`).join()} FROM item, shop WHERE shop.id <= 10`,
      ),
    async close() {
      await witness.close();
      await scratch.drop();
      await server?.stop();
    },
  };
}
