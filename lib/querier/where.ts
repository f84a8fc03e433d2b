/** Reads `$where` into the filter that finds and writes share. */
import { describeType, suggestion } from "../errors/describe";
import { checkOptionNames, InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { deeper, type Members, membersOf } from "../find/members";
import { readIds } from "../find/where";
import { both, combine, type Filter, isNull, NEVER, not } from "../find/where-filter";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { Slots } from "../query/slots";
import { fragmentToExpr, isFragment } from "../sql/fragment";
import { custom, FieldOperand, jsonPathOperand, valueOperand } from "./operands";
import { hasOperators, readCondition, undefinedIn } from "./operators";

const ROOT_OPERATORS = ["$and", "$or", "$not", "$nor", "$text", "$exists", "$nexists"];
const TEXT_OPTIONS = new Set(["$value", "$fields"]);

/** Undefined means that every row passes. */
export function readFilter(metadata: EntityMetadata, where: unknown, slots: Slots): Filter | undefined {
  return new FilterReader(slots).where(membersOf(metadata), where, 0);
}

/** Some related row passes `filter`. Asking for a key tells a real row from the NULLs of an outer join. */
export function hasRelated(relation: RelationMetadata, filter?: Filter): Filter {
  const { primaryColumns, columns } = relation.inverseEntityMetadata;
  return { kind: "related", relation, of: both(not(isNull(primaryColumns[0] ?? columns[0])), filter)! };
}

export function fieldOf(members: Members, name: unknown): ColumnMetadata {
  const { column } = members.require(String(name));
  if (column) return column;
  throw new InvalidQueryError(
    `${members.label(String(name))} is not a field, but a relation or an embedded.`,
  );
}

class FilterReader {
  constructor(private readonly slots: Slots) {}

  where(members: Members, where: unknown, depth: number): Filter | undefined {
    const { metadata } = members;
    if (where === undefined) throw undefinedIn(`A condition on ${metadata.name}`);
    if (where === null)
      throw new InvalidValueError(`A condition on ${metadata.name} is null, which is no id.`);
    if (isFragment(where)) return this.sql("(", where);
    if (!isRecord(where)) return this.ids(metadata, Array.isArray(where) ? where : [where]);
    let filter: Filter | undefined;
    for (const name of Object.keys(where))
      filter = both(filter, this.entry(members, name, where[name], depth));
    return filter;
  }

  private ids(metadata: EntityMetadata, ids: unknown[]): Filter {
    if (ids.includes(undefined)) throw undefinedIn(`An id of ${metadata.name}`);
    return readIds(metadata, ids, this.slots);
  }

  private entry(members: Members, name: string, value: unknown, depth: number): Filter | undefined {
    const member = members.get(name);
    if (!member)
      return name[0] === "$"
        ? this.root(members, name, value, depth)
        : this.path(members, name, value, depth);
    if (value === undefined) throw undefinedIn(members.label(name));
    if (member.relation) return this.relation(member.relation, value, deeper(depth, "$where"));
    if (member.column) return readCondition(new FieldOperand(member.column, this.slots), value, depth);
    if (isRecord(value)) return this.where(member.embedded!, value, deeper(depth, "$where"));
    throw new InvalidValueError(
      `${members.label(name)} is filtered by an object, not ${describeType(value)}.`,
    );
  }

  /** A dotted name that leads into a relation or a JSON field. */
  private path(members: Members, name: string, value: unknown, depth: number): Filter | undefined {
    for (let dot = name.indexOf("."); dot > 0; dot = name.indexOf(".", dot + 1)) {
      const [head, rest] = [name.slice(0, dot), name.slice(dot + 1)];
      const { relation, column } = members.get(head) ?? {};
      if (relation) return this.entry(members, head, { [rest]: value }, depth);
      if (column?.kind === "json")
        return readCondition(jsonPathOperand(column, rest.split("."), this.slots), value, depth);
    }
    return members.refuse(name);
  }

  private relation(relation: RelationMetadata, value: unknown, depth: number): Filter | undefined {
    if (value === null) return not(hasRelated(relation));
    const other = membersOf(relation.inverseEntityMetadata);
    if (!hasOperators(value) || !("$size" in value))
      return hasRelated(relation, this.where(other, value, depth));
    const { $size, ...rest } = value;
    const of = readCondition(valueOperand(`the size of ${relation.label}`, this.slots), $size, depth);
    const filter = this.where(other, rest, depth);
    return both({ kind: "count", relation, of }, filter && hasRelated(relation, filter));
  }

  private root(members: Members, name: string, value: unknown, depth: number): Filter | undefined {
    if (!ROOT_OPERATORS.includes(name)) {
      const hint = suggestion(name, ROOT_OPERATORS);
      throw new InvalidQueryError(
        `"${name}" is not an operator of a filter on ${members.metadata.name}.${hint}`,
      );
    }
    if (value === undefined) throw undefinedIn(members.label(name));
    if (name === "$text") return this.text(members, value);
    if (name === "$exists") return this.sql("EXISTS (", value);
    if (name === "$nexists") return this.sql("NOT EXISTS (", value);
    if (!Array.isArray(value))
      throw new InvalidValueError(`"${name}" takes an array, not ${describeType(value)}.`);
    const first = this.slots.values.length;
    const parts = Array.from(value, (part) => this.where(members, part, deeper(depth, "$where")));
    const filters = parts.filter((part) => part !== undefined);
    const isAny = name === "$or" || name === "$nor";
    const passesAll = isAny ? filters.length < parts.length : filters.length === 0;
    if (passesAll) this.slots.values.length = first;
    const filter = passesAll ? undefined : combine(isAny ? "or" : "and", filters);
    if (name === "$and" || name === "$or") return filter;
    return parts.length === 0 ? undefined : filter ? not(filter) : NEVER;
  }

  private text(members: Members, search: unknown): Filter {
    if (isRecord(search)) checkOptionNames(search, TEXT_OPTIONS, "$text");
    const { $value, $fields } = isRecord(search) ? search : { $value: undefined, $fields: undefined };
    if (typeof $value !== "string" || !Array.isArray($fields)) {
      throw new InvalidValueError('"$text" takes { $value: "words", $fields: ["field"] }.');
    }
    const operands = $fields.map((name) => new FieldOperand(fieldOf(members, name), this.slots));
    return combine(
      "or",
      operands.map((operand) => operand.test("search", $value)),
    );
  }

  private sql(opening: string, fragment: unknown): Filter {
    if (!isFragment(fragment))
      throw new InvalidValueError(`A subquery is raw() or sql, not ${describeType(fragment)}.`);
    const expr = fragmentToExpr(fragment, this.slots);
    return custom(undefined, () => ({ parts: [opening, expr, ")"] }));
  }
}
