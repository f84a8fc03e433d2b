import assert from "node:assert/strict";
import { type ContenderName, type Database, type Operations, RAW_DRIVERS } from "./contenders/contender";
import { CHANGING_SHOPS, item, newItem, sequence, type Shop, shop, SHOPS, TALLIES, textToTime } from "./data";

/** One operation, numbered, and the check of its answer. */
export interface Task {
  run(n: number): unknown;
  check?(answer: unknown, n: number): void | Promise<void>;
}

export interface Workload {
  readonly title: string;
  readonly contenders: readonly ContenderName[];
  readonly atOnce: number;
  /** How many operations V8 needs to finish optimising the slowest contender. Too few would flatter Ironloom. */
  readonly warmUp: number;
  /** Whether contenders would get in each other's way if they warmed up together. */
  readonly writes?: boolean;
  /** How many items it needs in the table. */
  readonly items?: number;
  /** How many rows each operation adds to `sink`. */
  readonly inserts?: number;
  /** The goal, as a multiple of TypeORM's throughput. */
  readonly goal?: Partial<Record<Database, number>>;
  /** The workload that this one repeats at ten times the size. */
  readonly tenTimes?: string;
  start(operations: Operations): Task | Promise<Task>;
}

export const FEWEST_ITEMS = 20_000;

const PAIR = ["ironloom", "typeorm"] as const;
const ORMS = [...PAIR, "drizzle", "kysely"] as const;
const READERS = [...ORMS, "drizzle-prepared", ...RAW_DRIVERS] as const;
const WRITERS = [...ORMS, ...RAW_DRIVERS] as const;

/** Scatters operation numbers over `0..span`. */
export const scatter = (n: number, span: number): number => (n * 7919) % span;

/** Raw drivers give MariaDB's and SQLite's booleans as numbers, and SQLite's times as text. */
export function asItem(row: unknown): object {
  const { active, created } = row as { active: unknown; created: Date | string };
  return {
    ...(row as object),
    active: Boolean(active),
    created: typeof created === "string" ? textToTime(created) : created,
  };
}

function asShop(row: unknown): Shop {
  const { id, name, products, reviews } = row as Shop;
  const inOrder = <T extends { id: number }>(rows: T[]): T[] =>
    rows.map((child) => ({ ...child })).sort((a, b) => a.id - b.id);
  return { id, name, products: inOrder(products), reviews: inOrder(reviews) };
}

export function checkRange(rows: unknown, after: number, count: number): void {
  assert.equal((rows as unknown[]).length, count);
  for (const [index, row] of (rows as unknown[]).entries())
    assert.deepEqual(asItem(row), item(after + index + 1));
}

const byId: Workload["start"] = (operations) => ({
  run: (n) => operations.byId(scatter(n, FEWEST_ITEMS) + 1),
  check: (row, n) => assert.deepEqual(asItem(row), item(scatter(n, FEWEST_ITEMS) + 1)),
});

function range(count: number): Pick<Workload, "warmUp" | "items" | "start"> {
  return {
    warmUp: count > 100 ? 200_000 / count : 4_000,
    items: count + 10_000,
    start: (operations) => ({
      run: (n) => operations.range(scatter(n, 10_000), count),
      check: (rows, n) => checkRange(rows, scatter(n, 10_000), count),
    }),
  };
}

function page(take: number): Workload["start"] {
  const skip = (n: number): number => scatter(n, SHOPS / 2);
  return (operations) => ({
    run: (n) => operations.page(skip(n), take),
    check: (rows, n) => assert.deepEqual((rows as unknown[]).map(asShop), sequence(skip(n) + 1, take, shop)),
  });
}

function write(
  operation: "insert" | "save",
  count: number,
): Pick<Workload, "atOnce" | "warmUp" | "writes" | "inserts" | "start"> {
  return {
    warmUp: Math.ceil(12_000 / count),
    writes: true,
    atOnce: 1,
    inserts: count,
    start(operations) {
      const rows = sequence(1, count, newItem);
      return {
        // Copied, since an ORM may write the new keys into them.
        run: () => operations[operation](rows.map((row) => ({ ...row }))),
        check(saved) {
          if (operation === "save")
            assert.equal(new Set((saved as { id: number }[]).map((row) => row.id)).size, count);
        },
      };
    },
  };
}

const changedGraph: Workload["start"] = async (operations) => {
  const shops = (await operations.page(SHOPS, CHANGING_SHOPS)) as Shop[];
  return {
    run(n) {
      const changed = shops[n % CHANGING_SHOPS];
      changed.name = `Shop ${process.pid}.${n}`;
      for (const product of changed.products.slice(0, 3)) product.price = process.pid + n / 4;
      return operations.saveGraph(changed);
    },
    async check(_, n) {
      const [stored] = await operations.page(SHOPS + (n % CHANGING_SHOPS), 1);
      assert.deepEqual(asShop(stored), asShop(shops[n % CHANGING_SHOPS]));
    },
  };
};

const joined: Workload["start"] = (operations) => ({
  run: (n) => operations.joined(scatter(n, SHOPS - 1) + 1),
  check(rows, n) {
    const expected = sequence(scatter(n, SHOPS - 1) + 1, 2, shop).flatMap(({ id, name, products }) =>
      products.map((product) => ({ ...product, shop: { id, name } })),
    );
    assert.deepEqual(structuredClone(rows), expected);
  },
});

const goal = (postgres: number, mariadb: number, sqlite: number): Workload["goal"] => ({
  postgres,
  mariadb,
  sqlite,
});

export const WORKLOADS: Record<string, Workload> = {
  "by-id": {
    title: "`findOneBy` id, one at a time",
    contenders: [...READERS, "ironloom-querier"],
    atOnce: 1,
    goal: goal(2, 1.6, 5),
    warmUp: 10_000,
    start: byId,
  },
  "by-id-32": {
    title: "`findOneBy` id, 32 at once",
    contenders: [...READERS, "ironloom-querier", "ironloom-unmerged"],
    atOnce: 32,
    goal: goal(3, 2.8, 5),
    warmUp: 10_000,
    start: byId,
  },
  "rows-100": {
    title: "100 rows, 8 at once",
    contenders: [...READERS, "ironloom-querier"],
    atOnce: 8,
    goal: goal(2.3, 1.3, 4),
    ...range(100),
  },
  "rows-10k": {
    title: "10,000 rows",
    contenders: READERS,
    atOnce: 1,
    goal: goal(4, 2, 4.5),
    ...range(10_000),
  },
  page: {
    title: "50 parents with 2 × 10 children, 4 at once",
    contenders: [...READERS, "typeorm-query-strategy"],
    atOnce: 4,
    goal: goal(5, 4, 8),
    warmUp: 100,
    start: page(50),
  },
  insert: {
    title: "`insert` of 4,000 rows",
    contenders: WRITERS,
    goal: goal(5, 3, 6),
    ...write("insert", 4_000),
  },
  save: {
    title: "`save` of 1,000 new entities",
    contenders: ORMS,
    goal: goal(4, 3, 5),
    ...write("save", 1_000),
  },
  transaction: {
    title: "Transaction of a read and two writes",
    contenders: WRITERS,
    atOnce: 1,
    warmUp: 2_000,
    writes: true,
    inserts: 1,
    start: (operations) => ({ run: (n) => operations.transaction((n % TALLIES) + 1, newItem(1)) }),
  },
  graph: {
    title: "`save` of a changed graph",
    contenders: PAIR,
    atOnce: 1,
    warmUp: 2_000,
    writes: true,
    start: changedGraph,
  },
  builder: {
    title: "Query builder with a join, 8 at once",
    contenders: PAIR,
    atOnce: 8,
    goal: { postgres: 2.5 },
    warmUp: 8_000,
    start: joined,
  },

  "rows-1k": {
    title: "1,000 rows, 8 at once",
    tenTimes: "rows-100",
    contenders: ["ironloom"],
    atOnce: 8,
    ...range(1_000),
  },
  "rows-100k": {
    title: "100,000 rows",
    tenTimes: "rows-10k",
    contenders: ["ironloom"],
    atOnce: 1,
    ...range(100_000),
  },
  "page-500": {
    title: "500 parents, 4 at once",
    tenTimes: "page",
    contenders: ["ironloom"],
    atOnce: 4,
    warmUp: 20,
    start: page(500),
  },
  "insert-40k": {
    title: "`insert` of 40,000 rows",
    tenTimes: "insert",
    contenders: ["ironloom"],
    ...write("insert", 40_000),
  },
  "save-10k": {
    title: "`save` of 10,000 new entities",
    tenTimes: "save",
    contenders: ["ironloom"],
    ...write("save", 10_000),
  },
};
