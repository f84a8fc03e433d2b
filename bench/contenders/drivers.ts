// The raw drivers, each with prepared statements, and giving rows in whatever types the driver gives.
import { ITEM_FIELDS, type NewItem, sequence, toSqlite } from "../data";
import { POOL_SIZE, type Session, type Target } from "./contender";
import { stitch } from "./stitch";

const INSERT = `INSERT INTO sink (${ITEM_FIELDS.join()}) VALUES`;
const valuesOf = <T>(row: Record<keyof NewItem, T>): T[] => ITEM_FIELDS.map((field) => row[field]);

export async function openPg({ location }: Target): Promise<Session> {
  const { Pool } = await import("pg");
  const pool = new Pool({ connectionString: location, max: POOL_SIZE });
  const prepared = (name: string, text: string) => {
    return async (values: unknown[], on: Pick<typeof pool, "query"> = pool) =>
      (await on.query({ name, text, values })).rows;
  };
  const byId = prepared("byId", "SELECT * FROM item WHERE id = $1");
  const range = prepared("range", "SELECT * FROM item WHERE id > $1 ORDER BY id LIMIT $2");
  const shops = prepared("shops", "SELECT * FROM shop ORDER BY id OFFSET $1 LIMIT $2");
  const products = prepared("products", 'SELECT * FROM product WHERE "shopId" = ANY($1)');
  const reviews = prepared("reviews", 'SELECT * FROM review WHERE "shopId" = ANY($1)');
  const tally = prepared("tally", "SELECT * FROM tally WHERE id = $1");
  const update = prepared("update", "UPDATE tally SET score = $1 WHERE id = $2");
  const insertOne = prepared(
    "insertOne",
    `${INSERT} (${sequence(1, ITEM_FIELDS.length, (n) => `$${n}`).join()})`,
  );
  const insertMany = prepared(
    "insertMany",
    `INSERT INTO sink (${ITEM_FIELDS.join()}) SELECT * FROM
     unnest($1::text[], $2::text[], $3::text[], $4::int[], $5::bool[], $6::float8[], $7::timestamp[])`,
  );

  return {
    byId: async (id) => (await byId([id]))[0],
    range: (after, count) => range([after, count]),
    async page(skip, take) {
      const parents = await shops([skip, take]);
      const ids = parents.map((shop) => shop.id);
      return stitch(parents, ...(await Promise.all([products([ids]), reviews([ids])])));
    },
    insert: (rows) => insertMany(ITEM_FIELDS.map((field) => rows.map((row) => row[field]))),
    async transaction(id, row) {
      const client = await pool.connect();
      await client.query("BEGIN");
      const [{ score }] = await tally([id], client);
      await update([score + 1, id], client);
      await insertOne(valuesOf<unknown>(row), client);
      await client.query("COMMIT");
      client.release();
    },
    close: () => pool.end(),
  };
}

export async function openPostgresJs({ location }: Target): Promise<Session> {
  const { default: postgres } = await import("postgres");
  const sql = postgres(location, { max: POOL_SIZE });
  type Children = { shopId: number }[];
  return {
    byId: async (id) => (await sql`SELECT * FROM item WHERE id = ${id}`)[0],
    range: (after, count) => sql<object[]>`SELECT * FROM item WHERE id > ${after} ORDER BY id LIMIT ${count}`,
    async page(skip, take) {
      const parents = await sql<
        { id: number }[]
      >`SELECT * FROM shop ORDER BY id OFFSET ${skip} LIMIT ${take}`;
      const ids = parents.map((shop) => shop.id);
      const [products, reviews] = await Promise.all([
        sql<Children>`SELECT * FROM product WHERE "shopId" = ANY(${ids})`,
        sql<Children>`SELECT * FROM review WHERE "shopId" = ANY(${ids})`,
      ]);
      return stitch(parents, products, reviews);
    },
    insert: (rows) => sql`INSERT INTO sink ${sql(rows, ...ITEM_FIELDS)}`,
    transaction: (id, row) =>
      sql.begin(async (inside) => {
        const [{ score }] = await inside`SELECT * FROM tally WHERE id = ${id}`;
        await inside`UPDATE tally SET score = ${score + 1} WHERE id = ${id}`;
        await inside`INSERT INTO sink ${inside(row, ...ITEM_FIELDS)}`;
      }),
    close: () => sql.end(),
  };
}

export async function openMysql2({ location }: Target): Promise<Session> {
  const { createPool } = await import("mysql2/promise");
  const pool = createPool({ uri: location, connectionLimit: POOL_SIZE });
  const rowsOf = async (sql: string, values: number[], on: Pick<typeof pool, "execute"> = pool) =>
    (await on.execute(sql, values))[0] as { id: number; shopId: number; score: number }[];

  return {
    byId: async (id) => (await rowsOf("SELECT * FROM item WHERE id = ?", [id]))[0],
    range: (after, count) => rowsOf("SELECT * FROM item WHERE id > ? ORDER BY id LIMIT ?", [after, count]),
    async page(skip, take) {
      const parents = await rowsOf("SELECT * FROM shop ORDER BY id LIMIT ?, ?", [skip, take]);
      const ids = parents.map((shop) => shop.id);
      const children = (table: string) =>
        rowsOf(`SELECT * FROM ${table} WHERE shopId IN (${ids.map(() => "?").join()})`, ids);
      return stitch(parents, ...(await Promise.all([children("product"), children("review")])));
    },
    insert: (rows) => pool.query(`${INSERT} ?`, [rows.map(valuesOf<unknown>)]),
    async transaction(id, row) {
      const connection = await pool.getConnection();
      await connection.beginTransaction();
      const [{ score }] = await rowsOf("SELECT * FROM tally WHERE id = ?", [id], connection);
      await connection.execute("UPDATE tally SET score = ? WHERE id = ?", [score + 1, id]);
      await connection.execute(`${INSERT} (?, ?, ?, ?, ?, ?, ?)`, valuesOf<NewItem[keyof NewItem]>(row));
      await connection.commit();
      connection.release();
    },
    close: () => pool.end(),
  };
}

export async function openBetterSqlite3({ location }: Target): Promise<Session> {
  const { default: Database } = await import("better-sqlite3");
  const database = new Database(location);
  const prepare = (sql: string) =>
    database.prepare<unknown[], { id: number; shopId: number; score: number }>(sql);
  const byId = prepare("SELECT * FROM item WHERE id = ?");
  const range = prepare("SELECT * FROM item WHERE id > ? ORDER BY id LIMIT ?");
  const shops = prepare("SELECT * FROM shop ORDER BY id LIMIT ?, ?");
  const products = prepare("SELECT * FROM product WHERE shopId IN (SELECT value FROM json_each(?))");
  const reviews = prepare("SELECT * FROM review WHERE shopId IN (SELECT value FROM json_each(?))");
  const tally = prepare("SELECT * FROM tally WHERE id = ?");
  const update = prepare("UPDATE tally SET score = ? WHERE id = ?");
  const insert = prepare(`${INSERT} (?, ?, ?, ?, ?, ?, ?)`);

  return {
    byId: (id) => byId.get(id),
    range: (after, count) => range.all(after, count),
    page(skip, take) {
      const parents = shops.all(skip, take);
      const ids = JSON.stringify(parents.map((shop) => shop.id));
      return stitch(parents, products.all(ids), reviews.all(ids));
    },
    insert: database.transaction((rows: NewItem[]) => {
      for (const row of rows) insert.run(valuesOf(toSqlite(row)));
    }),
    transaction: database.transaction((id: number, row: NewItem) => {
      update.run(tally.get(id)!.score + 1, id);
      insert.run(valuesOf(toSqlite(row)));
    }),
    close: () => database.close(),
  };
}
