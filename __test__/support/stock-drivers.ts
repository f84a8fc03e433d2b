import type { Family } from "./selection";

export type Row = Record<string, any>;

/** A session through pg, mysql2 or better-sqlite3: a witness that shares no code with Ironloom. */
export interface StockSession {
  query(sql: string, parameters?: unknown[]): Promise<Row[]>;
  close(): Promise<void>;
}

/** Each opens a URL, or for SQLite a file, and loads its driver only then. */
export const openStockSession: Record<Family, (location: string) => Promise<StockSession>> = {
  async postgres(url) {
    const { Client } = await import("pg");
    const client = new Client(url);
    // Tests end sessions on purpose; the next query reports it.
    client.on("error", () => {});
    await client.connect();
    return {
      query: async (sql, parameters) => (await client.query(sql, parameters)).rows,
      close: () => client.end(),
    };
  },

  async mysql(url) {
    const { createConnection } = await import("mysql2/promise");
    const connection = await createConnection({ uri: url, supportBigNumbers: true, bigNumberStrings: true });
    return {
      async query(sql, parameters) {
        const [rows] = await connection.query(sql, parameters);
        return Array.isArray(rows) ? (rows as Row[]) : [];
      },
      close: () => connection.end(),
    };
  },

  async sqlite(file) {
    const { default: Database } = await import("better-sqlite3");
    const database = new Database(file);
    return {
      async query(sql, parameters = []) {
        const statement = database.prepare<unknown[], Row>(sql);
        if (statement.reader) return statement.all(...parameters);
        statement.run(...parameters);
        return [];
      },
      close: async () => void database.close(),
    };
  },
};

/** Runs statements in a session of their own, and gives the rows of the last. */
export async function runOnce(family: Family, location: string, ...statements: string[]): Promise<Row[]> {
  const session = await openStockSession[family](location);
  try {
    let rows: Row[] = [];
    for (const statement of statements) rows = await session.query(statement);
    return rows;
  } finally {
    await session.close();
  }
}
