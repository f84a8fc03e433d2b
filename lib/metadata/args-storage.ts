import type * as Args from "./args";
import type { Target } from "./types";

type Targets = Target | Target[];

function declaredOn<T extends Args.ClassArgs>(list: readonly T[], targets: Targets): T[] {
  return list.filter(({ target }) =>
    Array.isArray(targets) ? targets.includes(target) : target === targets,
  );
}

function onProperty<T extends Args.PropertyArgs>(list: readonly T[], targets: Targets, name: string): T[] {
  return declaredOn(list, targets).filter((args) => args.propertyName === name);
}

/** Of the declarations that name the same property, keeps the first. */
export function firstPerProperty<T extends Args.PropertyArgs>(list: readonly T[]): T[] {
  const seen = new Set<string>();
  return list.filter(({ propertyName }) => !seen.has(propertyName) && seen.add(propertyName));
}

/** Everything that decorators have declared. Libraries read it, and push declarations of their own. */
export class MetadataArgsStorage {
  readonly tables: Args.TableMetadataArgs[] = [];
  readonly trees: Args.TreeMetadataArgs[] = [];
  readonly inheritances: Args.InheritanceMetadataArgs[] = [];
  readonly discriminatorValues: Args.DiscriminatorValueMetadataArgs[] = [];
  readonly tenantExemptions: Args.ClassArgs[] = [];
  readonly columns: Args.ColumnMetadataArgs[] = [];
  readonly generations: Args.GeneratedMetadataArgs[] = [];
  readonly embeddeds: Args.EmbeddedMetadataArgs[] = [];
  readonly relations: Args.RelationMetadataArgs[] = [];
  readonly joinColumns: Args.JoinColumnMetadataArgs[] = [];
  readonly joinTables: Args.JoinTableMetadataArgs[] = [];
  readonly relationIds: Args.RelationIdMetadataArgs[] = [];
  readonly indices: Args.IndexMetadataArgs[] = [];
  readonly uniques: Args.UniqueMetadataArgs[] = [];
  readonly checks: Args.CheckMetadataArgs[] = [];
  readonly exclusions: Args.ExclusionMetadataArgs[] = [];
  readonly foreignKeys: Args.ForeignKeyMetadataArgs[] = [];
  readonly entityListeners: Args.EntityListenerMetadataArgs[] = [];
  readonly entitySubscribers: Args.EntitySubscriberMetadataArgs[] = [];

  filterTables(targets: Targets): Args.TableMetadataArgs[] {
    return declaredOn(this.tables, targets);
  }

  filterColumns(targets: Targets): Args.ColumnMetadataArgs[] {
    return firstPerProperty(declaredOn(this.columns, targets));
  }

  filterEmbeddeds(targets: Targets): Args.EmbeddedMetadataArgs[] {
    return firstPerProperty(declaredOn(this.embeddeds, targets));
  }

  filterRelations(targets: Targets): Args.RelationMetadataArgs[] {
    return firstPerProperty(declaredOn(this.relations, targets));
  }

  filterRelationIds(targets: Targets): Args.RelationIdMetadataArgs[] {
    return firstPerProperty(declaredOn(this.relationIds, targets));
  }

  filterJoinColumns(target: Target, propertyName: string): Args.JoinColumnMetadataArgs[] {
    return onProperty(this.joinColumns, target, propertyName);
  }

  filterIndices(targets: Targets): Args.IndexMetadataArgs[] {
    return declaredOn(this.indices, targets);
  }

  filterUniques(targets: Targets): Args.UniqueMetadataArgs[] {
    return declaredOn(this.uniques, targets);
  }

  filterChecks(targets: Targets): Args.CheckMetadataArgs[] {
    return declaredOn(this.checks, targets);
  }

  filterExclusions(targets: Targets): Args.ExclusionMetadataArgs[] {
    return declaredOn(this.exclusions, targets);
  }

  filterForeignKeys(targets: Targets): Args.ForeignKeyMetadataArgs[] {
    return declaredOn(this.foreignKeys, targets);
  }

  filterListeners(targets: Targets): Args.EntityListenerMetadataArgs[] {
    return declaredOn(this.entityListeners, targets);
  }

  filterSubscribers(targets: Targets): Args.EntitySubscriberMetadataArgs[] {
    return declaredOn(this.entitySubscribers, targets);
  }

  /** The `@ChildEntity` classes that extend `parent`, at any depth. */
  filterSingleTableChildren(parent: Target): Args.TableMetadataArgs[] {
    if (typeof parent !== "function") return [];
    return this.tables.filter(
      ({ type, target }) =>
        type === "entity-child" && typeof target === "function" && target.prototype instanceof parent,
    );
  }

  findGenerated(targets: Targets, propertyName: string): Args.GeneratedMetadataArgs | undefined {
    return onProperty(this.generations, targets, propertyName)[0];
  }

  findJoinTable(target: Target, propertyName: string): Args.JoinTableMetadataArgs | undefined {
    return onProperty(this.joinTables, target, propertyName)[0];
  }

  findTree(targets: Targets): Args.TreeMetadataArgs | undefined {
    return declaredOn(this.trees, targets)[0];
  }

  findInheritanceType(target: Target): Args.InheritanceMetadataArgs | undefined {
    return declaredOn(this.inheritances, target)[0];
  }

  findDiscriminatorValue(target: Target): Args.DiscriminatorValueMetadataArgs | undefined {
    return declaredOn(this.discriminatorValues, target)[0];
  }
}

const STORAGE = Symbol.for("ironloom.metadataArgsStorage");

/** One for the whole realm, so that a command-line tool sees entities declared through another copy of the package. */
export function getMetadataArgsStorage(): MetadataArgsStorage {
  return ((globalThis as { [STORAGE]?: MetadataArgsStorage })[STORAGE] ??= new MetadataArgsStorage());
}
