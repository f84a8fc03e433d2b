import { checkOptionNames, InvalidQueryError } from "../errors/input-errors";
import { membersOf } from "../find/members";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { isRecord } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";
import { MissingDeleteDateColumnError } from "../persist/errors";
import { type Choice, choiceOf } from "./choice";
import { rowOf, rowsOf } from "./payload";
import type {
  DeleteOptions,
  EntityClass,
  IdOf,
  Key,
  Payload,
  RunResult,
  Search,
  WriteOptions,
} from "./query-types";
import { byId, ReadingQuerier } from "./reading-querier";
import { fieldOf } from "./where";
import { Writer } from "./writer";

const UPDATE_OPTIONS = new Set(["all", "withDeleted"]);
const DELETE_OPTIONS = new Set(["all", "hardDelete", "softDelete"]);
const RESTORE_OPTIONS = new Set(["all"]);

/** The fields that tell whether a row exists already. A unique constraint must cover them. */
export type ConflictPaths<E> = { [Name in Key<E>]?: true };

function idsOf<E>(metadata: EntityMetadata, rows: readonly ObjectLiteral[]): IdOf<E>[] {
  return rows.map((row) => metadata.getEntityIdMixedMap(row));
}

/** Reads and writes entities as plain objects. Payloads are never changed. */
export class Querier extends ReadingQuerier {
  async insertOne<E>(entity: EntityClass<E>, payload: Payload<NoInfer<E>>): Promise<IdOf<E>> {
    return (await this.insertMany(entity, [payload]))[0]!;
  }

  /** All or nothing. Gives the ids in input order. */
  async insertMany<E>(entity: EntityClass<E>, payloads: readonly Payload<NoInfer<E>>[]): Promise<IdOf<E>[]> {
    const metadata = this.metadataOf(entity);
    const rows = rowsOf(metadata, payloads);
    await new Writer(this.manager, metadata).insert(rows);
    return idsOf(metadata, rows);
  }

  /** Updates the row with the payload's id. Without an id, or such a row, it inserts. */
  async saveOne<E>(entity: EntityClass<E>, payload: Payload<NoInfer<E>>): Promise<IdOf<E>> {
    return (await this.saveMany(entity, [payload]))[0]!;
  }

  /** All or nothing. Gives the ids in input order. */
  async saveMany<E>(entity: EntityClass<E>, payloads: readonly Payload<NoInfer<E>>[]): Promise<IdOf<E>[]> {
    const metadata = this.metadataOf(entity);
    const rows = rowsOf(metadata, payloads);
    await new Writer(this.manager, metadata).save(rows);
    return idsOf(metadata, rows);
  }

  upsertOne<E>(
    entity: EntityClass<E>,
    conflictPaths: ConflictPaths<NoInfer<E>>,
    payload: Payload<NoInfer<E>>,
  ): Promise<RunResult<IdOf<E>>> {
    return this.upsertMany(entity, conflictPaths, [payload]);
  }

  /** A row that exists keeps its id, and whatever its payload leaves out. */
  async upsertMany<E>(
    entity: EntityClass<E>,
    conflictPaths: ConflictPaths<NoInfer<E>>,
    payloads: readonly Payload<NoInfer<E>>[],
  ): Promise<RunResult<IdOf<E>>> {
    const metadata = this.metadataOf(entity);
    const names = isRecord(conflictPaths) ? Object.entries(conflictPaths).filter(([, flag]) => flag) : [];
    if (names.length === 0)
      throw new InvalidQueryError("An upsert needs its conflict paths, as in { email: true }.");
    const target = names.map(([name]) => fieldOf(membersOf(metadata), name).databaseName);
    const rows = rowsOf(metadata, payloads);
    const changes = await new Writer(this.manager, metadata).upsert(rows, target);
    const ids = idsOf<E>(metadata, rows);
    return { changes, ids, firstId: ids[0] };
  }

  /** Gives the number of rows that it updated, as do the methods below. */
  async updateOneById<E>(
    entity: EntityClass<E>,
    id: IdOf<E>,
    payload: Payload<NoInfer<E>>,
    options: WriteOptions = {},
  ): Promise<number> {
    const metadata = this.metadataOf(entity);
    return await this.update(
      metadata,
      { filter: byId(metadata, id), withDeleted: options.withDeleted },
      payload,
      options,
    );
  }

  async updateMany<E>(
    entity: EntityClass<E>,
    query: Search<NoInfer<E>>,
    payload: Payload<NoInfer<E>>,
    options: WriteOptions = {},
  ): Promise<number> {
    const metadata = this.metadataOf(entity);
    return await this.update(metadata, choiceOf(metadata, query, options), payload, options);
  }

  /** Soft-deletes where the entity has a field for that. */
  async deleteOneById<E>(entity: EntityClass<E>, id: IdOf<E>, options: DeleteOptions = {}): Promise<number> {
    const metadata = this.metadataOf(entity);
    return await this.delete(metadata, { filter: byId(metadata, id) }, options);
  }

  async deleteMany<E>(
    entity: EntityClass<E>,
    query: Search<NoInfer<E>>,
    options: DeleteOptions = {},
  ): Promise<number> {
    const metadata = this.metadataOf(entity);
    return await this.delete(metadata, choiceOf(metadata, query, options), options);
  }

  /** Undoes a soft delete. */
  async restoreOneById<E>(entity: EntityClass<E>, id: IdOf<E>): Promise<number> {
    const metadata = this.metadataOf(entity);
    return await new Writer(this.manager, metadata).restore(byId(metadata, id));
  }

  async restoreMany<E>(
    entity: EntityClass<E>,
    query: Pick<Search<NoInfer<E>>, "$where">,
    options: Pick<WriteOptions, "all"> = {},
  ): Promise<number> {
    checkOptionNames(options, RESTORE_OPTIONS, "a restore");
    const metadata = this.metadataOf(entity);
    const { filter, page } = choiceOf(metadata, query, options);
    if (page) throw new InvalidQueryError("A restore takes only $where.");
    return await new Writer(this.manager, metadata).restore(filter);
  }

  private update(
    metadata: EntityMetadata,
    choice: Choice,
    payload: unknown,
    options: WriteOptions,
  ): Promise<number> {
    checkOptionNames(options, UPDATE_OPTIONS, "an update");
    return new Writer(this.manager, metadata).update(choice, rowOf(metadata, payload));
  }

  private delete(metadata: EntityMetadata, choice: Choice, options: DeleteOptions): Promise<number> {
    checkOptionNames(options, DELETE_OPTIONS, "a delete");
    if (options.softDelete && !metadata.deleteDateColumn) throw new MissingDeleteDateColumnError(metadata);
    return new Writer(this.manager, metadata).delete(
      choice,
      options.hardDelete === true || options.softDelete === false,
    );
  }
}
