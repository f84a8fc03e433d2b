import {
  Column,
  Entity,
  type EntityManager,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from "ironloom";

@Entity()
export class Apiary {
  @PrimaryColumn("int") id!: number;
  @Column("varchar", { name: "site_name", length: 40 }) name!: string;
  @OneToMany(() => Hive, (hive) => hive.apiary) hives!: Hive[];
}

export interface Survey {
  queen?: { age: number; marked: boolean; line: string | null };
  frames?: string[];
}

@Entity()
export class Hive {
  @PrimaryColumn("int") id!: number;
  @Column("varchar", { length: 40 }) text!: string;
  @Column("int", { name: "jar_count", nullable: true }) values!: number | null;
  @Column("boolean", { name: "is_busy" }) isBusy!: boolean;
  @Column({ type: Date, name: "opened_at" }) openedAt!: Date;
  @Column("json", { nullable: true }) survey!: Survey | null;
  @ManyToOne(() => Apiary, (apiary) => apiary.hives) apiary!: Relation<Apiary>;
}

/** Noon on the process's clock, which is the same day in UTC for all but the farthest zones. */
export function noon(year: number, month: number, day: number): Date {
  return new Date(year, month - 1, day, 12);
}

export async function seed(manager: EntityManager): Promise<void> {
  await manager.insert(Apiary, [
    { id: 1, name: "heath" },
    { id: 2, name: "orchard" },
  ]);
  const hive = (
    id: number,
    text: string,
    values: number | null,
    openedAt: Date,
    survey: Survey | null,
  ): object => {
    return { id, text, values, openedAt, survey, isBusy: id % 2 === 1, apiary: { id: id <= 3 ? 1 : 2 } };
  };
  await manager.insert(Hive, [
    hive(1, "alder", 10, noon(2031, 1, 31), {
      queen: { age: 2, marked: true, line: "buckfast" },
      frames: ["a", "b"],
    }),
    hive(2, "birch", 30, noon(2031, 2, 12), { queen: { age: 10, marked: false, line: null } }),
    hive(3, "100% cedar", 30, noon(2031, 5, 18), {}),
    hive(4, "damson", null, noon(2032, 5, 17), null),
  ]);
}
