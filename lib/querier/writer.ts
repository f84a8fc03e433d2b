/** The querier's writes, on top of the shared pipelines. */
import { InvalidQueryError } from "../errors/input-errors";
import { deeper } from "../find/members";
import { readIds } from "../find/where";
import { conditionOf } from "../find/where-condition";
import { both, isNull } from "../find/where-filter";
import type { BaseManager } from "../manager/base-manager";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { namesOf } from "../persist/columns";
import { runDelete } from "../persist/delete";
import { runInsert } from "../persist/insert";
import type { FilteredRequest } from "../persist/requests";
import { runUpdate } from "../persist/update";
import { givenValue } from "../persist/values";
import { Slots } from "../query/slots";
import { cascading, referringColumns, referringTo, saveChildren, saveParents } from "./cascade";
import { type Choice, readKeys } from "./choice";

export class Writer {
  constructor(
    readonly manager: BaseManager,
    readonly metadata: EntityMetadata,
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
      await saveParents(writer, relations, rows);
      await send(writer);
      for (const relation of relations) await saveChildren(writer, relation, rows, false);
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

  /** False if there is no row with its key. */
  async updateRow(row: ObjectLiteral): Promise<boolean> {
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
      await saveParents(writer, relations, [row]);
      await writer.set(chosen, row);
      const owners = parents.map((parent) => ({ ...row, ...parent }));
      for (const relation of relations) await saveChildren(writer, relation, owners, true);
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

  keys(choice: Choice, columns = this.metadata.primaryColumns): Promise<ObjectLiteral[]> {
    return readKeys(this.manager, this.metadata, choice, columns);
  }

  private request({ filter, withDeleted }: Choice): FilteredRequest {
    const slots = new Slots();
    const { deleteDateColumn } = this.metadata;
    const all = both(filter(slots), deleteDateColumn && !withDeleted ? isNull(deleteDateColumn) : undefined);
    return { target: this.metadata, slots, where: all && conditionOf(all, null) };
  }

  /** A writer for a related entity. */
  beyond(metadata: EntityMetadata): Writer {
    return new Writer(this.manager, metadata, deeper(this.depth, "A cascade"));
  }

  private atomically<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.manager.atomically((manager) => work(new Writer(manager, this.metadata, this.depth)));
  }
}
