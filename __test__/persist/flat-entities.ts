import {
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
  Version,
  VersionColumn,
} from "ironloom";

export class Size {
  @Column("int", { nullable: true }) width!: number | null;
  @Column("int", { default: 7 }) height!: number;
}

@Entity()
export class Parcel {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ unique: true, length: 40 }) code!: string;
  @Column({ default: "new" }) state!: string;
  @Column("varchar", { nullable: true, default: "none" }) note!: string | null;
  @Column("varchar", { nullable: true }) carrier!: string | null;
  @Column({ default: 0 }) scans!: number;
  @Column("int", {
    name: "cents",
    default: 250,
    transformer: {
      to: (euros?: number) => euros && Math.round(euros * 100),
      from: (cents: number) => cents / 100,
    },
  })
  fee!: number;
  @Column(() => Size) size!: Size;
  @CreateDateColumn() created!: Date;
  @UpdateDateColumn() updated!: Date;
  @DeleteDateColumn() deleted!: Date | null;
  @VersionColumn() version!: number;
}

@Entity()
export class Badge {
  @PrimaryColumn({ length: 36 }) id!: string;
  @Column({ unique: true, length: 40 }) slug!: string;
  @Column({ default: "" }) title!: string;
  @Column({ default: 0 }) rank!: number;
}

@Entity()
export class Token {
  @PrimaryGeneratedColumn("uuid") id!: string;
  @Column({ default: 3 }) uses!: number;
  @Column("varchar", {
    nullable: true,
    transformer: { to: (scope = "ALL") => scope, from: (scope) => scope },
  })
  scope!: string;
}

@Entity()
export class Reading {
  @PrimaryGeneratedColumn() id!: number;
  @Column() sensor!: string;
  @Column() value!: number;
  @Column({ default: true }) valid!: boolean;
}

@Entity()
export class Shelf {
  @PrimaryColumn() aisle!: number;
  @PrimaryColumn({ length: 8 }) bay!: string;
  @Column({ default: 0 }) load!: number;
}

@Entity()
export class Toll {
  @PrimaryGeneratedColumn() id!: number;
  @Column() price!: number;
  @Version() version!: number;
}

@Entity()
export class Ledger {
  @PrimaryGeneratedColumn({ type: "bigint" }) id!: string;
  @Column("bigint", { default: 0 }) total!: string;
  @Column("decimal", { precision: 12, scale: 2, default: 0 }) balance!: string;
  @Column("json", { nullable: true }) extra!: unknown;
  @Column("date", { nullable: true }) day!: string | Date | null;
  @Column({ default: "anonymous", update: false }) author!: string;
}

export const entities = [Parcel, Badge, Token, Reading, Shelf, Toll, Ledger];
