import type { OrmError } from "ironloom";
import { raw, sql, type Where } from "ironloom/querier";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Author, Book, Review, useLibrary } from "./library";

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const library = useLibrary(db);

  beforeAll(async () => {
    const { q } = library;
    await q.insertMany(Author, [
      { email: "ada@example.com", name: "Ada", secret: "s1", portrait: { url: "ada.png" } },
      { email: "bo@example.com", name: "Bo" },
      { email: "cy@example.com" },
    ]);
    const genres = [{ id: "sea", label: "Sea stories" }];
    await q.insertMany(Book, [
      { title: "Salt", pages: 100, authorId: 1, genres, facts: { print: { run: 900 }, tags: ["a", "b"] } },
      { title: "Slate", pages: 250, authorId: 1, reviews: [{ stars: 5 }, { stars: 2 }, { stars: 1 }] },
      { title: "100% Tin", pages: 250, authorId: 2, facts: { id: "x", print: { run: 40 } } },
      { title: "Ore" },
    ]);
    await q.deleteMany(Review, { $where: { stars: 1 } });
  });

  it("gives plain objects with every eager field", async () => {
    const expected = {
      id: 1,
      email: "ada@example.com",
      name: "Ada",
      joinedAt: 1_900_000_000_000,
      state: null,
    };
    expect(await library.q.findOneById(Author, 1)).toStrictEqual(expected);
    expect(await library.q.findOneById(Author, 99)).toBeUndefined();
    expect(await library.q.findOneById(Author, 1, { $where: { name: "Bo" } })).toBeUndefined();
    expect(await library.q.findOne(Author, { $sort: { id: -1 } })).toMatchObject({ id: 3 });
  });

  it("selects, excludes and populates in one query", async () => {
    const authors = await library.q.findMany(Author, {
      $select: { name: true, secret: true, email: true },
      $exclude: { email: true },
      $populate: { portrait: { $exclude: { authorId: true } } },
      $where: { $or: [{ name: "Ada" }, { id: 2 }] },
      $sort: { name: "desc" },
      $limit: 10,
    });
    expect(authors).toStrictEqual([
      { name: "Bo", secret: null, portrait: null },
      { name: "Ada", secret: "s1", portrait: { id: 1, url: "ada.png" } },
    ]);
  });

  it.each<[Where<Book>, number[]]>([
    [2, [2]],
    [
      [3, 1],
      [1, 3],
    ],
    [[], []],
    [{ pages: null }, [4]],
    [{ pages: [100, null as never] }, [1, 4]],
    [{ pages: { $eq: 250 } }, [2, 3]],
    [{ pages: { $ne: 250 } }, [1, 4]],
    [{ pages: { $ne: null } }, [1, 2, 3]],
    [{ pages: { $not: { $gt: 100 } } }, [1]],
    [{ pages: { $gte: 100, $lt: 250 } }, [1]],
    [{ pages: { $lte: 100 } }, [1]],
    [{ pages: { $between: [200, 300] } }, [2, 3]],
    [{ id: { $nin: [1, 2] }, pages: { $isNotNull: true } }, [3]],
    [{ id: { $in: [] } }, []],
    [{ pages: { $isNull: true } }, [4]],
    [{ title: { $like: "S_l%" } }, [1]],
    [{ title: { $ilike: "s%" } }, [1, 2]],
    [{ title: { $startsWith: "Sl" } }, [2]],
    [{ title: { $iendsWith: "TIN" } }, [3]],
    [{ title: { $includes: "%" } }, [3]],
    [{ $and: [{ pages: 250 }, { authorId: 2 }] }, [3]],
    [{ $not: [{ pages: 250 }, { authorId: 2 }] }, [1, 2]],
    [{ $nor: [{ id: 1 }, { id: 2 }] }, [3, 4]],
    [{ $or: [] }, []],
    [{ $or: [{ id: 1 }, {}], pages: 250 }, [2, 3]],
    [{ author: { name: "Bo" } }, [3]],
    [{ author: { portrait: { url: { $endsWith: ".png" } } } }, [1, 2]],
    [{ author: null }, [4]],
    [{ author: { name: { $ne: "Ada" } } }, [3]],
    [{ genres: { label: { $includes: "Sea" } } }, [1]],
    [{ reviews: { stars: 1 } }, []],
    [{ reviews: { $size: 2 } }, [2]],
    [{ reviews: { $size: { $lt: 1 } } }, [1, 3, 4]],
    [{ "facts.print.run": { $gt: 100 } }, [1]],
    [{ "facts.id": "x" }, [3]],
    [{ pages: { $gt: raw("50 * 3") } }, [2, 3]],
    [sql`pages = ${100}`, [1]],
    [{ id: 1, $exists: raw("SELECT 1 FROM books WHERE pages > 200") }, [1]],
    [{ $nexists: raw("SELECT 1 FROM books") }, []],
  ])("filters by %j", async ($where, ids) => {
    const books = await library.q.findMany(Book, { $select: { id: true }, $where, $sort: { id: 1 } });
    expect(books.map(({ id }) => id)).toEqual(ids);
    expect(await library.q.count(Book, { $where })).toBe(ids.length);
  });

  it.each<Where<Book>>([{ title: { $regex: "^S.*t$" } }, { "facts.tags": { $all: ["b"] } }])(
    "filters by %j where the database can",
    async ($where) => {
      const outcome = await library.q.count(Book, { $where }).catch((error: OrmError) => error.code);
      expect(outcome).toBe(db.family === "sqlite" ? "ORM_UNSUPPORTED_OPERATION" : 1);
    },
  );

  it("filters, sorts and pages a populated list without losing its owners", async () => {
    const reviews = { $select: { stars: true }, $sort: { stars: 1 } } as const;
    const authors = await library.q.findMany(Author, {
      $select: { id: true },
      $populate: {
        books: {
          $select: { title: true },
          $where: { pages: { $gt: 0 } },
          $sort: { id: -1 },
          $limit: 1,
          $populate: { reviews },
        },
      },
      $sort: { id: 1 },
    });
    expect(authors).toStrictEqual([
      { id: 1, books: [{ title: "Slate", reviews: [{ stars: 2 }, { stars: 5 }] }] },
      { id: 2, books: [{ title: "100% Tin", reviews: [] }] },
      { id: 3, books: [] },
    ]);
  });

  it("populates all of a list that the root is filtered by", async () => {
    const ada = await library.q.findOne(Author, {
      $where: { books: { title: "Salt" } },
      $populate: { books: true },
    });
    expect(ada?.books).toHaveLength(2);
  });

  it("drops an owner only for a required relation", async () => {
    const names = async ($required: boolean) => {
      const $populate = { author: { $where: { name: "Bo" }, $required } };
      const books = await library.q.findMany(Book, { $populate, $sort: { id: 1 } });
      return books.map((book) => book.author?.name);
    };
    expect(await names(false)).toEqual([undefined, undefined, "Bo", undefined]);
    expect(await names(true)).toEqual(["Bo"]);
    const shelved = await library.q.findMany(Book, { $populate: { genres: { $required: true } } });
    expect(shelved).toMatchObject([{ title: "Salt", genres: [{ id: "sea" }] }]);
  });

  it("pages and counts", async () => {
    const query = {
      $select: { id: true },
      $where: { author: {} },
      $sort: { author: { name: -1 }, id: 1 },
    } as const;
    expect(await library.q.findManyAndCount(Book, { ...query, $skip: 1, $limit: 1 })).toEqual([
      [{ id: 1 }],
      3,
    ]);
    expect(await library.q.findMany(Book, { $limit: 0 })).toEqual([]);
    expect(await library.q.count(Book, { $select: { pages: true }, $skip: 1, $limit: 1 })).toBe(4);
  });

  it("computes a virtual field", async () => {
    expect(
      await library.q.findMany(Book, { $select: { leaves: true }, $where: { leaves: { $lt: 100 } } }),
    ).toEqual([{ leaves: 50 }]);
  });

  if (db.family === "postgres") {
    it("searches text", async () => {
      const $where = { $text: { $value: "tin", $fields: ["title"] } } as const;
      expect(await library.q.findMany(Book, { $select: { id: true }, $where })).toEqual([{ id: 3 }]);
    });
  }

  it("finds no row for an id that is missing", async () => {
    await expect(library.q.findOne(Book, { $where: undefined })).rejects.toThrow(/is undefined/);
    await expect(library.q.findOneById(Book, null!)).rejects.toThrow(/cannot be null/);
  });

  it("gives distinct rows", async () => {
    const query = {
      $select: { pages: true },
      $where: { id: [1, 2, 3] },
      $distinct: true,
      $sort: { pages: 1 },
    } as const;
    expect(await library.q.findManyAndCount(Book, { ...query, $limit: 2 })).toEqual([
      [{ pages: 100 }, { pages: 250 }],
      2,
    ]);
  });

  it("hides soft-deleted rows unless asked", async () => {
    expect(await library.q.count(Review)).toBe(2);
    expect(await library.q.findOne(Review, { $where: { stars: 1 } }, { withDeleted: true })).toMatchObject({
      withdrawnAt: expect.any(Number),
    });
  });

  it("aggregates, in both spellings", async () => {
    const calls = { books: { $count: "*" }, mean: { $avg: "pages" }, first: { $min: "title" } } as const;
    const rest = { $where: { author: {} }, $having: { mean: { $gt: 150 } }, $sort: { books: -1 } } as const;
    const expected = [
      { authorId: 1, books: 2, mean: 175, first: "Salt" },
      { authorId: 2, books: 1, mean: 250, first: "100% Tin" },
    ];
    expect(await library.q.aggregate(Book, { $group: { authorId: true, ...calls }, ...rest })).toEqual(
      expected,
    );
    expect(
      await library.q.aggregate(Book, { $group: { authorId: true }, $agg: calls, ...rest, $skip: 1 }),
    ).toEqual([expected[1]]);
    const $agg = { sizes: { $countDistinct: "pages" }, all: { $sum: "pages" } } as const;
    expect(await library.q.aggregate(Book, { $agg })).toEqual([{ sizes: 2, all: 600 }]);
  });

  it("streams, and frees its connection however the loop ends", async () => {
    const query = {
      $select: { id: true },
      $populate: { author: { $select: { name: true } } },
      $sort: { id: 1 },
    } as const;
    for (let round = 0; round < 10; round++) {
      for await (const book of library.q.findManyStream(Book, query)) {
        expect(book).toStrictEqual({ id: 1, author: { name: "Ada" } });
        break;
      }
    }
    const ids: number[] = [];
    for await (const { id } of library.q.findManyStream(Book, query)) ids.push(id);
    expect(ids).toEqual([1, 2, 3, 4]);
  });

  it("locks rows, in a transaction only", async () => {
    await expect(library.q.findMany(Book, { $lock: true })).rejects.toMatchObject({
      code: "ORM_TRANSACTION_REQUIRED",
    });
    const book = await library.pool.transaction((q) => q.findOneById(Book, 1, { $lock: true }));
    expect(book?.title).toBe("Salt");
  });

  it.each<[object, RegExp]>([
    [{ where: { id: 1 } }, /"where" is not a key of this query. Did you mean "\$where"/],
    [{ $where: { titel: "x" } }, /"titel" was not found in "Book"/],
    [{ $where: { title: undefined } }, /Book.title is undefined in a filter/],
    [{ $where: { id: { $in: [1, undefined] } } }, /An item of Book.id.\$in is undefined/],
    [{ $where: { $or: [undefined] } }, /condition on Book is undefined/],
    [
      { $where: { title: { $startWith: "x" } } },
      /"\$startWith" on Book.title is not an operator. Did you mean/,
    ],
    [{ $where: { $xor: [] } }, /"\$xor" is not an operator/],
    [{ $where: { title: {} } }, /Book.title takes a string/],
    [{ $where: { pages: { $between: [1] } } }, /takes two values/],
    [{ $select: { author: true } }, /Book.author is a relation. It belongs in \$populate/],
    [{ $exclude: { pagez: true } }, /"pagez" was not found/],
    [{ $populate: { title: true } }, /Book.title is not a relation/],
    [{ $populate: { author: { $limit: 1 } } }, /"\$limit" is not a key of the \$populate of Book.author/],
    [{ $sort: { title: "up" } }, /order of Book.title/],
    [{ $limit: -1 }, /"\$limit" is a whole number/],
  ])("refuses %j", (query, message) => expect(library.q.findMany(Book, query)).rejects.toThrow(message));
});
