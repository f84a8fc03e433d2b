import type * as Ironloom from "ironloom";
import { POOL_SIZE, type Session, type Target } from "./contender";

export type Orm = typeof Ironloom;

export function connectionOptions({ database, location }: Target): Ironloom.DataSourceOptions {
  return database === "sqlite"
    ? { type: "better-sqlite3", database: location, enableWAL: true }
    : { type: database, url: location, poolSize: POOL_SIZE };
}

/** A new entity class with the eight columns. */
export function defineItem({ Column, Entity, PrimaryGeneratedColumn }: Orm, table: string) {
  @Entity(table)
  class Item {
    @PrimaryGeneratedColumn() id!: number;
    @Column("varchar") name!: string;
    @Column("varchar") email!: string;
    @Column("varchar") note!: string;
    @Column("int") score!: number;
    @Column("boolean") active!: boolean;
    @Column("double precision") price!: number;
    @Column({ type: Date }) created!: Date;
  }
  return Object.defineProperty(Item, "name", { value: table });
}

function defineShop({ Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn }: Orm) {
  @Entity("shop")
  class Shop {
    @PrimaryGeneratedColumn() id!: number;
    @Column("varchar") name!: string;
    @OneToMany(() => Product, (product) => product.shop, { cascade: true }) products!: Product[];
    @OneToMany(() => Review, (review) => review.shop) reviews!: Review[];
  }

  @Entity("product")
  class Product {
    @PrimaryGeneratedColumn() id!: number;
    @Column("int") shopId!: number;
    @Column("varchar") title!: string;
    @Column("double precision") price!: number;
    @ManyToOne(() => Shop, (shop) => shop.products) shop!: Shop;
  }

  @Entity("review")
  class Review {
    @PrimaryGeneratedColumn() id!: number;
    @Column("int") shopId!: number;
    @Column("varchar") body!: string;
    @Column("int") stars!: number;
    @ManyToOne(() => Shop, (shop) => shop.reviews) shop!: Shop;
  }
  return { Shop, Product, Review };
}

/** One program for Ironloom and TypeORM. */
export async function open(
  orm: Orm,
  target: Target,
  options?: { relationLoadStrategy?: "query"; mergeLookups?: false },
): Promise<Session> {
  const [Item, Sink, Tally] = ["item", "sink", "tally"].map((table) => defineItem(orm, table));
  const { Shop, Product, Review } = defineShop(orm);
  const source = await new orm.DataSource({
    ...connectionOptions(target),
    entities: [Item, Sink, Tally, Shop, Product, Review],
    ...options,
  }).initialize();
  const { MoreThan } = orm;
  const [items, sink] = [Item, Sink].map((entity) => source.getRepository(entity));
  const shops = source.getRepository(Shop);
  const products = source.getRepository(Product);

  return {
    byId: (id) => items.findOneBy({ id }),
    range: (after, take) => items.find({ where: { id: MoreThan(after) }, order: { id: "ASC" }, take }),
    page: (skip, take) =>
      shops.find({ relations: { products: true, reviews: true }, order: { id: "ASC" }, skip, take }),
    insert: (rows) => sink.insert(rows),
    save: (rows) => sink.save(sink.create(rows)),
    saveGraph: (shop) => shops.save(shop),
    transaction: (id, row) =>
      source.transaction(async (manager) => {
        const { score } = await manager.findOneByOrFail(Tally, { id });
        await manager.update(Tally, { id }, { score: score + 1 });
        await manager.insert(Sink, row);
      }),
    joined: (first) =>
      products
        .createQueryBuilder("product")
        .innerJoinAndSelect("product.shop", "shop")
        .where("product.shopId BETWEEN :first AND :last", { first, last: first + 1 })
        .orderBy("product.id", "ASC")
        .getMany(),
    close: () => source.destroy(),
  };
}
