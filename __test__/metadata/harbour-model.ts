import type * as Ironloom from "ironloom";

/** The same entities for either library, with every feature that makes a name. */
export function harbourModel(orm: typeof Ironloom): (Function | Ironloom.EntitySchema)[] {
  const { Column, Entity, Index, JoinColumn, JoinTable, ManyToMany, ManyToOne, OneToMany, OneToOne } = orm;
  const { PrimaryColumn, PrimaryGeneratedColumn, Tree, TreeChildren, TreeParent, Unique } = orm;

  class Stamped {
    @PrimaryGeneratedColumn("uuid") id!: string;
    @Index() @orm.CreateDateColumn() createdAt!: Date;
    @orm.UpdateDateColumn() updatedAt!: Date;
    @orm.DeleteDateColumn() deletedAt!: Date;
    @orm.VersionColumn() version!: number;
  }

  @Entity()
  @Unique(["name", "depth"])
  @orm.Check("depth > 0")
  @orm.Exclusion("USING gist (depth WITH =)")
  class SeaPort extends Stamped {
    @Column({ length: 20, unique: true, comment: "As on the chart" }) name!: string;
    @Column() depth!: number;
    @OneToMany(() => HTTPVessel, (vessel) => vessel.homePort) vessels!: unknown[];
    @ManyToMany(() => SeaPort) @JoinTable() twins!: SeaPort[];
  }

  class Position {
    @Index() @Column("float") latDeg!: number;
    @ManyToOne(() => SeaPort) nearest!: SeaPort;
  }

  class Mooring {
    @Column({ name: "quay_no" }) quay!: string;
    @Column(() => Position) geoPos!: Position;
    @Column(() => Position, { prefix: false }) bare!: Position;
    @ManyToMany(() => SeaPort) @JoinTable() permits!: SeaPort[];
    @OneToOne(() => SeaPort) @JoinColumn() office!: SeaPort;
  }

  @Entity()
  @Index(["homePort", "hull"], { where: "hull > 1" })
  @Index((vessel: HTTPVessel) => [vessel.mooring.quay, vessel.flag], { unique: true })
  class HTTPVessel {
    @PrimaryColumn({ unsigned: true }) hull!: number;
    @PrimaryColumn({ length: 5, name: "flag_code" }) flag!: string;
    @Column(() => Mooring, { prefix: "at_rest" }) mooring!: Mooring;
    @ManyToOne(() => SeaPort, (port) => port.vessels, { nullable: false, onDelete: "CASCADE" })
    homePort!: SeaPort;
    @Column({ name: "bound_for", length: 20 }) boundFor!: string;
    @ManyToOne(() => SeaPort) @JoinColumn({ name: "bound_for", referencedColumnName: "name" }) goal!: SeaPort;
    @Column("uuid") @orm.ForeignKey(() => SeaPort, { onDelete: "RESTRICT" }) builtAt!: string;
    @ManyToMany(() => Voyage, (voyage) => voyage.escorts, { onDelete: "RESTRICT" })
    @JoinTable()
    voyagesOnWhichItSailedAsAnEscortToAnotherVesselOfTheSameFleet!: unknown[];
  }

  @Entity("trips")
  class Voyage {
    @PrimaryGeneratedColumn({ type: "bigint", name: "trip_no" }) id!: string;
    @OneToOne(() => HTTPVessel) @JoinColumn() vessel!: HTTPVessel;
    @ManyToOne(() => HTTPVessel)
    @JoinColumn([
      { name: "tug_flag", referencedColumnName: "flag", foreignKeyConstraintName: "by_tug" },
      { name: "tug_hull", referencedColumnName: "hull" },
    ])
    tug!: HTTPVessel;
    @ManyToMany(() => HTTPVessel, "voyagesOnWhichItSailedAsAnEscortToAnotherVesselOfTheSameFleet")
    escorts!: HTTPVessel[];
    @ManyToMany(() => SeaPort, { onDelete: "RESTRICT", onUpdate: "NO ACTION" })
    @JoinTable({
      name: "calls",
      joinColumn: { name: "trip" },
      inverseJoinColumn: { referencedColumnName: "name" },
    })
    calls!: SeaPort[];
    @ManyToMany(() => HTTPVessel, { createForeignKeyConstraints: false })
    @JoinTable({
      inverseJoinColumns: [
        { name: "f", referencedColumnName: "flag" },
        { name: "h", referencedColumnName: "hull" },
      ],
    })
    sighted!: HTTPVessel[];
    @Column("simple-enum", { enum: ["calm", "rough"], default: null }) sea!: string;
  }

  @Entity()
  class Manifest {
    @PrimaryColumn("int") voyageId!: string;
    @OneToOne(() => Voyage) @JoinColumn() voyage!: Voyage;
    @OneToOne(() => SeaPort, { createForeignKeyConstraints: false })
    @JoinColumn({ name: "at" })
    filedAt!: SeaPort;
  }

  @Entity()
  @Tree("closure-table", { closureTableName: "lanes", ancestorColumnName: (key) => `up_${key.databaseName}` })
  class Lane {
    @PrimaryGeneratedColumn({ name: "lane_no" }) id!: number;
    @TreeParent({ onDelete: "CASCADE" }) parent!: Lane;
    @TreeChildren() branches!: Lane[];
    @orm.TreeLevelColumn() level!: number;
  }

  @Entity()
  @Tree("nested-set")
  class Hold {
    @PrimaryGeneratedColumn() id!: number;
    @TreeParent() parent!: Hold;
  }

  @Entity()
  @Tree("materialized-path")
  class Chart {
    @PrimaryGeneratedColumn() id!: number;
    @TreeParent() parent!: Chart;
  }

  @Entity()
  @orm.TableInheritance({ column: { type: "varchar", name: "kind" } })
  class Cargo {
    @PrimaryGeneratedColumn() id!: number;
    @Column(() => Position) stowedAt!: Position;
  }

  @orm.ChildEntity("bulk")
  class Bulk extends Cargo {
    @Index() @Column() tonnes!: number;
    @ManyToOne(() => SeaPort) origin!: SeaPort;
    @ManyToMany(() => Voyage) @JoinTable() voyages!: Voyage[];
  }

  @orm.ChildEntity()
  class Grain extends Bulk {
    @Column({ unique: true }) lot!: number;
  }

  @orm.ViewEntity({ expression: "SELECT 1 AS one" })
  class TideTable {
    @orm.ViewColumn({ name: "one" }) height!: number;
  }

  const Pilot = new orm.EntitySchema<{ id: number; badge: string; mentor: unknown; pupils: unknown[] }>({
    name: "HarbourPilot",
    columns: { id: { type: Number, primary: true, generated: true }, badge: { type: String, unique: true } },
    relations: {
      mentor: { type: "one-to-one", target: "HarbourPilot", joinColumn: true },
      pupils: { type: "many-to-many", target: "HarbourPilot", joinTable: true },
    },
    indices: [{ columns: ["badge", "mentor"] }],
  });

  return [SeaPort, HTTPVessel, Voyage, Manifest, Lane, Hold, Chart, Cargo, Bulk, Grain, TideTable, Pilot];
}
