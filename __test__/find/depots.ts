import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  type Logger,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  type Relation,
  VersionColumn,
  VirtualColumn,
} from "ironloom";

@Entity()
export class Region {
  @PrimaryColumn() id!: number;
  @Column() name!: string;
}

export class Site {
  @Column() city!: string;
  @Column("int", { nullable: true }) floor!: number | null;
}

@Entity()
export class Depot {
  @PrimaryColumn() id!: number;
  @Column() name!: string;
  @Column() capacity!: number;
  @Column("varchar", { nullable: true }) motto!: string | null;
  @Column(() => Site) site!: Site;
  @ManyToOne(() => Region) region!: Region | null;
  @OneToOne(() => Keeper, (keeper) => keeper.depot) keeper!: Relation<Keeper> | null;
  @OneToMany(() => Crate, (crate) => crate.depot) crates!: Crate[];
  @ManyToMany(() => Label, (label) => label.depots) @JoinTable() labels!: Label[];
  @VirtualColumn({ type: Number, query: (alias) => `SELECT ${alias}.capacity * 2`, select: false })
  twice!: number;
}

@Entity()
export class Crate {
  @PrimaryColumn() id!: number;
  @Column() weight!: number;
  @Column("int", { nullable: true }) depotId!: number | null;
  @ManyToOne(() => Depot, (depot) => depot.crates) depot!: Depot | null;
  @DeleteDateColumn() scrapped!: Date | null;
}

@Entity()
export class Label {
  @PrimaryColumn() id!: number;
  @Column() text!: string;
  @ManyToMany(() => Depot, (depot) => depot.labels) depots!: Depot[];
}

@Entity()
export class Keeper {
  @PrimaryColumn() id!: number;
  @Column() name!: string;
  @Column({ select: false }) pin!: string;
  @VersionColumn() version!: number;
  @OneToOne(() => Depot, (depot) => depot.keeper, { nullable: false }) @JoinColumn() depot!: Depot;
}

export const entities = [Region, Depot, Crate, Label, Keeper];

const DEPOTS = [
  ["Alder", "50% full", "Oslo", 1, 1, [1, 2]],
  ["Birch", null, "Oslo", null, 1, [2]],
  ["Cedar", "a_b", "Turku", 3, 2, [1, 2, 3]],
  ["Dogwood", "axb", "Turku", null, 2, []],
  ["Elm", null, "Riga", 2, null, [3]],
  ["Fir", "500 full", "Riga", 2, null, []],
  ["Gum", null, "Riga", null, 2, []],
] as const;

/**
 * Depot n holds 10n, and depots 1 to 6 have four crates each. All weights differ:
 *
 *     depot 1: 8 15 22 4    depot 3: 14 21 3 10    depot 5: 20 2 9 16
 *     depot 2: 11 18 25 7   depot 4: 17 24 6 13    depot 6: 23 5 12 19
 *
 * Crate 25, of depot 1, is soft-deleted. Crate 26 has no depot.
 */
export async function stock({ manager }: DataSource): Promise<void> {
  await manager.insert(Region, [
    { id: 1, name: "North" },
    { id: 2, name: "East" },
  ]);
  await manager.insert(
    Label,
    ["cold", "dry", "bonded", "unused"].map((text, index) => ({ id: index + 1, text })),
  );
  await manager.save(
    Depot,
    DEPOTS.map(([name, motto, city, floor, region, labels], index) => ({
      id: index + 1,
      name,
      capacity: 10 * (index + 1),
      motto,
      site: { city, floor },
      region: region && { id: region },
      labels: labels.map((id) => ({ id })),
    })),
  );
  await manager.insert(Crate, [
    ...upTo(24).map((id) => ({ id, weight: ((id * 7) % 25) + 1, depotId: Math.ceil(id / 4) })),
    { id: 25, weight: 99, depotId: 1, scrapped: new Date(2031, 0, 1) },
    { id: 26, weight: 1, depotId: null },
  ]);
  await manager.insert(Keeper, [
    { id: 1, name: "Wren", pin: "1111", depot: { id: 2 } },
    { id: 2, name: "Tern", pin: "2222", depot: { id: 3 } },
  ]);
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}

export function ids(rows: readonly { id: number }[]): number[] {
  return rows.map(({ id }) => id);
}

export function sortedIds(rows: readonly { id: number }[]): number[] {
  return ids(rows).sort((first, second) => first - second);
}

const UNDO = new Error("undo");

/** Runs `work` in a transaction that is rolled back, so that tests can share their rows. */
export async function undone(
  dataSource: DataSource,
  work: (manager: DataSource["manager"]) => Promise<void>,
): Promise<void> {
  try {
    await dataSource.transaction(async (manager) => {
      await work(manager);
      throw UNDO;
    });
  } catch (error) {
    if (error !== UNDO) throw error;
  }
}

export class StatementLog implements Logger {
  private statements: string[] = [];

  /** The statements that `work` sends. */
  async of(work: () => Promise<unknown>): Promise<string[]> {
    this.statements = [];
    await work();
    return this.statements;
  }

  logQuery(query: string): void {
    this.statements.push(query);
  }

  logQueryError(): void {}
  logQuerySlow(): void {}
  logSchemaBuild(): void {}
  logMigration(): void {}
  log(): void {}
}
