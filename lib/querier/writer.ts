/** The querier's writes, on top of the shared pipelines. */
import { describeType } from "../errors/describe";
import { InvalidQueryError, InvalidValueError, UnsupportedFeatureError } from "../errors/input-errors";
import { deeper, membersOf } from "../find/members";
import { readIds } from "../find/where";
import { conditionOf } from "../find/where-condition";
import { both, type Filter, isNull, not } from "../find/where-filter";
import type { BaseManager } from "../manager/base-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { namesOf } from "../persist/columns";
import { runDelete } from "../persist/delete";
import { runInsert } from "../persist/insert";
import type { FilteredRequest } from "../persist/requests";
import { runUpdate } from "../persist/update";
import { givenValue, itemsOf } from "../persist/values";
import { Slots } from "../query/slots";
import { type Choice, readKeys } from "./choice";

const JSON_UPDATES = ["$set", "$merge", "$unset", "$push", "$pull"];

/** A copy to write, which receives the generated values. Unknown fields are refused. */
export function rowOf(metadata: EntityMetadata, payload: unknown): ObjectLiteral {
  if (!isRecord(payload))
    throw new InvalidValueError(`A ${metadata.name} to write is an object, not ${describeType(payload)}.`);
  const members = membersOf(metadata);
  for (const name in payload) {
    const member = members.get(name);
    if (!member && !metadata.relationIds.some((id) => id.propertyName === name)) members.refuse(name);
    // Storing the operator in place of the document would lose the document.
    const value: unknown = payload[name];
    const operator = member?.column && isRecord(value) && JSON_UPDATES.find((key) => key in value);
    if (operator)
      throw new UnsupportedFeatureError(
        `"${operator}" on ${members.label(name)} is not supported. Give the whole value, or SQL.`,
      );
  }
  return { ...payload };
}

function cascading(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): RelationMetadata[] {
  return metadata.ownRelations.filter(
    (relation) =>
      (relation.isCascadeInsert || relation.isCascadeUpdate) &&
      rows.some((row) => row[relation.propertyName] !== undefined),
  );
}

/** The columns of the junction, or of the other entity, that refer to a relation's own entity. */
function referringColumns(relation: RelationMetadata): ColumnMetadata[] {
  if (relation.isOwning) return relation.joinColumns;
  return relation.isManyToMany
    ? relation.inverseRelation!.inverseJoinColumns
    : relation.inverseRelation!.joinColumns;
}

function referTo(
  row: ObjectLiteral,
  columns: readonly ColumnMetadata[],
  parent: ObjectLiteral,
): ObjectLiteral {
  for (const column of columns) column.setEntityValue(row, column.referencedColumn!.getEntityValue(parent));
  return row;
}

function referringTo(columns: ColumnMetadata[], parents: readonly ObjectLiteral[], slots: Slots): Filter {
  const keyOf = (parent: ObjectLiteral): unknown[] =>
    columns.map((column) => column.toFilter(column.referencedColumn!.getEntityValue(parent)));
  if (columns.length > 1) return { kind: "tuples", columns, slot: slots.add(parents.map(keyOf)) };
  return { kind: "test", subject: columns[0], test: "in", slot: slots.add(parents.flatMap(keyOf)) };
}

export class Writer {
  constructor(
    private readonly manager: BaseManager,
    private readonly metadata: EntityMetadata,
    private readonly depth = 0,
  ) {}

  /** Fills in the keys of `rows`. */
  async insert(rows: ObjectLiteral[]): Promise<void> {
    const relations = cascading(this.metadata, rows);
    for (const row of rows) this.fill(row, "onInsert");
    const send = ({ manager, metadata }: Writer) =>
      runInsert(manager, { target: metadata, rows, keepKeys: true });
    if (relations.length === 0) return void (await send(this));
    await this.atomically(async (writer) => {
      await writer.saveParents(relations, rows);
      await send(writer);
      for (const relation of relations) await writer.saveChildren(relation, rows, false);
    });
  }

  /** Updates the rows that have a key and exist, and inserts the rest. */
  async save(rows: ObjectLiteral[]): Promise<void> {
    const { metadata } = this;
    if (!rows.some((row) => metadata.hasId(row))) return this.insert(rows);
    await this.atomically(async (writer) => {
      const missing: ObjectLiteral[] = [];
      for (const row of rows) if (!metadata.hasId(row) || !(await writer.updateRow(row))) missing.push(row);
      await writer.insert(missing);
    });
  }

  /** What `onInsert` makes is for a new row, so a row that exists is not given it. */
  async upsert(rows: ObjectLiteral[], target: string[]): Promise<number> {
    const [relation] = cascading(this.metadata, rows).filter(({ isWithJoinColumn }) => !isWithJoinColumn);
    if (relation) throw new InvalidQueryError(`An upsert cannot write ${relation.label}. Use saveMany.`);
    const { metadata } = this;
    const writable = metadata.columns.filter(
      (column) =>
        !(column.isPrimary || column.isGenerated || column.isVersion || target.includes(column.databaseName)),
    );
    const groups = new Map<string, { overwrite: string[]; rows: ObjectLiteral[] }>();
    for (const row of rows) {
      this.fill(row, "onUpdate");
      const overwrite = namesOf(writable.filter((column) => givenValue(column, row) !== undefined));
      const key = overwrite.join("\0");
      if (!groups.get(key)?.rows.push(row)) groups.set(key, { overwrite, rows: [row] });
      this.fill(row, "onInsert");
    }
    const send = async ({ manager }: Writer): Promise<number> => {
      let changes = 0;
      for (const group of groups.values()) {
        const conflict = { target, overwrite: group.overwrite };
        changes += (
          await runInsert(manager, { target: metadata, rows: group.rows, conflict, keepKeys: true })
        ).affected;
      }
      return changes;
    };
    return groups.size > 1 ? this.atomically(send) : send(this);
  }

  private fill(row: ObjectLiteral, event: "onInsert" | "onUpdate"): void {
    for (const { propertyName, makers } of this.metadata.ownColumns) {
      if (makers?.[event] && row[propertyName] === undefined) row[propertyName] = makers[event]();
    }
  }

  private async updateRow(row: ObjectLiteral): Promise<boolean> {
    const values = { ...row };
    for (const key of this.metadata.primaryColumns)
      if (!key.embeddedMetadata) delete values[key.propertyName];
    // A key alone only points at a row.
    if (Object.values(values).every((value) => value === undefined)) return true;
    const choice: Choice = { filter: (slots) => readIds(this.metadata, [row], slots), withDeleted: true };
    // MySQL may count only the rows that changed.
    return (await this.update(choice, values)) > 0 || (await this.keys(choice)).length > 0;
  }

  async update(choice: Choice, row: ObjectLiteral): Promise<number> {
    const relations = cascading(this.metadata, [row]);
    if (relations.length === 0 && !choice.page) return this.set(choice, row);
    return this.withKeys(choice, async (writer, chosen, parents) => {
      await writer.saveParents(relations, [row]);
      await writer.set(chosen, row);
      const owners = parents.map((parent) => ({ ...row, ...parent }));
      for (const relation of relations) await writer.saveChildren(relation, owners, true);
    });
  }

  private async set(choice: Choice, row: ObjectLiteral): Promise<number> {
    const { metadata } = this;
    const values = { ...row };
    for (const relation of metadata.ownRelations)
      if (!relation.isWithJoinColumn) delete values[relation.propertyName];
    this.fill(values, "onUpdate");
    if (Object.values(values).every((value) => value === undefined)) return 0;
    return (await runUpdate(this.manager, { ...this.request(choice), values })).affected!;
  }

  async delete(given: Choice, isHard: boolean): Promise<number> {
    const { relations, deleteDateColumn } = this.metadata;
    const isSoft = !isHard && deleteDateColumn !== undefined;
    const choice = { ...given, withDeleted: !isSoft };
    const dependents = relations.filter((relation) => {
      // The foreign keys of a junction that no class declares cascade by themselves.
      if (relation.isManyToMany) return !isSoft && !relation.junctionEntityMetadata!.isJunction;
      const canFollow = !isSoft || relation.inverseEntityMetadata.deleteDateColumn;
      return relation.isCascadeRemove && !relation.isOwning && canFollow;
    });
    if (dependents.length === 0 && !choice.page) return this.remove(choice, isSoft);
    return this.withKeys(choice, async (writer, chosen, parents) => {
      for (const relation of dependents) {
        const filter: Choice["filter"] = (slots) => referringTo(referringColumns(relation), parents, slots);
        await writer
          .beyond(relation.junctionEntityMetadata ?? relation.inverseEntityMetadata)
          .delete({ filter }, !isSoft);
      }
      await writer.remove(chosen, isSoft);
    });
  }

  private async remove(choice: Choice, isSoft: boolean): Promise<number> {
    const request = this.request(choice);
    if (!isSoft) return (await runDelete(this.manager, request)).affected!;
    const column = this.metadata.deleteDateColumn!;
    const mark = column.makers?.onDelete;
    const change = mark ? { values: column.createValueMap(mark()) } : { soft: "delete" as const };
    return (await runUpdate(this.manager, { ...request, ...change })).affected!;
  }

  async restore(filter: Choice["filter"]): Promise<number> {
    const request = this.request({ filter, withDeleted: true });
    return (await runUpdate(this.manager, { ...request, soft: "restore" })).affected!;
  }

  private async saveParents(relations: readonly RelationMetadata[], rows: ObjectLiteral[]): Promise<void> {
    for (const { isWithJoinColumn, propertyName, inverseEntityMetadata: other } of relations) {
      const holders = isWithJoinColumn ? rows.filter((row) => isRecord(row[propertyName])) : [];
      // Rows that hold the same object share one parent.
      const parents = new Map(holders.map((row) => [row[propertyName], rowOf(other, row[propertyName])]));
      await this.beyond(other).save([...parents.values()]);
      for (const row of holders) row[propertyName] = parents.get(row[propertyName]);
    }
  }

  /** Writes what each of `parents` holds under a relation. With `replaces`, whatever else it had there goes. */
  private async saveChildren(
    relation: RelationMetadata,
    parents: ObjectLiteral[],
    replaces: boolean,
  ): Promise<void> {
    if (relation.isWithJoinColumn) return;
    const { propertyName, inverseEntityMetadata: other } = relation;
    const columns = referringColumns(relation);
    const families = parents
      .filter((parent) => parent[propertyName] !== undefined)
      .map((parent) => ({ parent, items: itemsOf(relation, parent[propertyName]) }));
    const others = this.beyond(other);
    if (relation.isManyToMany) {
      const rows = new Map(
        families.flatMap(({ items }) => items.map((item) => [item, rowOf(other, item)] as const)),
      );
      await others.save([...rows.values()]);
      const linker = this.beyond(relation.junctionEntityMetadata!);
      for (const { parent, items } of families) {
        await linker.link(
          relation,
          parent,
          items.map((item) => rows.get(item)!),
          replaces,
        );
      }
      return;
    }
    const children: ObjectLiteral[] = [];
    for (const { parent, items } of families) {
      const back = relation.inverseRelation!.propertyName;
      const rows = items.map((item) =>
        referTo({ ...rowOf(other, item), [back]: undefined }, columns, parent),
      );
      const kept = rows.filter((row) => other.hasId(row));
      const filter: Choice["filter"] = (slots) =>
        both(referringTo(columns, [parent], slots), not(readIds(other, kept, slots)));
      if (replaces) await others.delete({ filter }, false);
      for (const row of rows) children.push(row);
    }
    await others.save(children);
  }

  /** On a junction. Links that stay are left as they are, since they may have columns of their own. */
  private async link(
    relation: RelationMetadata,
    parent: ObjectLiteral,
    others: ObjectLiteral[],
    replaces: boolean,
  ): Promise<void> {
    const near = referringColumns(relation);
    const far = relation.isOwning ? relation.inverseJoinColumns : relation.inverseRelation!.joinColumns;
    const keyOf = (link: ObjectLiteral): string =>
      JSON.stringify(far.map((column) => String(column.getEntityValue(link))));
    const links = others.map((other) => referTo(referTo({}, near, parent), far, other));
    const wanted = new Map(links.map((link) => [keyOf(link), link]));
    if (replaces) {
      const ofParent = (slots: Slots): Filter => referringTo(near, [parent], slots);
      await this.delete(
        { filter: (slots) => both(ofParent(slots), not(referringTo(far, others, slots))) },
        true,
      );
      for (const link of await this.keys({ filter: ofParent }, far)) wanted.delete(keyOf(link));
    }
    await runInsert(this.manager, { target: this.metadata, rows: [...wanted.values()], updateEntity: false });
  }

  /** Settles which rows are meant before `work` changes what the filter would see. Gives their number. */
  private withKeys(
    choice: Choice,
    work: (writer: Writer, chosen: Choice, rows: ObjectLiteral[]) => Promise<void>,
  ): Promise<number> {
    const { metadata } = this;
    const referred = metadata.relations
      .filter((relation) => !relation.isWithJoinColumn)
      .flatMap(referringColumns);
    const columns = new Set([
      ...metadata.primaryColumns,
      ...referred.map((column) => column.referencedColumn!),
    ]);
    return this.atomically(async (writer) => {
      const rows = await writer.keys(choice, [...columns]);
      const chosen = { ...choice, page: undefined, filter: (slots: Slots) => readIds(metadata, rows, slots) };
      if (rows.length > 0) await work(writer, chosen, rows);
      return rows.length;
    });
  }

  private keys(choice: Choice, columns = this.metadata.primaryColumns): Promise<ObjectLiteral[]> {
    return readKeys(this.manager, this.metadata, choice, columns);
  }

  private request({ filter, withDeleted }: Choice): FilteredRequest {
    const slots = new Slots();
    const { deleteDateColumn } = this.metadata;
    const all = both(filter(slots), deleteDateColumn && !withDeleted ? isNull(deleteDateColumn) : undefined);
    return { target: this.metadata, slots, where: all && conditionOf(all, null) };
  }

  private beyond(metadata: EntityMetadata): Writer {
    return new Writer(this.manager, metadata, deeper(this.depth, "A cascade"));
  }

  private atomically<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.manager.atomically((manager) => work(new Writer(manager, this.metadata, this.depth)));
  }
}
