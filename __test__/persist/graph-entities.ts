import {
  ChildEntity,
  Column,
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
  TableInheritance,
} from "ironloom";

abstract class Named {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ default: "" }) name!: string;
}

@Entity()
export class Depot extends Named {
  @OneToMany(() => Crate, (crate) => crate.depot, { cascade: true }) crates!: Crate[];
  @OneToMany(() => Dock, (dock) => dock.depot, { cascade: true }) docks!: Dock[];
  @OneToMany(() => Vehicle, (vehicle) => vehicle.depot, { cascade: ["insert"] }) vehicles!: Vehicle[];
  @OneToOne(() => Licence, (licence) => licence.depot, { cascade: true }) licence!: Relation<Licence> | null;
  @ManyToOne(() => Crate) showpiece!: Relation<Crate> | null;
  @DeleteDateColumn() deleted!: Date | null;
}

@Entity()
export class Crate extends Named {
  @ManyToOne(() => Depot, (depot) => depot.crates, { cascade: ["insert"] }) depot!: Depot | null;
  @DeleteDateColumn() deleted!: Date | null;
}

/** Its key includes its parent's, so it cannot be without one. */
@Entity()
export class Dock {
  @PrimaryColumn() depotId!: number;
  @PrimaryColumn() number!: number;
  @Column({ default: true }) open!: boolean;
  @ManyToOne(() => Depot, (depot) => depot.docks, { nullable: false }) depot!: Depot;
}

@Entity()
export class Licence extends Named {
  @Column("int", { nullable: true }) depotId!: number | null;
  @OneToOne(() => Depot, (depot) => depot.licence) @JoinColumn() depot!: Depot | null;
}

@Entity()
@TableInheritance({ column: { name: "kind", type: "varchar" } })
export class Vehicle extends Named {
  @ManyToOne(() => Depot, (depot) => depot.vehicles, { orphanedRowAction: "delete" }) depot!: Depot | null;
}

@ChildEntity()
export class Van extends Vehicle {
  @Column("int") doors!: number;
}

@ChildEntity()
export class Barge extends Vehicle {
  @Column("int") draught!: number;
}

@Entity()
export class Route extends Named {
  @ManyToMany(() => Stop, (stop) => stop.routes, { cascade: ["insert"] }) @JoinTable() stops!: Stop[];
  @OneToMany(() => Trip, (trip) => trip.route, { cascade: true }) trips!: Promise<Trip[]>;
}

@Entity()
export class Stop extends Named {
  @ManyToMany(() => Route, (route) => route.stops) routes!: Route[];
  @DeleteDateColumn() deleted!: Date | null;
}

@Entity()
export class Trip extends Named {
  @ManyToOne(() => Route, (route) => route.trips, { orphanedRowAction: "soft-delete" }) route!: Route;
  @ManyToOne(() => Trip, { cascade: true }) next!: Trip | null;
  @DeleteDateColumn() deleted!: Date | null;
}

/** A chain in which no link may be missing. */
@Entity()
export class Relay extends Named {
  @ManyToOne(() => Relay, { nullable: false, cascade: true }) upstream!: Relay;
}

export const entities = [Depot, Crate, Dock, Licence, Vehicle, Van, Barge, Route, Stop, Trip, Relay];

export function named(...names: string[]): { name: string }[] {
  return names.map((name) => ({ name }));
}

export function namesOf(entities: { name: string }[]): string[] {
  return entities.map(({ name }) => name).sort();
}
