import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
  VersionColumn,
} from "ironloom";
import { querierPoolOf } from "ironloom/querier";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { Book, Genre, Review } from "./library";

class Size {
  @Column({ default: 1 }) width!: number;
  @Column({ default: 1 }) depth!: number;
}

@Entity()
class Case {
  @PrimaryColumn() room!: number;
  @PrimaryColumn({ length: 4 }) letter!: string;
  @Column(() => Size) size!: Size;
  @VersionColumn() version!: number;
  @DeleteDateColumn() removedAt!: Date | null;
  @OneToMany(() => Exhibit, (exhibit) => exhibit.case, { cascade: true }) exhibits!: Exhibit[];
}

@Entity()
@TableInheritance()
class Exhibit {
  @PrimaryGeneratedColumn("uuid") id!: string;
  @Column() label!: string;
  @DeleteDateColumn() removedAt!: Date | null;
  @ManyToOne(() => Case, (shown) => shown.exhibits, { eager: true }) @JoinColumn() case!: Relation<Case>;
}

@ChildEntity()
class Atlas extends Exhibit {
  @Column() maps!: number;
}

eachDatabase(["postgres", "mysql", "sqlite"], (db) => {
  const dataSource = db.dataSource({ entities: [Case, Exhibit, Atlas] });
  const pool = querierPoolOf(dataSource);

  it("works with composite keys, embeddeds, versions and soft-deleted children", () =>
    pool.withQuerier(async (q) => {
      const size = Object.freeze({ width: 3 });
      const id = await q.insertOne(Case, { room: 0, letter: "A", size, exhibits: [{ label: "globe" }] });
      expect(id).toEqual({ room: 0, letter: "A" });
      await q.saveOne(Case, { room: 0, letter: "A", size: { depth: 5 } });
      const $populate = { exhibits: { $select: { label: true } } } as const;
      expect(
        await q.findOneById(Case, id, { $where: { size: { width: { $gt: 2 } } }, $populate }),
      ).toStrictEqual({
        room: 0,
        letter: "A",
        size: { width: 3, depth: 5 },
        version: 2,
        removedAt: null,
        exhibits: [{ label: "globe" }],
      });
      expect(await q.deleteOneById(Case, id)).toBe(1);
      const $where = { label: "globe" };
      expect([
        await q.count(Exhibit, { $where }),
        await q.count(Exhibit, { $where }, { withDeleted: true }),
      ]).toEqual([0, 1]);
      expect(await q.deleteOneById(Case, id, { hardDelete: true })).toBe(1);
      expect(await q.count(Exhibit, { $where }, { withDeleted: true })).toBe(0);
    }));

  it("keeps the classes of one table apart, and loads no eager relation unasked", () =>
    pool.withQuerier(async (q) => {
      const [id] = await q.insertMany(Atlas, [{ label: "seas", maps: 40 }]);
      await q.insertOne(Exhibit, { label: "quill" });
      expect(await q.findOneById(Atlas, id!)).toStrictEqual({ id, label: "seas", maps: 40, removedAt: null });
      expect(await q.updateMany(Atlas, {}, { maps: 41 }, { all: true })).toBe(1);
    }));

  it("lets the main entry use the querier's entities", async () => {
    await pool.synchronize(Book);
    const { manager } = dataSource;
    const genres = [await manager.save(Genre, { id: "maps" })];
    const { id } = await manager.save(Book, { title: "Coasts", genres, reviews: [{ stars: 4 } as Review] });
    expect(
      await manager.findOne(Book, { where: { id }, relations: { genres: true, reviews: true } }),
    ).toMatchObject({
      genres: [{ id: "maps" }],
      reviews: [{ bookId: id, stars: 4 }],
    });
  });
});
