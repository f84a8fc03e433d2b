import { InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { Expr } from "../query/form";
import type { Slots } from "../query/slots";
import { type Fragment, fragmentToExpr, isFragment } from "../sql/fragment";
import { isOperator, type OperatorData } from "./find-operator";
import { deeper, describeInput, hasProperties, type Members, membersOf } from "./members";
import { ColumnReader, isOperatorObject, type WhereRules } from "./where-column";
import { type Alias, conditionOf, type Scope } from "./where-condition";
import { both, combine, type Filter, isNull, NEVER, not } from "./where-filter";

export interface WhereOptions extends Partial<WhereRules> {
  /** An empty alternative makes the whole filter empty, for the caller to refuse. A read passes over it. */
  forWrite?: boolean;
}

/** From this many alternatives on, those that differ only in their values become one list, and so one plan. */
const LIST_FROM = 4;

const SIZE_OPERATORS = new Set(["lessThan", "lessThanOrEqual", "moreThan", "moreThanOrEqual", "between"]);

/**
 * Checks a `where` against its entity and moves its values to `slots`. This runs on every call, and `conditionOf`
 * once for each `shapeOf`. Undefined means that nothing is filtered.
 */
export function readWhere(
  metadata: EntityMetadata,
  where: unknown,
  slots: Slots,
  options?: WhereOptions,
): Filter | undefined {
  // As in `where: search && { name: search }`. Such an alternative in an array is passed over too.
  if (!where) return undefined;
  return new WhereReader(metadata, slots, options).alternatives(membersOf(metadata), where, 0);
}

/** Both steps at once, for a caller that keys its plans by the form's text. */
export function compileWhere(
  metadata: EntityMetadata,
  alias: Alias,
  where: unknown,
  slots: Slots,
  options?: WhereOptions & Scope,
): Expr | undefined {
  const filter = readWhere(metadata, where, slots, options);
  return filter && conditionOf(filter, alias, options);
}

/** Matches the entities with these primary keys: bare ids, or objects that hold the key's properties. */
export function readIds(metadata: EntityMetadata, ids: readonly unknown[], slots: Slots): Filter {
  return new WhereReader(metadata, slots, { undefined: "throw" }).keys(metadata.primaryColumns, ids);
}

class WhereReader extends ColumnReader {
  private readonly forWrite: boolean;

  constructor({ dataSource: { settings } }: EntityMetadata, slots: Slots, options: WhereOptions | undefined) {
    super(slots, {
      null: options?.null ?? settings.invalidWhereValuesBehavior.null,
      undefined: options?.undefined ?? settings.invalidWhereValuesBehavior.undefined,
      operatorObjects: options?.operatorObjects ?? settings.operatorObjects,
    });
    this.forWrite = options?.forWrite === true;
  }

  alternatives(members: Members, where: unknown, depth: number): Filter | undefined {
    if (!Array.isArray(where)) return this.object(members, where, depth);
    const first = this.slots.values.length;
    const given = Array.from(where, (one) =>
      one ? this.alternatives(members, one, deeper(depth, "where")) : undefined,
    );
    const filters = given.filter((filter) => filter !== undefined);
    if (filters.length === 0 || (this.forWrite && filters.length < given.length)) {
      this.slots.values.length = first;
      return undefined;
    }
    return (filters.length >= LIST_FROM && this.asList(filters, first)) || combine("or", filters);
  }

  /** The rows whose `columns` equal one of `ids`. An id is an object, or for a single column its bare value. */
  keys(columns: ColumnMetadata[], ids: readonly unknown[], holders = columns): Filter {
    const valueOf = (id: unknown, index: number): unknown => {
      const holder = holders[index]!;
      const value: unknown = isRecord(id) ? holder.getEntityValue(id) : undefined;
      if (value !== undefined || (columns.length > 1 && isRecord(id)))
        return this.bind(columns[index], value);
      if (columns.length === 1) return this.bind(columns[0], id);
      throw new InvalidValueError(
        `The key of ${holder.entityMetadata.name} has several columns, so an id is an object.`,
      );
    };
    if (columns.length > 1) {
      const tuples = Array.from(ids, (id) => columns.map((_, index) => valueOf(id, index)));
      return { kind: "tuples", columns, slot: this.slots.add(tuples) };
    }
    const values = Array.from(ids, (id) => valueOf(id, 0));
    return values.length === 1
      ? { kind: "test", subject: columns[0], test: "=", slot: this.slots.add(values[0]) }
      : { kind: "test", subject: columns[0], test: "in", slot: this.slots.add(values) };
  }

  private object(members: Members, where: unknown, depth: number): Filter | undefined {
    if (isFragment(where)) return this.fragment(where);
    if (!hasProperties(where) || isOperator(where)) {
      const given = isOperator(where) ? "an operator" : describeInput(where);
      const subject = members.embedded ? members.label("").slice(0, -1) : members.metadata.name;
      throw new InvalidValueError(`A filter on ${subject} is an object of its properties, not ${given}.`);
    }
    let filter: Filter | undefined;
    for (const name of Object.keys(where))
      filter = both(filter, this.property(members, name, where[name], depth));
    return filter;
  }

  private property(members: Members, name: string, value: unknown, depth: number): Filter | undefined {
    const member = members.get(name);
    if (member === undefined) return this.unknownProperty(members, name, value, depth);
    if (typeof value === "object" && isFragment(value)) return this.fragment(value);
    if (member.relation) return this.relation(member.relation, value, deeper(depth, "where"));
    if (member.column) return this.column(member.column, value, depth);
    const embedded = member.embedded!;
    if (value !== undefined && value !== null)
      return this.alternatives(embedded, value, deeper(depth, "where"));
    return this.absent(
      members.label(name),
      value,
      combine("and", embedded.embedded!.columnsFromTree.map(isNull)),
    );
  }

  private unknownProperty(members: Members, name: string, value: unknown, depth: number): Filter | undefined {
    // JSON.parse can make such a key. With nothing else beside it, a write is refused as having no criteria.
    if (name === "__proto__" && this.forWrite) return undefined;
    const dot = name.indexOf(".");
    if (dot > 0 && members.get(name.slice(0, dot))?.relation) {
      return this.property(members, name.slice(0, dot), { [name.slice(dot + 1)]: value }, depth);
    }
    if (!this.rules.operatorObjects || (name !== "OR" && name !== "AND" && name !== "NOT"))
      members.refuse(name);
    if (value === undefined) return this.absent(members.label(name), value, NEVER);
    const inner = deeper(depth, "where");
    if (name === "NOT") {
      const filter = this.alternatives(members, value, inner);
      return filter && not(filter);
    }
    const parts: unknown[] = Array.isArray(value) ? value : [value];
    if (name === "OR") return parts.length === 0 ? NEVER : this.alternatives(members, parts, inner);
    return parts.reduce<Filter | undefined>(
      (all, part) => both(all, this.alternatives(members, part, inner)),
      undefined,
    );
  }

  private fragment(fragment: Fragment): Filter {
    const expr = fragmentToExpr(fragment, this.slots);
    const key = JSON.stringify(expr);
    return {
      kind: "custom",
      subject: undefined,
      key,
      nullable: false,
      build: () => ({ parts: ["(", expr, ")"] }),
    };
  }

  private relation(relation: RelationMetadata, value: unknown, depth: number): Filter | undefined {
    if (value === undefined || value === null) return this.absent(relation.label, value, isUnset(relation));
    if (typeof value === "boolean") return value ? isSet(relation) : isUnset(relation);
    if (isOperator(value)) return this.relationOperator(relation, value, depth);
    const target = relation.inverseEntityMetadata;
    // A loaded entity stands for its row, whatever has changed in either since.
    if (isStored(target, value)) return this.relatedIds(relation, [value]);
    if (this.namesProperties(target, value)) {
      const of = this.alternatives(membersOf(target), value, depth);
      return of && { kind: "related", relation, of };
    }
    const [foreignKey, ...others] = relation.isWithJoinColumn ? relation.joinColumns : [];
    if (foreignKey && others.length === 0) return this.column(foreignKey, value, depth);
    return this.relatedIds(relation, Array.isArray(value) && this.rules.operatorObjects ? value : [value]);
  }

  /** Whether `value` is a filter on the related entity, as opposed to something said of its key. */
  private namesProperties(target: EntityMetadata, value: unknown): boolean {
    // Where an array means IN, an empty one must match nothing.
    if (Array.isArray(value)) return value.length > 0 ? value.every(isRecord) : !this.rules.operatorObjects;
    if (!isRecord(value)) return false;
    if (!this.rules.operatorObjects || !isOperatorObject(value)) return true;
    return Object.keys(value).some((name) => membersOf(target).has(name));
  }

  private relatedIds(relation: RelationMetadata, ids: readonly unknown[]): Filter {
    if (relation.isWithJoinColumn) {
      const { joinColumns } = relation;
      return this.keys(
        joinColumns,
        ids,
        joinColumns.map((column) => column.referencedColumn!),
      );
    }
    return { kind: "related", relation, of: this.keys(relation.inverseEntityMetadata.primaryColumns, ids) };
  }

  private relationOperator(relation: RelationMetadata, operator: OperatorData, depth: number): Filter {
    const { _type: type, _value: operand } = operator;
    if (relation.isWithJoinColumn && relation.joinColumns.length === 1) {
      return this.operator(relation.joinColumns[0], operator, depth);
    }
    const inner = (part: unknown): Filter =>
      isOperator(part)
        ? this.relationOperator(relation, part, deeper(depth, "where"))
        : this.relatedIds(relation, [part]);
    if (type === "isNull") return isUnset(relation);
    if (type === "not") return not(inner(operand));
    if ((type === "and" || type === "or") && Array.isArray(operand)) return combine(type, operand.map(inner));
    if ((type === "in" || type === "any") && Array.isArray(operand))
      return this.relatedIds(relation, operand);
    if (relation.isToMany && SIZE_OPERATORS.has(type)) {
      return { kind: "count", relation, of: this.operator(undefined, operator, depth) };
    }
    if (type === "equal" && !relation.isToMany) return inner(operand);
    throw new InvalidQueryError(
      `The operator "${type}" does not apply to the relation ${relation.label}. Name one of its properties.`,
    );
  }

  /** Rewrites alternatives that all ask for equality in the same columns. Their values start at slot `first`. */
  private asList(filters: Filter[], first: number): Filter | undefined {
    const columns = equalityColumns(filters[0]!);
    const alike = (filter: Filter): boolean => {
      const others = equalityColumns(filter);
      return (
        others?.length === columns?.length && others!.every((column, index) => column === columns![index])
      );
    };
    if (!columns || !filters.every(alike)) return undefined;
    const values = this.slots.values.splice(first);
    const width = columns.length;
    if (width === 1) return { kind: "test", subject: columns[0], test: "in", slot: this.slots.add(values) };
    const tuples = filters.map((_, index) => values.slice(index * width, (index + 1) * width));
    return { kind: "tuples", columns, slot: this.slots.add(tuples) };
  }
}

function equalityColumns(filter: Filter): ColumnMetadata[] | undefined {
  const columns: ColumnMetadata[] = [];
  for (const part of filter.kind === "and" ? filter.of : [filter]) {
    const column = part.kind === "test" && part.test === "=" ? part.subject : undefined;
    if (!column || column.isArray || column.read === "json") return undefined;
    columns.push(column);
  }
  return columns.length > 0 ? columns : undefined;
}

function isStored(metadata: EntityMetadata, value: unknown): value is ObjectLiteral {
  return (
    typeof metadata.target === "function" &&
    value instanceof metadata.target &&
    metadata.hasAllPrimaryKeys(value as ObjectLiteral) &&
    !metadata.primaryColumns.some((column) => isOperator(column.getEntityValue(value as ObjectLiteral)))
  );
}

function isUnset(relation: RelationMetadata): Filter {
  return relation.isWithJoinColumn ? combine("or", relation.joinColumns.map(isNull)) : not(isSet(relation));
}

function isSet(relation: RelationMetadata): Filter {
  return { kind: "related", relation, of: not(isNull(relation.inverseEntityMetadata.primaryColumns[0])) };
}
