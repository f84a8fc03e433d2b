// Drizzle has separate tables, builders and types for each database, hence three programs.
import { type AnyColumn, eq, gt, inArray, type Placeholder, relations, sql, type Table } from "drizzle-orm";
import { textToTime, timeToText } from "../data";
import { type Operations, POOL_SIZE, type Session, type Target } from "./contender";
import { stitch } from "./stitch";

type Child = Table & { shopId: AnyColumn };

function relate<S extends Table & { id: AnyColumn }, P extends Child, R extends Child>(
  shop: S,
  product: P,
  review: R,
) {
  const belongs = <C extends Child>(child: C) =>
    relations(child as Table, ({ one }) => ({
      shop: one(shop as Table, { fields: [child.shopId], references: [shop.id] }),
    }));
  return {
    shop,
    product,
    review,
    shopRelations: relations(shop, ({ many }) => ({ products: many(product), reviews: many(review) })),
    productRelations: belongs(product),
    reviewRelations: belongs(review),
  };
}

type Slot = number | Placeholder;

interface Query extends PromiseLike<unknown[]> {
  prepare(name: string): { execute(values: Record<string, number>): PromiseLike<unknown[]> };
}

type Build = (first: Slot, second: Slot) => Query;

/** The reads, either built anew on each call or prepared once with placeholders. */
function reads(prepared: boolean, byId: Build, range: Build, page?: Build): Partial<Operations> {
  const runner = (
    name: string,
    build: Build,
  ): ((first: number, second: number) => PromiseLike<unknown[]>) => {
    if (!prepared) return build;
    const statement = build(sql.placeholder("first"), sql.placeholder("second")).prepare(name);
    return (first, second) => statement.execute({ first, second });
  };
  const rowsById = runner("byId", byId);
  return {
    byId: async (id) => (await rowsById(id, 1))[0],
    range: runner("range", range),
    page: page && runner("page", page),
  };
}

async function openPostgres(location: string, prepared: boolean): Promise<Session> {
  const { drizzle } = await import("drizzle-orm/node-postgres");
  const { boolean, doublePrecision, integer, pgTable, serial, text, timestamp } =
    await import("drizzle-orm/pg-core");
  const id = () => serial().primaryKey();
  const [item, sink, tally] = ["item", "sink", "tally"].map((table) =>
    pgTable(table, {
      id: id(),
      name: text(),
      email: text(),
      note: text(),
      score: integer().notNull(),
      active: boolean(),
      price: doublePrecision(),
      created: timestamp(),
    }),
  );
  const schema = relate(
    pgTable("shop", { id: id(), name: text() }),
    pgTable("product", { id: id(), shopId: integer(), title: text(), price: doublePrecision() }),
    pgTable("review", { id: id(), shopId: integer(), body: text(), stars: integer() }),
  );
  const db = drizzle({ connection: { connectionString: location, max: POOL_SIZE }, schema });

  return {
    ...reads(
      prepared,
      (key) => db.select().from(item).where(eq(item.id, key)),
      (after, count) => db.select().from(item).where(gt(item.id, after)).orderBy(item.id).limit(count),
      (offset, limit) =>
        db.query.shop.findMany({
          with: { products: true, reviews: true },
          orderBy: schema.shop.id,
          offset,
          limit,
        }),
    ),
    insert: (rows) => db.insert(sink).values(rows),
    save: (rows) => db.insert(sink).values(rows).returning({ id: sink.id }),
    transaction: (key, row) =>
      db.transaction(async (inside) => {
        const [{ score }] = await inside.select().from(tally).where(eq(tally.id, key));
        await inside
          .update(tally)
          .set({ score: score + 1 })
          .where(eq(tally.id, key));
        await inside.insert(sink).values(row);
      }),
    close: () => db.$client.end(),
  };
}

async function openMariadb(location: string, prepared: boolean): Promise<Session> {
  const { drizzle } = await import("drizzle-orm/mysql2");
  const { boolean, datetime, double, int, mysqlTable, text } = await import("drizzle-orm/mysql-core");
  const { createPool } = await import("mysql2/promise");
  const id = () => int().autoincrement().primaryKey();
  const [item, sink, tally] = ["item", "sink", "tally"].map((table) =>
    mysqlTable(table, {
      id: id(),
      name: text(),
      email: text(),
      note: text(),
      score: int().notNull(),
      active: boolean(),
      price: double(),
      created: datetime({ fsp: 3 }),
    }),
  );
  const shop = mysqlTable("shop", { id: id(), name: text() });
  const product = mysqlTable("product", {
    id: id(),
    shopId: int().notNull(),
    title: text(),
    price: double(),
  });
  const review = mysqlTable("review", { id: id(), shopId: int().notNull(), body: text(), stars: int() });
  const pool = createPool({ uri: location, connectionLimit: POOL_SIZE });
  const db = drizzle(pool);

  return {
    ...reads(
      prepared,
      (key) => db.select().from(item).where(eq(item.id, key)),
      (after, count) => db.select().from(item).where(gt(item.id, after)).orderBy(item.id).limit(count),
    ),
    // Drizzle's relational queries need lateral joins, which MariaDB lacks.
    async page(skip, take) {
      const shops = await db.select().from(shop).orderBy(shop.id).limit(take).offset(skip);
      const ids = shops.map((parent) => parent.id);
      const [products, reviews] = await Promise.all(
        [product, review].map((child) => db.select().from(child).where(inArray(child.shopId, ids))),
      );
      return stitch(shops, products, reviews);
    },
    insert: (rows) => db.insert(sink).values(rows),
    save: (rows) => db.insert(sink).values(rows).$returningId(),
    transaction: (key, row) =>
      db.transaction(async (inside) => {
        const [{ score }] = await inside.select().from(tally).where(eq(tally.id, key));
        await inside
          .update(tally)
          .set({ score: score + 1 })
          .where(eq(tally.id, key));
        await inside.insert(sink).values(row);
      }),
    close: () => pool.end(),
  };
}

async function openSqlite(location: string, prepared: boolean): Promise<Session> {
  const { drizzle } = await import("drizzle-orm/better-sqlite3");
  const { customType, integer, real, sqliteTable, text } = await import("drizzle-orm/sqlite-core");
  const time = customType<{ data: Date; driverData: string }>({
    dataType: () => "datetime",
    toDriver: timeToText,
    fromDriver: textToTime,
  });
  const id = () => integer().primaryKey();
  const [item, sink, tally] = ["item", "sink", "tally"].map((table) =>
    sqliteTable(table, {
      id: id(),
      name: text(),
      email: text(),
      note: text(),
      score: integer().notNull(),
      active: integer({ mode: "boolean" }),
      price: real(),
      created: time(),
    }),
  );
  const schema = relate(
    sqliteTable("shop", { id: id(), name: text() }),
    sqliteTable("product", { id: id(), shopId: integer(), title: text(), price: real() }),
    sqliteTable("review", { id: id(), shopId: integer(), body: text(), stars: integer() }),
  );
  const db = drizzle(location, { schema });

  return {
    ...reads(
      prepared,
      (key) => db.select().from(item).where(eq(item.id, key)),
      (after, count) => db.select().from(item).where(gt(item.id, after)).orderBy(item.id).limit(count),
      (offset, limit) =>
        db.query.shop.findMany({
          with: { products: true, reviews: true },
          orderBy: schema.shop.id,
          offset,
          limit,
        }),
    ),
    insert: (rows) => db.insert(sink).values(rows),
    save: (rows) => db.insert(sink).values(rows).returning({ id: sink.id }),
    transaction: (key, row) =>
      db.transaction((inside) => {
        const { score } = inside.select().from(tally).where(eq(tally.id, key)).get()!;
        inside
          .update(tally)
          .set({ score: score + 1 })
          .where(eq(tally.id, key))
          .run();
        inside.insert(sink).values(row).run();
      }),
    close: () => db.$client.close(),
  };
}

export function open({ database, location }: Target, prepared: boolean): Promise<Session> {
  return { postgres: openPostgres, mariadb: openMariadb, sqlite: openSqlite }[database](location, prepared);
}
