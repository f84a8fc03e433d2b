import type { Broadcaster, Change, Notice } from "../../events/broadcaster";
import type { BaseManager } from "../../manager/base-manager";
import type { EntityMetadata } from "../../metadata/entity-metadata";
import { keepsTree, TreeUpkeep } from "../../tree/upkeep";
import { MissingDeleteDateColumnError, PrimaryKeyNotFoundError } from "../errors";
import type { Journal } from "../journal";
import type { SaveOptions } from "../options";
import { groupChanges, standsAlone } from "../write-by-key";
import { checkVersion, findChanges, resolveLinks } from "./changes";
import { claimChildren, compareChildren, type Orphan, settleOrphans } from "./children";
import { Graph, type Operation, type Root } from "./graph";
import { JunctionChanges } from "./junctions";
import { loadSubjects } from "./load";
import { relationsAmong, type Schedule, scheduleInserts } from "./order";
import type { Subject } from "./subject";
import { changeOf, SubjectWriter } from "./writer";

const CHANGES = ["Insert", "Update", "Remove", "SoftRemove", "Recover"] as const;

/** All that one `save`, `remove`, `softRemove` or `recover` writes. */
export class UnitOfWork {
  private graph: Graph;
  private readonly listens: boolean;
  private readonly junctions = new JunctionChanges();
  private readonly subjects: Record<Change, Subject[]> = {
    Insert: [],
    Update: [],
    Remove: [],
    SoftRemove: [],
    Recover: [],
  };
  /** Those of the removed that must make room for an insert. */
  private readonly replaced: Subject[] = [];
  private schedule: Schedule = { batches: [], broken: [] };
  /** The entities that it reaches. There are few, however many subjects there are. */
  private readonly entities = new Set<EntityMetadata>();

  constructor(
    private readonly broadcaster: Broadcaster,
    private readonly operation: Operation,
    private readonly roots: readonly Root[],
    private readonly options: SaveOptions,
  ) {
    this.graph = new Graph(operation, roots);
    this.listens = options.listeners !== false;
  }

  /** Reads what is stored, and decides what to write. */
  async prepare(manager: BaseManager): Promise<void> {
    while (this.graph.unsettled.length > 0) {
      await Promise.all(this.graph.unsettled);
      this.graph = new Graph(this.operation, this.roots);
    }
    if (this.operation === "save") await this.prepareSave(manager);
    else await this.prepareRemoval(manager);
    for (const subject of this.graph.subjects) this.entities.add(subject.metadata);
    for (const { metadata } of [...this.subjects.SoftRemove, ...this.subjects.Recover]) {
      if (!metadata.deleteDateColumn) throw new MissingDeleteDateColumnError(metadata);
    }
  }

  private hears(change: Change, metadata: EntityMetadata): boolean {
    return this.listens && this.broadcaster.hears(change, metadata);
  }

  private async prepareSave(manager: BaseManager): Promise<void> {
    const { graph, subjects } = this;
    const holders = graph.holders();
    for (const [relation, group] of holders)
      if (!relation.isManyToMany) claimChildren(graph, relation, group);
    for (const subject of graph.subjects) resolveLinks(graph, subject);
    let hasKeys = false;
    for (const subject of graph.subjects) {
      if ((subject.key = subject.valuesOf(subject.metadata.primaryColumns))) hasKeys = true;
    }
    if (hasKeys) {
      await loadSubjects(manager, graph.subjects, {
        compares: true,
        isShown: (metadata) => this.hears("Update", metadata),
      });
    }
    for (const subject of graph.subjects) {
      checkVersion(subject);
      if ((subject.isNew = !subject.stored && subject.canInsert)) subjects.Insert.push(subject);
    }
    let orphans: Orphan[] = [];
    for (const [relation, group] of holders) {
      const live = group.filter((holder) => holder.subject.isLive);
      if (relation.isManyToMany) await this.junctions.compare(manager.session(), graph, relation, live);
      else orphans = orphans.concat(await compareChildren(manager.session(), graph, relation, live));
    }
    if (orphans.length > 0) {
      settleOrphans(graph, orphans, {
        replaced: this.replaced,
        removed: subjects.Remove,
        softRemoved: subjects.SoftRemove,
      });
      subjects.Remove = [...new Set([...this.replaced, ...subjects.Remove])];
      await this.load(manager, "Remove");
      await this.load(manager, "SoftRemove");
    }
    this.plan(hasKeys || graph.subjects.length > subjects.Insert.length);
  }

  /** Runs again after the listeners, which may have changed the entities. */
  private plan(relinks = true): void {
    const { graph, subjects } = this;
    if (relinks) {
      const removed = new Set(subjects.Remove);
      for (const subject of graph.subjects) resolveLinks(graph, subject);
      subjects.Update = graph.subjects.filter((subject) => {
        if (subject.isNew || !subject.isLive || removed.has(subject)) return false;
        findChanges(subject);
        return subject.changed.length > 0;
      });
    }
    this.schedule = scheduleInserts(subjects.Insert);
  }

  private async prepareRemoval(manager: BaseManager): Promise<void> {
    const { graph, operation } = this;
    const change = operation === "remove" ? "Remove" : operation === "recover" ? "Recover" : "SoftRemove";
    for (const [relation, group] of graph.holders())
      if (!relation.isManyToMany) claimChildren(graph, relation, group);
    for (const subject of graph.subjects) resolveLinks(graph, subject);
    for (const subject of graph.subjects) {
      subject.key = subject.valuesOf(subject.metadata.primaryColumns);
      if (subject.key) this.subjects[change].push(subject);
      else if (graph.isRoot(subject)) throw new PrimaryKeyNotFoundError(subject.metadata, operation);
    }
    await this.load(manager, change);
  }

  /** Reads rows that are about to go, if the order of their going or a listener needs them. */
  private async load(manager: BaseManager, change: Change): Promise<void> {
    const subjects = this.subjects[change];
    const isShown = (metadata: EntityMetadata): boolean => this.hears(change, metadata);
    const needsOrder = change === "Remove" && relationsAmong(subjects).length > 0;
    const entities = [...new Set(subjects.map((subject) => subject.metadata))];
    const needed = entities.filter(
      (metadata) =>
        needsOrder || isShown(metadata) || (change === "Remove" && metadata.manyToManyRelations.length > 0),
    );
    await loadSubjects(
      manager,
      subjects.filter(({ metadata }) => needed.includes(metadata)),
      { compares: false, isShown },
    );
  }

  get isEmpty(): boolean {
    return CHANGES.every((change) => this.subjects[change].length === 0) && this.junctions.isEmpty;
  }

  private someEntity(change: Change, test: (metadata: EntityMetadata) => boolean): boolean {
    if (this.subjects[change].length > 0 && [...this.entities].some(test)) return true;
    return (
      (change === "Insert" || change === "Remove") &&
      !this.junctions.isEmpty &&
      [...this.junctions.tables(change)].some(test)
    );
  }

  /** Whether somebody may run statements alongside the work, or make it fail afterwards. */
  get isWatched(): boolean {
    const { broadcaster } = this;
    return (
      this.listens &&
      CHANGES.some((change) =>
        this.someEntity(change, (metadata) => broadcaster.canIntervene(change, metadata)),
      )
    );
  }

  /** Whether it comes down to one write, which is atomic by itself. */
  get isSingleWrite(): boolean {
    const { Insert, Update, Remove, SoftRemove, Recover } = this.subjects;
    if (!this.junctions.isEmpty || this.entities.size > 1) return false;
    const [metadata] = this.entities;
    const total = Insert.length + Update.length + Remove.length + SoftRemove.length + Recover.length;
    if (keepsTree(metadata!)) return false;
    if (Insert.length === total)
      return this.schedule.batches.length === 1 && this.schedule.broken.length === 0;
    if (Remove.length === total)
      return metadata!.manyToManyRelations.length === 0 && relationsAmong(Remove).length === 0;
    if (Update.length < total) return SoftRemove.length === total || Recover.length === total;
    const groups = groupChanges(Update.map(changeOf));
    return groups.length === 1 && standsAlone(groups[0]!);
  }

  private noticeOf(change: Change, subject: Subject, entityId: unknown): Notice {
    const { metadata, entity, databaseEntity, changed } = subject;
    if (change === "Insert") return { metadata, entity, entityId };
    if (change !== "Update") return { metadata, entity, databaseEntity, entityId };
    const updatedColumns = changed.filter((column) => !column.isVirtual);
    const updatedRelations = metadata.relationsWithJoinColumns.filter(({ joinColumns }) =>
      joinColumns.some((column) => changed.includes(column)),
    );
    return { metadata, entity, databaseEntity, updatedColumns, updatedRelations };
  }

  /** Tells the listeners and subscribers. Gives undefined if there are none. */
  announce(manager: BaseManager, when: "before" | "after"): Promise<void> | undefined {
    const heard = CHANGES.filter((change) =>
      this.someEntity(change, (metadata) => this.hears(change, metadata)),
    );
    return heard.length > 0 ? this.broadcast(manager, when, heard) : undefined;
  }

  private async broadcast(
    manager: BaseManager,
    when: "before" | "after",
    changes: readonly Change[],
  ): Promise<void> {
    for (const change of changes) {
      const hasId = change !== "Update" && (change !== "Insert" || when === "after");
      let notices = this.subjects[change].map((subject) =>
        this.noticeOf(change, subject, hasId ? subject.entityId : undefined),
      );
      if (change === "Insert" || change === "Remove")
        notices = notices.concat(this.junctions.notices(change));
      await this.broadcaster.broadcast(`${when}${change}`, notices, manager.activeRunner());
    }
    if (when === "before" && this.operation === "save") this.plan();
  }

  async write(manager: BaseManager, journal: Journal): Promise<void> {
    const { schedule, replaced, junctions } = this;
    const { Insert, Update, Remove, SoftRemove, Recover } = this.subjects;
    const trees = [...this.entities].some(keepsTree)
      ? new TreeUpkeep(manager, journal, this.subjects)
      : undefined;
    const isTied = (): boolean =>
      Boolean(trees) || !junctions.isEmpty || this.graph.subjects.some(({ links }) => links.length > 0);
    const writer = new SubjectWriter(
      manager,
      journal,
      this.options.reload !== false ? "all" : isTied() ? "keys" : "none",
    );
    const remove = (subjects: Subject[]): Promise<void> =>
      trees ? trees.remove(subjects, () => writer.remove(subjects)) : writer.remove(subjects);
    // A row that is let go may hold a unique foreign key that another is about to take.
    const isLetGo = ({ links, claims }: Subject): boolean =>
      claims.some((claim) => claim.parent === null) && !links.some((link) => link.parent?.isNew);

    if (trees) await trees.begin();
    if (replaced.length > 0) await remove(replaced);
    if (Update.some(isLetGo)) await writer.update(Update.filter(isLetGo));
    if (Insert.length > 0) await writer.insert(schedule);
    if (Update.length > 0) await writer.update(Update.filter((subject) => !isLetGo(subject)));
    if (trees) await trees.place();
    if (!junctions.isEmpty) await junctions.write(manager);
    if (Remove.length > replaced.length) await remove(Remove.slice(replaced.length));
    if (SoftRemove.length > 0) await writer.markDeleted(SoftRemove, "delete");
    if (Recover.length > 0) await writer.markDeleted(Recover, "restore");
    if (trees) await trees.check();
  }
}
