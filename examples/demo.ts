import { Column, DataSource, Entity, ManyToOne, MoreThan, OneToMany, PrimaryGeneratedColumn } from "ironloom";

@Entity()
class Loom {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text", { unique: true }) name!: string;
  @OneToMany(() => Bolt, (bolt) => bolt.loom, { cascade: true }) bolts!: Bolt[];
}

@Entity()
class Bolt {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text") cloth!: string;
  @Column("int") metres!: number;
  @ManyToOne(() => Loom, (loom) => loom.bolts) loom!: Loom;
}

async function main(): Promise<void> {
  const mill = new DataSource({
    type: "sqlite",
    database: ":memory:",
    entities: [Loom, Bolt],
    synchronize: true,
  });
  await mill.initialize();
  const looms = mill.getRepository(Loom);

  await looms.save([
    {
      name: "North",
      bolts: [
        { cloth: "twill", metres: 40 },
        { cloth: "denim", metres: 25 },
      ],
    },
    { name: "South", bolts: [{ cloth: "linen", metres: 60 }] },
  ]);

  console.log("A loom with its bolts:");
  console.log(await looms.findOne({ where: { name: "North" }, relations: { bolts: true } }));

  console.log("\nA transaction that fails changes nothing:");
  await mill
    .transaction(async (manager) => {
      await manager.delete(Bolt, { metres: MoreThan(30) });
      await manager.insert(Loom, { name: "North" });
    })
    .catch((error: Error) => console.log(`${error.name}: ${error.message}`));

  console.log("\nMetres woven by each loom:");
  console.table(
    await looms
      .createQueryBuilder("loom")
      .innerJoin("loom.bolts", "bolt")
      .select("loom.name", "loom")
      .addSelect("SUM(bolt.metres)", "metres")
      .groupBy("loom.name")
      .getRawMany(),
  );

  await mill.destroy();
}

void main();
