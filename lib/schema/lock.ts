import { createHash } from "node:crypto";
import { sleep } from "../engine/timers";
import { OrmError } from "../errors/orm-error";
import type { SchemaLink } from "./schema-link";

const DEFAULT_TIMEOUT = 10 * 60_000;
const LONGEST_PAUSE = 500;

/** A number that names the lock on a server, or on SQLite the file that is locked. Undefined if none is needed. */
async function keyOf(link: SchemaLink, subject: string): Promise<string | undefined> {
  if (link.dataSource.options.migrationsLock === false) return undefined;
  if (link.traits.singleWriter) {
    // An open transaction holds the whole database already, and no other process can reach one in memory.
    const [file] = link.runner.isTransactionActive ? [] : await link.values({ kind: "currentDatabase" });
    return file ? `${file}-lock` : undefined;
  }
  const digest = createHash("sha1").update(`ironloom/${link.dataSource.server.database}/${subject}`).digest();
  return String(digest.readBigUInt64BE() >> 1n);
}

async function tryLock(link: SchemaLink, key: string): Promise<boolean> {
  try {
    return (await link.values({ kind: "tryLock", key }))[0] === "1";
  } catch (error) {
    if (!String((error as OrmError).code).startsWith("SQLITE_BUSY")) throw error;
    for (const sql of link.sql({ kind: "unlock", key })) await link.attempt(sql);
    return false;
  }
}

/**
 * Runs `work` while no other process does the same in this database. The lock belongs to the connection, so a crash
 * frees it. It is polled: a waiting statement would hold a snapshot, which CREATE INDEX CONCURRENTLY waits for.
 */
export async function withLock<T>(link: SchemaLink, subject: string, work: () => Promise<T>): Promise<T> {
  const key = await keyOf(link, subject);
  if (key === undefined) return work();
  const { options, logger } = link.dataSource;
  const timeout = options.migrationsLockTimeout ?? DEFAULT_TIMEOUT;
  const started = performance.now();
  for (let attempt = 0; !(await tryLock(link, key)); attempt++) {
    if (performance.now() - started >= timeout) {
      throw new OrmError(
        `Another process is changing the schema, and has held the lock on "${subject}" for over ${timeout} ms. ` +
          `To wait longer, raise "migrationsLockTimeout".`,
        "ORM_ADVISORY_LOCK_FAILED",
      );
    }
    if (attempt === 0) logger.logSchemaBuild("Waiting for another process that is changing the schema.");
    await sleep(Math.min(LONGEST_PAUSE, 10 * 2 ** attempt) * (0.5 + Math.random() / 2));
  }
  try {
    return await work();
  } finally {
    // If this fails the connection is gone, and the lock with it.
    await link.run({ kind: "unlock", key }).catch(() => undefined);
  }
}
