import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import { deeper, type Members, membersOf } from "./members";
import type { FindOneInput } from "./options";
import type { Filter } from "./where-filter";

/** Thins, sorts and pages a relation's rows for each owner, and removes no owner. */
export interface Narrowing {
  filter?: Filter;
  order?: unknown;
  skip?: number;
  take?: number;
}

/** What to load of one entity: the root, or the far side of a relation. */
export class Branch {
  readonly children = new Map<RelationMetadata, Branch>();
  /** What `select` said of each column that it named. */
  readonly chosen = new Map<ColumnMetadata, boolean>();
  narrowing: Narrowing | undefined;

  constructor(readonly metadata: EntityMetadata) {}

  /** The columns that were asked for. If none were, the usual ones that were not turned down. */
  get columns(): ColumnMetadata[] {
    const listed = [...this.chosen.values()].includes(true);
    return this.metadata.columns.filter((column) => this.chosen.get(column) ?? (!listed && column.isSelect));
  }

  /** This branch and all below it, by their dotted paths. */
  *paths(prefix = ""): Generator<[string, Branch]> {
    yield [prefix.slice(0, -1), this];
    for (const [relation, child] of this.children) yield* child.paths(`${prefix}${relation.propertyPath}.`);
  }

  child(relation: RelationMetadata): Branch {
    let child = this.children.get(relation);
    if (!child) this.children.set(relation, (child = new Branch(relation.inverseEntityMetadata)));
    return child;
  }
}

/** Checks `relations` and `select`, and adds the eager relations. */
export function readBranches(metadata: EntityMetadata, options: FindOneInput): Branch {
  const root = new Branch(metadata);
  if (options.relations) addRelations(root, membersOf(metadata), options.relations, 0);
  if (options.loadEagerRelations !== false) addEager(root, []);
  if (options.select) addSelection(root, membersOf(metadata), options.select, 0);
  return root;
}

/** The entries of an option, which may also be a list of paths. A path through a relation is made to nest. */
export function entriesOf(members: Members, given: unknown, option: string): [string, unknown][] {
  let entries: [string, unknown][];
  if (Array.isArray(given) && (option !== "order" || given.length === 0))
    entries = given.map((path) => [String(path), true]);
  else if (isRecord(given))
    entries = Object.entries(given).filter(([, value]) => value !== undefined && value !== null);
  else
    throw new InvalidQueryError(
      `"${option}" on ${members.metadata.name} is an object, not ${describeType(given)}.`,
    );
  return entries.map(([path, value]) => {
    for (let dot = path.indexOf("."); dot > 0; dot = path.indexOf(".", dot + 1)) {
      if (members.get(path.slice(0, dot))?.relation)
        return [path.slice(0, dot), { [path.slice(dot + 1)]: value }];
    }
    return [path, value];
  });
}

function addRelations(branch: Branch, members: Members, given: unknown, depth: number): void {
  for (const [name, value] of entriesOf(members, given, "relations")) {
    const { relation, embedded } = members.require(name);
    if (!relation && !embedded)
      throw new InvalidQueryError(`${members.label(name)} is a column, not a relation.`);
    if (!value) continue;
    const inner = relation ? branch.child(relation) : branch;
    if (typeof value === "object")
      addRelations(inner, embedded ?? membersOf(inner.metadata), value, deeper(depth, "relations"));
  }
}

/** `path` holds the eager relations that led here, so that a cycle of them ends. */
function addEager(branch: Branch, path: readonly RelationMetadata[]): void {
  const asked = new Set(branch.children.keys());
  for (const relation of branch.metadata.eagerRelations) {
    const sameName = [...asked].some((other) => other.propertyPath === relation.propertyPath);
    if (!sameName && !path.includes(relation)) branch.child(relation);
  }
  for (const [relation, child] of branch.children)
    addEager(child, asked.has(relation) ? path : [...path, relation]);
}

function addSelection(branch: Branch, members: Members, given: unknown, depth: number): void {
  for (const [name, value] of entriesOf(members, given, "select")) {
    const isRelationId = members.metadata.relationIds.some((id) => id.propertyName === name);
    if ((isRelationId || !value) && !members.has(name)) continue;
    const { column, relation, embedded } = members.require(name);
    if (typeof value !== "object") {
      const wanted = Boolean(value);
      const columns =
        embedded?.embedded!.columnsFromTree.filter((inner) => inner.isSelect) ?? (column ? [column] : []);
      for (const one of columns) branch.chosen.set(one, wanted);
    } else if (relation) {
      // Selecting from a relation does not load it, but the names are checked all the same.
      const child = branch.children.get(relation) ?? new Branch(relation.inverseEntityMetadata);
      addSelection(child, membersOf(child.metadata), value, deeper(depth, "select"));
    } else if (embedded) {
      addSelection(branch, embedded, value, deeper(depth, "select"));
    } else {
      // A column is read whole, even if it holds an object.
      branch.chosen.set(column!, true);
    }
  }
}
