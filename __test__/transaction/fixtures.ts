import { Column, Entity, PrimaryColumn } from "ironloom";
import type { TestDatabase } from "../support";

@Entity()
export class Berth {
  @PrimaryColumn("int") id!: number;
  @Column("int", { default: 0 }) tonnes!: number;
}

/** The keys that another session sees, which are those that were committed. */
export async function committed(db: TestDatabase): Promise<number[]> {
  return (await db.outside("SELECT id FROM berth ORDER BY id")).map((row) => row.id);
}

/** Resolves for each of `count` callers once all of them have arrived, and at once after that. */
export function meetingPoint(count: number): () => Promise<void> {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return () => {
    if (--count <= 0) open();
    return opened;
  };
}

export async function fail(): Promise<never> {
  throw new Error("on purpose");
}
