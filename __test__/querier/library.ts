import { Entity, Field, Id, type Json, ManyToMany, ManyToOne, OneToMany, OneToOne } from "ironloom/querier";
import * as querier from "ironloom/querier";
import { afterAll, beforeAll } from "vitest";
import type { TestDatabase } from "../support";

@Entity()
export class Author {
  @Id() id!: number;
  @Field({ unique: true, length: 60 }) email!: string;
  @Field() name?: string;
  @Field({ eager: false }) secret?: string;
  @Field({ onInsert: () => 1_900_000_000_000 }) joinedAt?: number;
  @Field({ onUpdate: () => "edited" }) state?: string;
  @OneToOne({ entity: () => Portrait, mappedBy: (portrait) => portrait.author, cascade: true })
  portrait?: querier.Relation<Portrait>;
  @OneToMany({ entity: () => Book, mappedBy: "author", cascade: true }) books?: Book[];
}

@Entity()
export class Portrait {
  @Id() id!: number;
  @Field() url?: string;
  @OneToOne({ entity: () => Author }) author?: querier.Relation<Author>;
  authorId?: number;
}

@Entity()
export class Genre {
  @Id({ length: 20 }) id!: string;
  @Field() label?: string;
}

@Entity({ name: "books" })
export class Book {
  @Id() id!: number;
  @Field({ index: true }) title!: string;
  @Field() pages?: number;
  @Field({ virtual: querier.raw("pages / 2"), eager: false }) leaves?: number;
  @Field({ type: "jsonb" }) facts?: Json<{ id?: string; print?: { run: number }; tags?: string[] }>;
  @ManyToOne({ cascade: "persist" }) author?: Author;
  authorId?: number;
  @ManyToMany({ entity: () => Genre, through: () => Shelving, cascade: true }) genres?: Genre[];
  @OneToMany({ entity: () => Review, mappedBy: "bookId", cascade: true }) reviews?: Review[];
}

@Entity()
export class Shelving {
  @Id() id!: number;
  @Field({ references: () => Book }) bookId!: number;
  @Field({ references: () => Genre }) genreId!: string;
}

@Entity({ softDelete: true })
export class Review {
  @Id() id!: number;
  @Field({ references: () => Book }) bookId!: number;
  @Field() stars!: number;
  @Field({ softDelete: true }) withdrawnAt?: number;
}

export function openPool(db: TestDatabase, size = 4, options?: querier.PoolOptions): querier.QuerierPool {
  if (db.family === "sqlite") return new querier.Sqlite3QuerierPool(db.database, {}, options);
  if (db.family === "postgres")
    return new querier.PgQuerierPool({ connectionString: db.url, max: size }, options);
  const { hostname: host, port, username: user, password } = new URL(db.url);
  const config = { host, port: Number(port), user, password, database: db.database, connectionLimit: size };
  if (db.name === "mariadb") return new querier.MariadbQuerierPool(config, options);
  return new querier.MySql2QuerierPool(config, { ...options, versionOverride: "8.0.36" } as object);
}

/** Call in the block's body: a pool with the library's tables, and a querier of it. */
export function useLibrary(db: TestDatabase): { pool: querier.QuerierPool; q: querier.Querier } {
  const library = { pool: openPool(db), q: undefined as unknown as querier.Querier };
  beforeAll(async () => {
    await library.pool.synchronize(Author);
    library.q = await library.pool.getQuerier();
  });
  afterAll(async () => {
    await library.q.release();
    await library.pool.end();
  });
  return library;
}
