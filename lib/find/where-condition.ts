import type { ColumnMetadata } from "../metadata/column-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Expr, Join, Select, Source } from "../query/form";
import { mayMultiply } from "./cardinality";
import type { Filter, Subject } from "./where-filter";

/** Null is the target of a write. */
export type Alias = string | null;

export interface Scope {
  /** The alias under which the statement has joined, or now joins, a relation. Without one, EXISTS is used. */
  joined?(parent: Alias, relation: RelationMetadata): string | undefined;
  /** Soft-deleted rows of related entities count too. */
  withDeleted?: boolean;
  /** A filter on a related entity's key compares the foreign key, without asking whether that row can be seen. */
  trustsKeys?: boolean;
}

/** The query form of a filter on the entity at `alias`. */
export function conditionOf(filter: Filter, alias: Alias, scope: Scope = {}): Expr {
  return new ConditionWriter(scope, { count: 0 }).write(filter, alias, columnsAt(alias));
}

export function columnAt(alias: Alias, column: ColumnMetadata): Expr {
  return { column: [alias, column.databaseName] };
}

type Subjects = (subject: Subject) => Expr;

const ONE: Expr = { literal: 1 };

function columnsAt(alias: Alias): Subjects {
  return (column) => (column ? columnAt(alias, column) : { literal: null });
}

class ConditionWriter {
  constructor(
    private readonly scope: Scope,
    private readonly aliases: { count: number },
  ) {}

  write(filter: Filter, alias: Alias, subjects: Subjects): Expr {
    switch (filter.kind) {
      case "and":
        return { and: filter.of.map((part) => this.write(part, alias, subjects)) };
      case "or":
        return { or: filter.of.map((part) => this.write(part, alias, subjects)) };
      case "not":
        return { not: this.write(filter.of, alias, subjects) };
      case "tuples":
        return { in: [filter.columns.map(subjects), filter.slot] };
      case "custom":
        return filter.build(subjects(filter.subject));
      case "related":
        return this.related(filter.relation, filter.of, alias);
      case "count": {
        const from = [this.source(alias, filter.relation)];
        const size = this.select({ outputs: [{ expr: { aggregate: { fn: "count" } } }], from });
        return this.write(filter.of, alias, () => ({ query: size }));
      }
      default: {
        const { test, slot } = filter;
        const subject = subjects(filter.subject);
        if (test === "isNull") return { isNull: subject };
        if (test === "in") return { in: [[subject], slot] };
        if (test === "between") return { between: [subject, { value: slot }, { value: slot + 1 }] };
        return { compare: [subject, test, { value: slot }] };
      }
    }
  }

  private related(relation: RelationMetadata, filter: Filter, parent: Alias): Expr {
    const foreignKey = (column: Subject): ColumnMetadata | undefined =>
      relation.joinColumns.find((key) => key.referencedColumn!.databaseName === column?.databaseName);
    // A builder's join may have a condition of its own, so it comes before the key.
    const present = this.scope.trustsKeys ? this.scope.joined?.(parent, relation) : undefined;
    if (present === undefined && this.keyIsEnough(relation, parent) && asksOnlyAbout(filter, foreignKey)) {
      return this.write(filter, parent, (column) => columnAt(parent, foreignKey(column)!));
    }
    const joined = present ?? this.scope.joined?.(parent, relation);
    if (joined !== undefined) return this.write(filter, joined, columnsAt(joined));

    const source = this.source(parent, relation);
    const joins: Join[] = [];
    const where = this.inside(joins).write(filter, source.alias, columnsAt(source.alias));
    const outputs = [{ expr: ONE }];
    const onNulls = passesNulls(filter);
    if (onNulls === "perhaps") {
      // Only the database can tell, so it is shown the row of NULLs.
      const from = [{ query: { outputs }, alias: this.alias() }];
      return { exists: this.select({ outputs, from, joins: [{ kind: "left", source }, ...joins], where }) };
    }
    const exists: Expr = { exists: this.select({ outputs, from: [source], joins, where }) };
    return onNulls === true
      ? { or: [exists, { not: { exists: this.select({ outputs, from: [source] }) } }] }
      : exists;
  }

  /** Whether a foreign key's value proves that the row it names is there to be seen. A write never looks. */
  private keyIsEnough(relation: RelationMetadata, parent: Alias): boolean {
    if (!relation.isWithJoinColumn) return false;
    if (parent === null || this.scope.trustsKeys) return true;
    const target = relation.inverseEntityMetadata;
    const hidesRows = target.parentEntityMetadata || (target.deleteDateColumn && !this.scope.withDeleted);
    return relation.createForeignKeyConstraints && !hidesRows;
  }

  /** A writer for a subquery, which joins the to-one relations that it needs. */
  private inside(joins: Join[]): ConditionWriter {
    const joined = (parent: Alias, relation: RelationMetadata): string | undefined => {
      if (mayMultiply(relation)) return undefined;
      const source = this.source(parent, relation);
      joins.push({ kind: "left", source });
      return source.alias;
    };
    return new ConditionWriter({ joined, withDeleted: this.scope.withDeleted }, this.aliases);
  }

  private source(parent: Alias, relation: RelationMetadata): Source & { alias: string } {
    return { relation: [parent, relation.propertyPath], alias: this.alias() };
  }

  private alias(): string {
    return `_related${++this.aliases.count}`;
  }

  private select(select: Select): Select {
    return this.scope.withDeleted ? { ...select, withDeleted: true } : select;
  }
}

function asksOnlyAbout(filter: Filter, known: (column: Subject) => unknown): boolean {
  switch (filter.kind) {
    case "and":
    case "or":
      return filter.of.every((part) => asksOnlyAbout(part, known));
    case "not":
      return asksOnlyAbout(filter.of, known);
    case "test":
      return known(filter.subject) !== undefined;
    case "tuples":
      return filter.columns.every(known);
    default:
      return false;
  }
}

/** What the filter makes of a row of NULLs, in SQL's three values. */
function passesNulls(filter: Filter): boolean | null | "perhaps" {
  switch (filter.kind) {
    case "and":
    case "or": {
      const decisive = filter.kind === "or";
      const parts = filter.of.map(passesNulls);
      if (parts.includes(decisive)) return decisive;
      if (parts.includes("perhaps")) return "perhaps";
      return parts.includes(null) ? null : !decisive;
    }
    case "not": {
      const inner = passesNulls(filter.of);
      if (inner === null && (filter.of.kind === "related" || filter.of.kind === "count")) return "perhaps";
      return typeof inner === "boolean" ? !inner : inner;
    }
    case "test":
      return filter.test === "isNull" ? true : null;
    case "custom":
      return filter.nullable ? "perhaps" : null;
    case "related":
      return passesNulls(filter.of);
    case "count":
      return "perhaps";
    default:
      return null;
  }
}
