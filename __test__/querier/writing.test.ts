import { sql } from "ironloom/querier";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Author, Book, Genre, Portrait, Review, Shelving, useLibrary } from "./library";

eachDatabase((db) => {
  const library = useLibrary(db);

  it("inserts, and leaves the payloads as they were", async () => {
    const payloads = [{ email: "a1" }, { email: "a2", joinedAt: 5 }].map((payload) => Object.freeze(payload));
    const ids = await library.q.insertMany(Author, payloads);
    expect(await library.q.findMany(Author, { $where: ids, $sort: { email: 1 } })).toMatchObject([
      { id: ids[0], joinedAt: 1_900_000_000_000 },
      { id: ids[1], joinedAt: 5 },
    ]);
    expect(await library.q.insertMany(Author, [])).toEqual([]);
    expect(await library.q.insertOne(Genre, { id: "given" })).toBe("given");
  });

  it("saves by the presence of an id, and gives ids in input order", async () => {
    const { q } = library;
    const [old, untouched] = await q.insertMany(Author, [{ email: "b1" }, { email: "b2" }]);
    const ids = await q.saveMany(Author, [
      { email: "b3" },
      { id: old, name: "B" },
      { email: "b4" },
      { id: untouched },
    ]);
    const saved = await Promise.all(ids.map((id) => q.findOneById(Author, id)));
    expect(saved.map((author) => `${author?.email} ${author?.state}`)).toEqual([
      "b3 null",
      "b1 edited",
      "b4 null",
      "b2 null",
    ]);
    expect(await q.saveOne(Genre, { id: "new", label: "New" })).toBe("new");
    expect(await q.findOneById(Genre, "new")).toEqual({ id: "new", label: "New" });
  });

  it("saves all or nothing", async () => {
    const id = await library.q.insertOne(Author, { email: "c1" });
    const failing = library.q.saveMany(Author, [{ id, name: "C" }, { email: "c1" }]);
    await expect(failing).rejects.toMatchObject({ kind: "unique" });
    expect(await library.q.findOneById(Author, id)).toMatchObject({ name: null });
  });

  it("upserts, keeping the id and what the payload leaves out", async () => {
    const { q } = library;
    const id = await q.insertOne(Author, { email: "d1", name: "Old", secret: "kept", joinedAt: 7 });
    const result = await q.upsertMany(Author, { email: true }, [
      { email: "d2", secret: "fresh" },
      { email: "d1", name: "New" },
    ]);
    expect(result.ids).toEqual([expect.any(Number), id]);
    expect(result.changes).toBe(db.pick({ postgres: 2, sqlite: 2, mysql: 3 }));
    const $select = { name: true, secret: true, joinedAt: true } as const;
    expect(await q.findOneById(Author, id, { $select })).toEqual({
      name: "New",
      secret: "kept",
      joinedAt: 7,
    });
    expect(await q.upsertOne(Author, { email: true }, { email: "d1", name: "Newer" })).toMatchObject({
      firstId: id,
    });
  });

  it("updates and deletes by id, by filter and by page", async () => {
    const { q } = library;
    const ids = await q.insertMany(
      Book,
      [1, 2, 3, 4].map((pages) => ({ title: "paged", pages })),
    );
    const $where = { title: "paged" };
    expect(await q.updateOneById(Book, ids[0]!, { pages: sql`pages + ${10}` })).toBe(1);
    expect(await q.updateMany(Book, { $where, $sort: { pages: 1 }, $limit: 2 }, { pages: null })).toBe(2);
    expect(await q.updateMany(Book, { $where: { ...$where, pages: null } }, { pages: 0 })).toBe(2);
    expect(await q.deleteMany(Book, { $where, $sort: { id: -1 }, $skip: 1, $limit: 1 })).toBe(1);
    expect(await q.deleteOneById(Book, ids[3]!)).toBe(1);
    expect(await q.deleteOneById(Book, ids[3]!)).toBe(0);
    expect(await q.findMany(Book, { $where, $sort: { id: 1 } })).toMatchObject([{ pages: 11 }, { pages: 0 }]);
  });

  it.each([{}, { $where: {} }, { $where: { $and: [] } }, { $where: { $or: [{}] } }, { $limit: 1 }])(
    "refuses to write to %j without all",
    async (query) => {
      const refusal = { code: "ORM_DELETE_WITHOUT_CONDITIONS" };
      await expect(library.q.updateMany(Genre, query, { label: "x" })).rejects.toMatchObject(refusal);
      await expect(library.q.deleteMany(Genre, query)).rejects.toMatchObject(refusal);
    },
  );

  it("writes to every row with all", async () => {
    await library.q.insertOne(Genre, { id: "every" });
    const total = await library.q.count(Genre);
    expect(await library.q.updateMany(Genre, {}, { label: "all" }, { all: true })).toBe(total);
  });

  it("refuses unknown fields, missing ids and undefined filters", async () => {
    const { q } = library;
    await expect(q.insertOne(Genre, { id: "x", lable: "x" } as object)).rejects.toThrow(
      /"lable" was not found/,
    );
    await expect(q.updateOneById(Genre, undefined!, { label: "x" })).rejects.toThrow(
      /id of a Genre cannot be undefined/,
    );
    await expect(q.deleteMany(Genre, { $where: { id: undefined } })).rejects.toThrow(/Genre.id is undefined/);
    await expect(q.upsertOne(Genre, {}, { id: "x" })).rejects.toThrow(/needs its conflict paths/);
    await expect(q.deleteOneById(Genre, "x", { softDelete: true })).rejects.toThrow(/Genre/);
    await expect(q.updateOneById(Book, 1, { facts: { $set: { id: "x" } } as never })).rejects.toThrow(
      /"\$set"/,
    );
  });

  it("soft-deletes, restores and hard-deletes", async () => {
    const { q } = library;
    const bookId = await q.insertOne(Book, { title: "reviewed" });
    const id = await q.insertOne(Review, { bookId, stars: 3 });
    expect([await q.deleteOneById(Review, id), await q.deleteOneById(Review, id)]).toEqual([1, 0]);
    expect(await q.updateOneById(Review, id, { stars: 1 })).toBe(0);
    expect(await q.restoreOneById(Review, id)).toBe(1);
    expect(await q.findOneById(Review, id)).toEqual({ id, bookId, stars: 3, withdrawnAt: null });
    await q.deleteMany(Review, { $where: { bookId } });
    expect(await q.restoreMany(Review, { $where: { bookId } })).toBe(1);
    expect(await q.deleteOneById(Review, id, { hardDelete: true })).toBe(1);
    expect(await q.count(Review, { $where: id }, { withDeleted: true })).toBe(0);
  });

  it("cascades inserts, replaces lists on update, and cascades deletes", async () => {
    const { q } = library;
    const genres = ["g1", "g2", "g3"].map((id) => ({ id, label: id }));
    const books = [
      { title: "kept", genres: genres.slice(0, 2), reviews: [{ stars: 4 }] },
      { title: "dropped" },
    ];
    const id = await q.insertOne(Author, { email: "e1", portrait: { url: "old.png" }, books });
    const kept = (await q.findOne(Book, { $where: { title: "kept" } }))!.id;
    const link = await q.findOne(Shelving, { $where: { genreId: "g2" } });

    await q.updateOneById(Author, id, {
      portrait: { url: "new.png" },
      books: [{ id: kept, genres: genres.slice(1) }, { title: "added" }],
    });
    const $populate = {
      portrait: true,
      books: { $sort: { id: 1 }, $populate: { genres: { $sort: { id: 1 } }, reviews: true } },
    } as const;
    expect(await q.findOneById(Author, id, { $populate })).toMatchObject({
      portrait: { url: "new.png" },
      books: [{ title: "kept", genres: genres.slice(1), reviews: [{ stars: 4 }] }, { title: "added" }],
    });
    expect(await q.findOne(Shelving, { $where: { genreId: "g2" } })).toEqual(link);

    expect(await q.deleteOneById(Author, id)).toBe(1);
    const left = [
      q.count(Portrait),
      q.count(Shelving),
      q.count(Book, { $where: kept }),
      q.count(Genre, { $where: "g2" }),
    ];
    expect(await Promise.all(left)).toEqual([0, 0, 0, 1]);
  });

  it("writes a shared parent once", async () => {
    const author = { email: "f1" };
    await library.q.insertMany(Book, [
      { title: "twin", author },
      { title: "twin", author },
    ]);
    expect(await library.q.count(Book, { $where: { author } })).toBe(2);
  });
});
