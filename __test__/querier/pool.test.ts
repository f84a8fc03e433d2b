import { Column, Entity, ManyToMany, JoinTable, PrimaryGeneratedColumn } from "ironloom";
import { PgQuerierPool, querierPoolOf } from "ironloom/querier";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Author, Book, Genre, openPool, Review, useLibrary } from "./library";

@Entity()
class ReadingRoom {
  @PrimaryGeneratedColumn() id!: number;
  @Column() seats!: number;
  @ManyToMany(() => ReadingRoom, { cascade: ["insert"] }) @JoinTable() annexes!: ReadingRoom[];
}

it("makes a pool at once, and reports a bad setting then", () => {
  expect(() => new PgQuerierPool({}, { poolSise: 1 } as object)).toThrow(/poolSise/);
});

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const library = useLibrary(db);
  const dataSource = db.dataSource({ entities: [ReadingRoom] });
  const exists = async (id: string) => (await library.q.count(Genre, { $where: id })) === 1;
  const quoted = (name: string) =>
    db.pick({ postgres: `"${name}"`, mysql: `\`${name}\``, sqlite: `"${name}"` });
  const mark = db.pick({ postgres: "$1", mysql: "?", sqlite: "?" });

  it("runs raw SQL on tables named as their classes", () =>
    library.pool.withQuerier(async (q) => {
      const returning = db.family === "postgres" ? " RETURNING id" : "";
      const inserted = await q.run(
        `INSERT INTO ${quoted("Author")} (email) VALUES (${mark}), ('r2')${returning}`,
        ["r1"],
      );
      expect(inserted).toMatchObject({ changes: 2, firstId: 1 });
      expect(await q.all(`SELECT COUNT(*) AS n FROM ${quoted("Author")} WHERE id > ${mark}`, [1])).toEqual([
        { n: 1 },
      ]);
      expect(await q.run(`DELETE FROM ${quoted("Author")}`)).toEqual({
        changes: 2,
        ids: [],
        firstId: undefined,
      });
    }));

  it("keeps one session for a querier's raw statements", () =>
    library.pool.withQuerier(async (q) => {
      await q.run("CREATE TEMPORARY TABLE scratch (n int)");
      await Promise.all([1, 2, 3].map((n) => q.run(`INSERT INTO scratch VALUES (${n})`)));
      expect(await q.all("SELECT n FROM scratch")).toHaveLength(3);
    }));

  it("commits or rolls back a callback, which a nested one joins", async () => {
    await library.pool.transaction((q) => q.insertOne(Genre, { id: "t1" }), {
      isolationLevel: "serializable",
    });
    const failing = library.pool.transaction(async (q) => {
      await q.transaction(() => q.insertOne(Genre, { id: "t2" }));
      throw new Error("second thoughts");
    });
    await expect(failing).rejects.toThrow("second thoughts");
    expect([await exists("t1"), await exists("t2")]).toEqual([true, false]);
  });

  it("begins, commits and rolls back by hand", () =>
    library.pool.withQuerier(async (q) => {
      await expect(q.commitTransaction()).rejects.toThrow(/not started/i);
      await q.beginTransaction();
      await expect(q.beginTransaction()).rejects.toThrow(/already/i);
      await q.insertOne(Genre, { id: "m1" });
      expect([q.hasOpenTransaction, await exists("m1")]).toEqual([true, false]);
      await q.commitTransaction();
      await q.beginTransaction();
      await q.insertOne(Genre, { id: "m2" });
      await q.rollbackTransaction();
      expect([q.hasOpenTransaction, await exists("m1"), await exists("m2")]).toEqual([false, true, false]);
    }));

  it("rolls back on release, frees the connection, and refuses further use", async () => {
    const pool = openPool(db, 1);
    const q = await pool.getQuerier();
    await q.beginTransaction();
    await q.insertOne(Genre, { id: "left" });
    await q[Symbol.asyncDispose]();
    await q.release();
    for (const use of [
      q.count(Genre),
      q.all("SELECT 1"),
      q.beginTransaction(),
      q.findManyStream(Genre).next(),
    ]) {
      await expect(use).rejects.toMatchObject({ code: "ORM_ALREADY_RELEASED" });
    }
    expect(await pool.withQuerier((next) => next.count(Genre, { $where: "left" }))).toBe(0);
    await pool.end();
    await expect(pool.getQuerier()).rejects.toThrow(/has ended/);
  });

  it("gives each statement to a logging function", async () => {
    const logged: unknown[][] = [];
    const pool = openPool(db, 1, { logger: (...entry) => logged.push(entry) });
    await pool.withQuerier((q) => q.count(Genre, { $where: "logged" }));
    await pool.end();
    expect(logged.at(-1)).toEqual([expect.stringContaining("COUNT"), ["logged"]]);
  });

  it("learns related entities in any order", async () => {
    const pool = openPool(db);
    await pool.withQuerier(async (q) => {
      expect(await q.count(Genre, { $where: [] })).toBe(0);
      await q.insertOne(Book, { title: "late", reviews: [{ stars: 1 }] });
      expect(await q.count(Review)).toBe(1);
      expect(await q.count(Author, { $where: { books: { title: "late" } } })).toBe(0);
      await expect(q.count(class Stranger {})).rejects.toThrow(/Stranger is not an entity/);
    });
    await pool.end();
  });

  it("shares a data source's entities and transactions", async () => {
    const failing = dataSource.transaction(async (manager) => {
      const { id } = await manager.save(ReadingRoom, { seats: 8 });
      await querierPoolOf(manager).withQuerier((q) =>
        q.updateOneById(ReadingRoom, id, { annexes: [{ seats: 2 }] }),
      );
      const room = await manager.findOne(ReadingRoom, { where: { id }, relations: { annexes: true } });
      throw new Error(`${room?.annexes[0]?.seats} seats`);
    });
    await expect(failing).rejects.toThrow("2 seats");

    const pool = querierPoolOf(dataSource);
    const rooms = await pool.transaction(async (q) => {
      await q.manager.insert(ReadingRoom, { seats: 30 });
      return q.findMany(ReadingRoom, { $select: { seats: true } });
    });
    await pool.end();
    expect(rooms).toStrictEqual([{ seats: 30 }]);
    expect(await dataSource.manager.count(ReadingRoom)).toBe(1);
  });
});
