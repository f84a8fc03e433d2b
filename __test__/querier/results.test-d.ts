import type { Querier } from "ironloom/querier";
import { expectTypeOf } from "vitest";
import { Author, Book, Genre } from "./library";

declare const q: Querier;

const [selected] = await q.findMany(Author, {
  $select: { id: true, name: true, email: true },
  $exclude: { email: true },
});
expectTypeOf(selected!).toEqualTypeOf<{ id: number; name?: string }>();

const whole = await q.findOneById(Book, 1);
expectTypeOf<keyof NonNullable<typeof whole>>().toEqualTypeOf<
  "id" | "title" | "pages" | "leaves" | "facts" | "authorId"
>();

const rest = await q.findOne(Genre, { $select: { label: false } });
expectTypeOf(rest).toEqualTypeOf<{ id: string } | undefined>();

const [populated] = await q.findManyAndCount(Book, {
  $select: { title: true },
  $populate: {
    author: { $select: { email: true }, $required: true, $populate: { portrait: { $select: { id: true } } } },
    genres: true,
    reviews: false,
  },
});
expectTypeOf(populated[0]!).toEqualTypeOf<{
  title: string;
  author: { email: string; portrait: { id: number } | null };
  genres: { id: string; label?: string }[];
}>();

for await (const streamed of q.findManyStream(Book, { $select: { id: true } })) {
  expectTypeOf(streamed).toEqualTypeOf<{ id: number }>();
}

const [group] = await q.aggregate(Book, {
  $group: { title: true, copies: { $count: "*" }, longest: { $max: "pages" } },
  $having: { copies: { $gt: 1 } },
  $sort: { longest: -1 },
});
expectTypeOf(group!).toEqualTypeOf<{ title: string; copies: number; longest: number | null }>();

expectTypeOf(await q.insertOne(Genre, { id: "a" })).toEqualTypeOf<string>();
expectTypeOf(await q.saveMany(Book, [{ title: "a", genres: [{ id: "a" }] }])).toEqualTypeOf<number[]>();

// @ts-expect-error no such field
await q.findMany(Book, { $select: { id: true, titel: true } });
// @ts-expect-error no such field
await q.findMany(Book, { $where: { id: 1, titel: "a" } });
// @ts-expect-error a number has no text operators
await q.findMany(Book, { $where: { pages: { $startsWith: "1" } } });
// @ts-expect-error not a relation
await q.findMany(Book, { $populate: { author: true, title: true } });
// @ts-expect-error the id is a number
await q.findOneById(Book, "1");
// @ts-expect-error the wrong type
await q.insertOne(Book, { pages: "many" });
// @ts-expect-error not a name of the aggregate
await q.aggregate(Book, { $group: { title: true }, $having: { copies: 1 } });
