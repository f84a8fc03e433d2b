import {
  AfterInsert,
  AfterLoad,
  type BaseEvent,
  BeforeInsert,
  BeforeUpdate,
  Column,
  DeleteDateColumn,
  Entity,
  type EntitySubscriberInterface,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type UpdateEvent,
} from "ironloom";
import { afterEach, describe, expect, it } from "vitest";
import { writesOf } from "../persist/statements";
import { eachDatabase } from "../support";

class Stamp {
  @Column({ default: 0 }) edits!: number;

  @BeforeUpdate() count(): void {
    this.edits++;
  }
}

@Entity()
class Kiln {
  @PrimaryGeneratedColumn() id!: number;
  @Column() label!: string;
  @Column({ default: "" }) slug!: string;
  @Column(() => Stamp) stamp!: Stamp;
  @OneToMany(() => Firing, (firing) => firing.kiln, { cascade: true }) firings!: Firing[];
  @DeleteDateColumn() deleted!: Date | null;

  @BeforeInsert() async makeSlug(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    this.slug = this.label.toLowerCase();
  }
}

@Entity()
class Firing {
  @PrimaryGeneratedColumn() id!: number;
  @Column() heat!: number;
  @Column({ default: "chart.png" }) chart!: string;
  @ManyToOne(() => Kiln, (kiln) => kiln.firings) kiln!: Kiln | null;

  @AfterLoad() linkChart(): void {
    this.chart = `/charts/${this.chart}`;
  }

  @AfterInsert() check(): void {
    if (this.heat > 2000) throw new Error("too hot");
  }
}

@Entity()
class AuditLine {
  @PrimaryGeneratedColumn() id!: number;
  @Column() text!: string;
}

const CHANGES = ["Insert", "Update", "Remove", "SoftRemove", "Recover"];

eachDatabase((db) => {
  const dataSource = db.dataSource({ entities: [Kiln, Firing, AuditLine] });
  const { manager } = dataSource;
  const kilns = dataSource.getRepository(Kiln);
  const subscribe = (subscriber: EntitySubscriberInterface): void =>
    void dataSource.subscribers.push(subscriber);
  /** Subscribes to the events with these names, and gives the list in which they are noted. */
  const record = (names: string[], target?: Function): string[] => {
    const heard: string[] = [];
    subscribe({
      ...Object.fromEntries(names.map((name) => [name, () => void heard.push(name)])),
      listenTo: () => target ?? Object,
    });
    return heard;
  };
  const around = (changes: string[]): string[] =>
    changes.flatMap((change) => [`before${change}`, `after${change}`]);

  afterEach(() => void dataSource.subscribers.splice(0));

  describe("listeners", () => {
    it("are awaited, and what they change is written", async () => {
      const kiln = kilns.create({ label: "North" });
      expect(await writesOf(dataSource, () => kilns.save(kiln))).toEqual(["INSERT"]);
      await kilns.save(kiln);
      await kilns.save(Object.assign(kiln, { label: "South" }));
      expect(await kilns.findOneBy({ id: kiln.id })).toMatchObject({ slug: "north", stamp: { edits: 1 } });
    });

    it("run for insert, but not for plain objects or under listeners: false", async () => {
      await kilns.insert([kilns.create({ label: "A1" }), { label: "A2" }]);
      await kilns.save(kilns.create({ label: "A3" }), { listeners: false });
      const slugs = await Promise.all(
        ["A1", "A2", "A3"].map(async (label) => (await kilns.findOneByOrFail({ label })).slug),
      );
      expect(slugs).toEqual(["a1", "", ""]);
    });

    it("undo the save by throwing after it", async () => {
      await expect(manager.save(manager.create(Firing, { heat: 2500 }))).rejects.toThrow("too hot");
      expect(await manager.existsBy(Firing, { heat: 2500 })).toBe(false);
    });

    it("run once on each loaded relation, and what they do there is no change to save", async () => {
      const { id } = await kilns.save({ label: "Loaded", firings: [{ heat: 900 }] });
      const kiln = await kilns.findOneOrFail({ where: { id }, relations: { firings: true } });
      expect(kiln.firings[0]!.chart).toBe("/charts/chart.png");
      expect(await writesOf(dataSource, () => kilns.save(kiln))).toEqual([]);
    });
  });

  describe("subscribers", () => {
    it("hear each change to an entity of their class, and no other's", async () => {
      const heard = record(around(CHANGES), Kiln);
      const kiln = await kilns.save(kilns.create({ label: "One" }));
      await manager.save(AuditLine, { text: "unheard" });
      await kilns.save(Object.assign(kiln, { label: "Two" }));
      await kilns.recover(await kilns.softRemove(kiln));
      await kilns.remove(kiln);
      expect(heard).toEqual(around(["Insert", "Update", "SoftRemove", "Recover", "Remove"]));
    });

    it("hear the direct writes, but not updateMany", async () => {
      const heard = record(around(CHANGES));
      const where = { label: "Direct" };
      await kilns.insert({ ...where });
      await kilns.update(where, { slug: "a" });
      await kilns.updateMany({ slug: "b" }, { where });
      await kilns.softDelete(where);
      await kilns.restore(where);
      await kilns.delete(where);
      expect(heard).toEqual(around(["Insert", "Update", "SoftRemove", "Recover", "Remove"]));
    });

    it("can change the values of a direct update", async () => {
      const { id } = await kilns.save({ label: "Before" });
      subscribe({ beforeUpdate: ({ entity }) => void (entity!.slug = "touched") });
      await kilns.update(id, { label: "After" });
      expect(await kilns.findOneBy({ id })).toMatchObject({ label: "After", slug: "touched" });
    });

    it("learn what changed, and what the row held", async () => {
      const [from, to] = await kilns.save([{ label: "From" }, { label: "To" }]);
      const firing = await manager.save(Firing, { heat: 1, kiln: from });
      const events: UpdateEvent<Firing>[] = [];
      subscribe({ afterUpdate: (event) => void events.push(event) });
      await manager.save(Firing, { id: firing.id, heat: 2, kiln: to });
      const [{ databaseEntity, updatedColumns, updatedRelations }] = events as [UpdateEvent<Firing>];
      expect(databaseEntity).toMatchObject({ heat: 1, kiln: { id: from!.id } });
      expect([...updatedColumns, ...updatedRelations].map(({ propertyPath }) => propertyPath)).toEqual([
        "heat",
        "kiln",
      ]);
    });

    it("learn the id of a removed entity, which has lost it", async () => {
      const line = await manager.save(manager.create(AuditLine, { text: "short-lived" }));
      const { id } = line;
      const seen: unknown[] = [];
      subscribe({
        afterRemove: (event) => void seen.push(event.entityId, event.entity.id, event.databaseEntity.text),
      });
      await manager.remove(line);
      expect(seen).toEqual([id, undefined, "short-lived"]);
    });

    it("write in the save's transaction, and see its data", async () => {
      subscribe({
        listenTo: () => Kiln,
        afterInsert: (event) => event.manager.insert(AuditLine, { text: event.queryRunner.data.by }),
      });
      await kilns.save({ label: "Audited" }, { data: { by: "night shift" } });
      const failing = kilns.save(kilns.create({ label: "Failed", firings: [{ heat: 3000 }] }), {
        data: { by: "day shift" },
      });
      await expect(failing).rejects.toThrow("too hot");
      expect(await manager.findBy(AuditLine, [{ text: "night shift" }, { text: "day shift" }])).toMatchObject(
        [{ text: "night shift" }],
      );
    });

    it("hear the transaction around a save", async () => {
      const heard = record(
        around(["TransactionStart", "Insert", "TransactionCommit", "TransactionRollback"]),
      );
      await manager.save(AuditLine, { text: "committed" });
      expect(heard).toEqual(around(["TransactionStart", "Insert", "TransactionCommit"]));
    });

    it("may use the runner of a load, which is then given back", async () => {
      await manager.save(AuditLine, { text: "read" });
      const events: BaseEvent[] = [];
      subscribe({
        async afterLoad(_, event) {
          events.push(event!);
          await event!.queryRunner.query("SELECT 1");
        },
      });
      await manager.findOneBy(AuditLine, { text: "read" });
      expect(events.map(({ queryRunner }) => queryRunner.isReleased)).toEqual([true]);
    });

    it("hear statements, failed ones too", async () => {
      const outcomes: unknown[] = [];
      subscribe({ afterQuery: ({ query, success }) => void outcomes.push([query, success]) });
      await dataSource.query("SELECT 1");
      await expect(dataSource.query("SELECT nothing")).rejects.toThrow("nothing");
      expect(outcomes).toEqual([
        ["SELECT 1", true],
        ["SELECT nothing", false],
      ]);
    });
  });
});
