import type { DataSource } from "../data-source/data-source";
import { describeTarget } from "../errors/describe";
import { enableLazyRelations } from "../hydrate/lazy";
import type { TableMetadataArgs } from "./args";
import { getMetadataArgsStorage } from "./args-storage";
import { addConstraints, addRelationIds } from "./builder/constraints";
import { Declarations } from "./builder/declarations";
import type { Draft } from "./builder/draft";
import { linkByFields } from "./builder/field-links";
import { addClosureTable, addJunction } from "./builder/junctions";
import { addMembers, startDraft } from "./builder/members";
import {
  addJoinColumns,
  type FindEntity,
  linkEntity,
  linkInverse,
  requireOwner,
  resolveType,
} from "./builder/relations";
import { SchemaRecorder, targetOf } from "./builder/schemas";
import { finishChild, joinFamily, rootOf, shareMembers } from "./builder/single-table";
import { validate, validateKey } from "./builder/validate";
import type { EntityMetadata } from "./entity-metadata";
import { isEntitySchema } from "./entity-schema";
import { InvalidEntityError } from "./errors";
import { loadClasses, type Loaded } from "./load-classes";
import { findMetadata } from "./lookup";
import type { RelationMetadata } from "./relation-metadata";
import type { EntityTarget, Target } from "./types";

/** The metadata of `options.entities`, followed by that of their junctions. Classes that are no entities are skipped. */
export async function buildMetadata(dataSource: DataSource): Promise<EntityMetadata[]> {
  const builder = new ModelBuilder(dataSource, []);
  builder.add(await loadClasses(dataSource.options.entities));
  return builder.build();
}

/** The metadata that the data source lacks for `entities` and for all that they are related to. Ids follow its own. */
export function extendMetadata(dataSource: DataSource, entities: readonly Loaded[]): EntityMetadata[] {
  const builder = new ModelBuilder(dataSource, dataSource.entityMetadatas);
  builder.add(entities);
  const stranger = entities.find((entity) => !builder.find(entity));
  if (stranger)
    throw new InvalidEntityError(`${describeTarget(stranger)} is not an entity. Decorate it with @Entity.`);
  builder.addRelated();
  return builder.build();
}

/** An instance of each `@EventSubscriber` class in `options.subscribers`. */
export async function loadSubscribers(dataSource: DataSource): Promise<object[]> {
  const classes = await loadClasses(dataSource.options.subscribers);
  const marked = getMetadataArgsStorage().filterSubscribers(
    classes.filter((item) => typeof item === "function"),
  );
  return marked.map(({ target }) => new (target as new () => object)());
}

class ModelBuilder {
  private readonly decorated = new Declarations(getMetadataArgsStorage());
  private readonly recorder = new SchemaRecorder();
  private readonly described = new Declarations(this.recorder.storage);
  private readonly drafts = new Map<Target, Draft>();
  private readonly entities: EntityMetadata[];

  constructor(
    private readonly dataSource: DataSource,
    private readonly known: readonly EntityMetadata[],
  ) {
    this.entities = [...known];
  }

  readonly find: FindEntity = (target) =>
    this.drafts.get(target as Target)?.entity ?? findMetadata(this.entities, target);

  add(items: readonly Loaded[]): void {
    const classes = new Set(items.filter((item) => typeof item === "function"));
    for (const table of this.decorated.storage.tables) {
      if (classes.has(table.target as Function)) this.addTable(table, this.decorated);
    }
    // A schema's children must be recorded before it is started.
    const schemas = items.filter(isEntitySchema);
    for (const schema of schemas) this.recorder.addEntity(schema);
    for (const table of this.described.of("tables", schemas.map(targetOf)))
      this.addTable(table, this.described);
  }

  private addTable(table: TableMetadataArgs, declarations: Declarations): void {
    if (this.drafts.has(table.target) || this.known.some(({ target }) => target === table.target)) return;
    if (table.type === "entity-child") {
      const root = rootOf(table.target, declarations);
      for (const rootTable of declarations.of("tables", [root])) this.addTable(rootTable, declarations);
    }
    const draft = startDraft(this.dataSource, declarations, table);
    this.drafts.set(table.target, draft);
    this.entities.push(draft.entity);
    if (table.type !== "entity-child") addMembers(draft);
  }

  /** Iterating over a map also visits what is added meanwhile, so this follows relations to their end. */
  addRelated(): void {
    for (const { entity, declarations, scopes } of this.drafts.values()) {
      const keys = scopes.flatMap(({ targets }) => declarations.of("foreignKeys", targets));
      const links = entity.relations.flatMap(({ args }) => (args.through ? [args, args.through] : args));
      const related = [...links, ...keys].map(({ type }) => resolveType(type));
      for (const target of [...related, ...(entity.inheritancePattern ? entity.inheritanceTree : [])]) {
        if (target && !this.find(target)) this.add(this.declaredAs(target));
      }
    }
  }

  private declaredAs(target: EntityTarget<unknown>): Loaded[] {
    if (typeof target === "function" || isEntitySchema(target)) return [target];
    const classes = this.decorated.storage.tables.filter(
      (table) => table.name === target || describeTarget(table.target) === target,
    );
    return classes.slice(-1).map((table) => table.target as Function);
  }

  build(): EntityMetadata[] {
    const drafts = [...this.drafts.values()];
    const roots = drafts.filter(({ entity }) => entity.tableType !== "entity-child");
    const children = drafts.filter(({ entity }) => entity.tableType === "entity-child");
    for (const { entity } of roots) validateKey(entity);
    for (const child of children) {
      joinFamily(child.entity, this.rootDraft(child).entity, this.entities);
      shareMembers(child);
    }
    this.joinRelations(roots);
    for (const { entity } of roots)
      if (entity.treeType === "closure-table") this.entities.push(addClosureTable(entity));
    for (const draft of roots) addConstraints(draft, this.find);
    for (const draft of children) finishChild(draft, this.rootDraft(draft), this.find);
    const built = this.entities.slice(this.known.length);
    built.forEach((entity, position) => {
      entity.id = this.known.length + position;
      entity.classify();
    });
    for (const draft of drafts) {
      addRelationIds(draft);
      addDefaultOrder(draft.entity);
    }
    validate(built);
    built.forEach(enableLazyRelations);
    return built;
  }

  private rootDraft({ entity, declarations }: Draft): Draft {
    const root = this.drafts.get(rootOf(entity.target, declarations));
    if (root) return root;
    throw new InvalidEntityError(
      `${entity.name} must be added together with the entity whose table it shares.`,
    );
  }

  private joinRelations(roots: readonly Draft[]): void {
    const each = (work: (relation: RelationMetadata, draft: Draft) => void): void => {
      for (const draft of roots) for (const relation of draft.entity.relations) work(relation, draft);
    };
    each((relation) => linkEntity(relation, this.find));
    each(linkInverse);
    // Keys that are foreign keys themselves come first, because others copy from them.
    each((relation, draft) => relation.args.keyOptions?.primary && addJoinColumns(draft, relation));
    each((relation, draft) => !relation.isToMany && !relation.isOwning && addJoinColumns(draft, relation));
    each((relation, draft) => {
      const junction = relation.isManyToMany && addJunction(draft, relation);
      if (junction) this.entities.push(junction);
    });
    each((relation) => linkByFields(relation, this.find));
    for (const { entity } of roots) {
      for (const relation of entity.relations.filter((candidate) => !requireOwner(candidate))) {
        for (const list of [entity.relations, relation.embeddedMetadata?.relations ?? entity.ownRelations]) {
          list.splice(list.indexOf(relation), 1);
        }
      }
    }
  }
}

function addDefaultOrder(entity: EntityMetadata): void {
  const { orderBy } = (entity.parentEntityMetadata ?? entity).tableMetadataArgs;
  entity.orderBy = typeof orderBy === "function" ? orderBy(entity.propertiesMap) : orderBy;
}
