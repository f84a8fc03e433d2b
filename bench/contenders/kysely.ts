import { type Dialect, type Generated, Kysely, MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";
import { type Item, type NewItem, type Product, type Review, toSqlite } from "../data";
import { type Database, POOL_SIZE, type Session, type Target } from "./contender";
import { stitch } from "./stitch";

interface Tables {
  item: Item;
  tally: Item;
  sink: Record<keyof NewItem, unknown> & { id: Generated<number> };
  shop: { id: number; name: string };
  product: Product;
  review: Review;
}

const DIALECTS: Record<Database, (location: string) => Promise<Dialect>> = {
  async postgres(location) {
    const { Pool } = await import("pg");
    return new PostgresDialect({ pool: new Pool({ connectionString: location, max: POOL_SIZE }) });
  },
  async mariadb(location) {
    const { createPool } = await import("mysql2");
    return new MysqlDialect({ pool: createPool({ uri: location, connectionLimit: POOL_SIZE }) });
  },
  async sqlite(location) {
    const { default: Sqlite } = await import("better-sqlite3");
    return new SqliteDialect({ database: new Sqlite(location) });
  },
};

export async function open({ database, location }: Target): Promise<Session> {
  const db = new Kysely<Tables>({ dialect: await DIALECTS[database](location) });
  const bindable = (rows: NewItem[]) => (database === "sqlite" ? rows.map(toSqlite) : rows);

  return {
    byId: (id) => db.selectFrom("item").selectAll().where("id", "=", id).executeTakeFirst(),
    range: (after, count) =>
      db.selectFrom("item").selectAll().where("id", ">", after).orderBy("id").limit(count).execute(),
    async page(skip, take) {
      const shops = await db.selectFrom("shop").selectAll().orderBy("id").limit(take).offset(skip).execute();
      const ids = shops.map((shop) => shop.id);
      const children = (table: "product" | "review") =>
        db.selectFrom(table).selectAll().where("shopId", "in", ids).execute();
      return stitch(shops, ...(await Promise.all([children("product"), children("review")])));
    },
    insert: (rows) => db.insertInto("sink").values(bindable(rows)).execute(),
    async save(rows) {
      const insert = db.insertInto("sink").values(bindable(rows));
      if (database !== "mariadb") return insert.returning("id").execute();
      const { insertId } = await insert.executeTakeFirstOrThrow();
      return rows.map((_, index) => ({ id: Number(insertId) + index }));
    },
    transaction: (id, row) =>
      db.transaction().execute(async (inside) => {
        const { score } = await inside
          .selectFrom("tally")
          .selectAll()
          .where("id", "=", id)
          .executeTakeFirstOrThrow();
        await inside
          .updateTable("tally")
          .set({ score: score + 1 })
          .where("id", "=", id)
          .execute();
        await inside
          .insertInto("sink")
          .values(bindable([row]))
          .execute();
      }),
    close: () => db.destroy(),
  };
}
