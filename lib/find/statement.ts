import { InvalidQueryError } from "../errors/input-errors";
import { type Deferred, type Joined, type Layout, mayHideRow } from "../hydrate/layout";
import { layoutReader } from "../hydrate/readers";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import type { Lock, Select, Slot } from "../query/form";
import { type Branch, readBranches } from "./branch";
import { mayMultiply } from "./cardinality";
import { Groups } from "./groups";
import { type Link, linkOf, linkThroughOwner } from "./link";
import { type FollowUp, type Load, Reading, type Statement } from "./load";
import type { RowLock } from "./lock";
import type { FindOneInput } from "./options";
import { declaredOrder, readOrder, type Term, termsBeyond } from "./order";
import { RelationIdLoader, relationIdLoaders } from "./relation-ids";
import { Outputs, type Sources } from "./sources";
import type { Filter } from "./where-filter";
import { filterBeyond, filterWithOwner } from "./where-narrowing";

/** MySQL joins 61 tables and SQLite 64. Relations past this many, which leaves room for filters, follow up. */
const MAX_JOINS = 32;

/** PostgreSQL selects 1,664 columns. */
const MAX_CELLS = 1000;

/** What holds for every statement of a find. */
export interface Settings {
  readonly withDeleted: boolean;
  readonly joinToOne: boolean;
  /** How many values the find has. A follow-up's list of keys comes after them. */
  readonly slots: number;
  readonly plain?: boolean;
  readonly comment?: string;
  readonly lock?: RowLock;
}

/** An entity to load, with the parts of `where` and `order` that concern it. */
export interface Subtree {
  readonly branch: Branch;
  readonly filter: Filter | undefined;
  readonly terms: readonly Term[];
  readonly relationIds?: FindOneInput["loadRelationIds"];
}

/** An entity with its eager relations, as a find with no options loads it. */
export function wholeOf(metadata: EntityMetadata): Subtree {
  return { branch: readBranches(metadata, {}), filter: undefined, terms: declaredOrder(metadata) };
}

/** Compiles a subtree to one select. To-one relations are joined, and the others become follow-ups. */
export class StatementCompiler {
  private readonly outputs = new Outputs();
  private readonly followUps: FollowUp[] = [];
  private readonly sources: Sources;
  private hasLazyRelations = false;

  constructor(
    private readonly settings: Settings,
    private readonly makeSources: () => Sources,
  ) {
    this.sources = makeSources();
  }

  /** The cells of `key` go to `Reading.keys`. */
  compile(
    subtree: Subtree,
    key?: Link["key"],
    rest?: Pick<Select, "limit" | "offset" | "distinct">,
  ): Statement {
    const { sources, outputs, followUps, settings } = this;
    const layout = this.layout(subtree, sources.alias);
    if (key) layout.deferred.push({ queue: followUps.length, key: this.keyCells(...key) });
    if (outputs.list.length === 0) outputs.column(sources.alias, sources.metadata.columns[0]!);
    const orderBy = sources.order(subtree.terms, subtree.filter, this.makeSources);
    const select: Select = { ...sources.select(outputs.list), ...rest };
    if (orderBy.length > 0) select.orderBy = orderBy;
    select.lock = lockOn(sources, settings.lock);
    select.comment = settings.comment;
    const queues = followUps.length + (key ? 1 : 0);
    return {
      plan: sources.metadata.dataSource.planner.plan({ select }),
      read: layoutReader(layout, outputs.list.length),
      followUps,
      queues,
      standalone: queues === 0 && !this.hasLazyRelations,
    };
  }

  private layout(
    { branch, filter, terms, relationIds }: Subtree,
    alias: string,
  ): Layout & { deferred: Deferred[] } {
    const { outputs, settings, sources } = this;
    const { metadata } = branch;
    const columns = branch.columns
      .filter((column) => !column.isVirtual)
      .map((column) => [column, outputs.column(alias, column)] as const);
    const inherited = metadata.childEntityMetadatas.length > 0;
    const discriminator = inherited ? outputs.column(alias, metadata.discriminatorColumn!) : undefined;
    this.hasLazyRelations ||= [metadata, ...metadata.childEntityMetadatas].some((one) => one.onCreate);

    const joined: Joined[] = [];
    const deferred: Deferred[] = [];
    const defer = (loader: RelationLoader | RelationIdLoader): void => {
      const queue = this.followUps.push(loader) - 1;
      const { relation, keyColumns } = loader;
      // An id that is the foreign key itself is handed to the application, and never bound again.
      const isValue = loader instanceof RelationIdLoader && relation.isWithJoinColumn;
      const key = isValue
        ? keyColumns.map((column) => outputs.column(alias, column))
        : this.keyCells(alias, keyColumns);
      deferred.push({ relation, queue, key });
    };
    const idLoaders = relationIdLoaders(metadata, relationIds, settings.withDeleted);
    for (const [relation, child] of branch.children) {
      if (idLoaders.some(({ path }) => path.join(".") === relation.propertyPath)) continue;
      const inner = {
        branch: child,
        filter: filterBeyond(filter, relation),
        terms: termsBeyond(terms, relation),
      };
      const room = sources.joins.length < MAX_JOINS && outputs.list.length < MAX_CELLS;
      if (!mayMultiply(relation) && settings.joinToOne && room && !child.narrowing) {
        const childAlias = sources.join(alias, relation);
        const layout = this.layout(inner, childAlias);
        joined.push({ relation, layout, presence: outputs.column(childAlias, presenceColumn(relation)) });
      } else {
        defer(new RelationLoader(settings, { metadata, alias, filter }, relation, inner));
      }
      for (const namesake of namesakes(metadata, relation)) {
        const owner = { metadata: namesake.entityMetadata, alias };
        defer(new RelationLoader(settings, owner, namesake, wholeOf(namesake.inverseEntityMetadata)));
      }
    }
    idLoaders.forEach(defer);
    return { metadata, columns, discriminator, plain: settings.plain, joined, deferred };
  }

  private keyCells(alias: string, columns: readonly ColumnMetadata[]): number[] {
    return columns.map((column) => this.outputs.key(alias, column));
  }
}

/** Classes that share a table may each have a relation of this name, leading to an entity of its own. */
function namesakes({ childEntityMetadatas }: EntityMetadata, relation: RelationMetadata): RelationMetadata[] {
  return childEntityMetadatas
    .flatMap((child) => child.relations)
    .filter(({ propertyPath, type }) => propertyPath === relation.propertyPath && type !== relation.type);
}

/** A column of the related entity that is never null in a row that the join found. */
function presenceColumn(relation: RelationMetadata): ColumnMetadata {
  const [primary] = relation.inverseEntityMetadata.primaryColumns;
  return primary ?? relation.joinColumns[0]?.referencedColumn ?? relation.inverseRelation!.joinColumns[0]!;
}

export function lockOn(sources: Sources, lock: RowLock | undefined): Lock | undefined {
  if (!lock) return undefined;
  const { mode, onLocked, tables } = lock;
  if (!tables) return { mode, onLocked };
  const of = [...sources.entities]
    .filter(([, { tableName }]) => tables.includes(tableName))
    .map(([alias]) => alias);
  for (const join of sources.joins) {
    // The nullable side of an outer join cannot be locked, but a required relation need not be outer.
    const { source } = join;
    if (!("relation" in source) || !of.includes(source.alias)) continue;
    const relation = sources.entities
      .get(source.relation[0]!)
      ?.findRelationWithPropertyPath(source.relation[1]);
    if (relation?.isWithJoinColumn && !relation.isNullable && !mayHideRow(relation)) join.kind = "inner";
  }
  return of.length > 0 ? { mode, onLocked, of } : undefined;
}

export function checkLockedTables(root: Branch, tables: readonly string[]): void {
  const known = new Set(Array.from(root.paths(), ([, { metadata }]) => metadata.tableName));
  const stranger = tables.find((table) => !known.has(table));
  if (stranger !== undefined) {
    throw new InvalidQueryError(`"${stranger}" is not part of this query, so it cannot be locked.`);
  }
}

/** An entity as its own statement has it. */
interface Owner {
  metadata: EntityMetadata;
  alias: string;
  filter?: Filter;
}

/** Reads one relation of many owners in one statement. */
class RelationLoader implements FollowUp {
  readonly keyColumns: ColumnMetadata[];
  private readonly statement: Statement;
  private readonly narrowed: boolean;
  private readonly hidesDeleted: boolean;
  /** The part of each owner's rows to keep. */
  private readonly range: [start: number, end: number] | undefined;
  /** Whether the statement needs the find's values beside the keys. */
  private readonly filtered: boolean;
  private readonly property: string;

  constructor(
    settings: Settings,
    { metadata: owner, alias: ownerAlias, filter }: Owner,
    readonly relation: RelationMetadata,
    subtree: Subtree,
  ) {
    const ownerFilter = relation.isToMany ? filterWithOwner(filter, relation) : undefined;
    const target = relation.inverseEntityMetadata;
    const alias = target.name === ownerAlias ? `${ownerAlias}_${relation.propertyName}` : target.name;
    const needsOwner = ownerFilter !== undefined;
    const link = (needsOwner ? linkThroughOwner : linkOf)(owner, ownerAlias, relation, alias);
    this.keyColumns = link.keyColumns;
    const { narrowing } = subtree.branch;
    const { skip = 0, take = Infinity } = narrowing ?? {};
    this.filtered = needsOwner || subtree.filter !== undefined || narrowing?.filter !== undefined;
    this.narrowed = (relation.isToMany && this.filtered) || narrowing !== undefined;
    this.hidesDeleted = relation.isManyToMany && mayHideRow(relation) && !settings.withDeleted;
    this.range = skip > 0 || take < Infinity ? [skip, skip + take] : undefined;
    this.property = settings.plain ? relation.propertyName : relation.storageName;
    const slot: Slot = this.filtered ? settings.slots : 0;
    const sources = (): Sources => {
      const all = link.sources(slot, settings.withDeleted).filter(narrowing?.filter);
      if (needsOwner) return all.filter(ownerFilter, ownerAlias, relation);
      return relation.isToMany ? all.filter(subtree.filter) : all;
    };
    // Skipping a locked child would pass off a part of the collection as the whole.
    const lock =
      settings.lock?.onLocked === "skip" ? { ...settings.lock, onLocked: undefined } : settings.lock;
    const terms =
      subtree.terms.length > 0 || !relation.isToMany ? subtree.terms : readOrder(target, narrowing?.order);
    this.statement = new StatementCompiler({ ...settings, lock }, sources).compile(
      { ...subtree, terms },
      link.key,
    );
  }

  async load(load: Load, owners: readonly ObjectLiteral[], keys: readonly unknown[]): Promise<void> {
    const { statement } = this;
    const groups = new Groups<ObjectLiteral>(keys);
    const reading = new Reading(statement, load);
    if (groups.keys.length > 0) {
      const values = this.filtered ? [...load.values!, groups.keys] : [groups.keys];
      const rows = await load.session.read(statement.plan, values, reading.reader(), load.call);
      groups.fill(rows, reading.keys);
    }
    this.assign(owners, groups);
    if (statement.followUps.length > 0) await reading.complete();
  }

  private assign(owners: readonly ObjectLiteral[], groups: Groups<ObjectLiteral>): void {
    const { relation, property, narrowed, range } = this;
    const { isToMany, embeddedMetadata } = relation;
    for (let index = 0; index < owners.length; index++) {
      const owner = owners[index]!;
      const group = groups.of(index);
      let value: unknown = isToMany ? (group ?? []) : (group?.[0] ?? null);
      if (isToMany && group && (groups.shared || range)) value = group.slice(range?.[0], range?.[1]);
      (embeddedMetadata ? embeddedMetadata.ensureIn(owner) : owner)[property] = value;
      if (narrowed || (value === null && mayHideRow(relation))) markPartial(owner, relation);
      else if (this.hidesDeleted) markPartial(owner, relation, true);
    }
  }
}
