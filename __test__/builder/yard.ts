import {
  AfterLoad,
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  VersionColumn,
} from "ironloom";

export class Site {
  @Column({ type: "varchar", length: 40, default: "Oslo" }) town!: string;
  @Column({ type: "int", default: 1 }) gate!: number;
}

@Entity()
export class Permit {
  @PrimaryColumn({ type: "varchar", length: 20 }) code!: string;
  @OneToOne(() => Depot, (depot) => depot.permit) depot!: Relation<Depot> | null;
}

@Entity()
export class Route {
  @PrimaryColumn({ type: "int" }) id!: number;
  @Column({ type: "varchar", length: 40 }) name!: string;
  @ManyToMany(() => Depot, (depot) => depot.routes) depots!: Depot[];
}

@Entity()
export class Depot {
  @PrimaryColumn({ type: "int" }) id!: number;
  @Column({ type: "varchar", length: 40, name: "depot_name", unique: true }) name!: string;
  @Column({ type: "boolean", default: true }) open!: boolean;
  @Column({ type: "int", select: false, nullable: true }) pin!: number | null;
  @Column(() => Site) site!: Site;
  @OneToOne(() => Permit, (permit) => permit.depot) @JoinColumn() permit!: Permit | null;
  @OneToMany(() => Crate, (crate) => crate.depot) crates!: Crate[];
  @ManyToMany(() => Route, (route) => route.depots) @JoinTable() routes!: Route[];

  declare loads?: number;
  declare heaviest?: Crate | null;
  declare berths?: Berth[];
  declare crateIds?: number[];

  @AfterLoad()
  count(): void {
    Object.defineProperty(this, "loads", { value: (this.loads ?? 0) + 1, configurable: true });
  }
}

@Entity()
export class Crate {
  @PrimaryColumn({ type: "int" }) id!: number;
  @Column({ type: "int" }) weight!: number;
  @Column({ type: "varchar", length: 40, nullable: true }) note!: string | null;
  @VersionColumn({ default: 1 }) version!: number;
  @DeleteDateColumn() removedAt!: Date | null;
  @ManyToOne(() => Depot, (depot) => depot.crates) depot!: Depot | null;
}

@Entity()
export class Berth {
  @PrimaryColumn({ type: "varchar", length: 10 }) quay!: string;
  @PrimaryColumn({ type: "int" }) slot!: number;
  @Column({ type: "int" }) depotNumber!: number;
}

@Entity({ orderBy: { text: "DESC" } })
export class Notice {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ type: "varchar", length: 40, unique: true }) text!: string;
  @Column({ type: "int", default: 0 }) views!: number;
}

export const entities = [Depot, Crate, Route, Permit, Berth, Notice];

/**
 * Depots 1 to 6 have four crates each, 11 to 14 and so on, and depot 7 has none. Weights interleave, so that the
 * lightest crates are those of depots 6, 5, 4 … in turn. Crate 14 is soft-deleted.
 */
export async function fillYard({ manager }: DataSource): Promise<void> {
  const numbers = [1, 2, 3, 4, 5, 6];
  await manager.insert(Permit, [{ code: "P1" }, { code: "P2" }]);
  await manager.insert(Route, [
    { id: 1, name: "coast" },
    { id: 2, name: "fjord" },
  ]);
  await manager.insert(
    Depot,
    [...numbers, 7].map((id) => ({
      id,
      name: `depot ${id}`,
      open: id % 2 === 1,
      pin: id * 111,
      permit: id === 1 ? { code: "P1" } : null,
    })),
  );
  await manager.insert(
    Crate,
    numbers.flatMap((id) =>
      [1, 2, 3, 4].map((n) => ({
        id: id * 10 + n,
        weight: n * 10 - id,
        depot: { id },
        removedAt: id * 10 + n === 14 ? new Date() : null,
      })),
    ),
  );
  await manager.insert(Berth, [
    { quay: "A", slot: 1, depotNumber: 1 },
    { quay: "A", slot: 2, depotNumber: 1 },
    { quay: "B", slot: 1, depotNumber: 2 },
  ]);
  await manager.insert(Notice, [{ text: "ice" }, { text: "wind" }, { text: "fog" }]);
  await manager.createQueryBuilder().relation(Depot, "routes").of(1).add([1, 2]);
}

export function idsOf(rows: readonly { id: number }[] | undefined): number[] {
  return rows!.map(({ id }) => id);
}

class Undo extends Error {}

/** Runs `work` in a transaction that is then rolled back, so that tests can share one filled database. */
export async function briefly(
  dataSource: DataSource,
  work: (manager: DataSource["manager"]) => Promise<void>,
): Promise<void> {
  try {
    await dataSource.transaction(async (manager) => {
      await work(manager);
      throw new Undo();
    });
  } catch (error) {
    if (!(error instanceof Undo)) throw error;
  }
}
