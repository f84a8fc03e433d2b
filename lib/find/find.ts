import { cached, type Reader, usesCache } from "../cache/cached";
import type { Cells } from "../engine/cells";
import type { Plan } from "../engine/session";
import { EntityNotFoundError, InvalidQueryError } from "../errors/input-errors";
import type { BaseManager } from "../manager/base-manager";
import { EntityMetadata } from "../metadata/entity-metadata";
import type { EntityTarget, ObjectLiteral } from "../metadata/types";
import { type Aggregate, compileAggregate, compileCount, compileEntities, compileExists } from "./compile";
import { OptimisticLockCanNotBeUsedError, PessimisticLockTransactionRequiredError } from "./errors";
import { Reading, type Statement } from "./load";
import { checkVersion } from "./lock";
import type { FindManyInput } from "./options";
import { type Extras, Request } from "./request";

type Work<T> = (reader: Reader, manager: BaseManager) => Promise<T>;

/** Entities, and for each the cell of `Extras.keyColumns`, or an array of cells if there are several. */
export interface Keyed {
  entities: ObjectLiteral[];
  keys: unknown[];
}

/** A stream loads the relations of this many entities at a time. */
const STREAM_BATCH = 1000;

const firstCell = (cells: Cells): unknown => cells.next();

/** One call of a find method. Its own methods never throw: they reject. */
export class Find {
  private where: unknown;

  constructor(
    private readonly manager: BaseManager,
    private readonly target: EntityMetadata | EntityTarget<unknown>,
    private readonly options: FindManyInput | undefined,
    private readonly extras?: Extras,
  ) {
    this.options ??= undefined;
    this.where = options?.where;
  }

  /** A find with no option but `where`. */
  static by(manager: BaseManager, target: EntityTarget<unknown>, where: unknown): Find {
    const find = new Find(manager, target, undefined);
    find.where = where;
    return find;
  }

  async many(): Promise<ObjectLiteral[]> {
    const request = this.request();
    return await this.run(request, (reader, manager) => this.entities(request, false, reader, manager));
  }

  async one(): Promise<ObjectLiteral | null> {
    const request = this.request(true);
    const entities = await this.run(request, (reader, manager) =>
      this.entities(request, true, reader, manager),
    );
    const entity = entities[0] ?? null;
    if (entity && request.version !== undefined) checkVersion(request.metadata, entity, request.version);
    return entity;
  }

  async oneOrFail(): Promise<ObjectLiteral> {
    const entity = await this.one();
    if (entity) return entity;
    throw new EntityNotFoundError(this.target, this.options ?? this.where);
  }

  async manyWithKeys(): Promise<Keyed> {
    const request = this.request();
    const keyed: Keyed = { entities: [], keys: [] };
    await this.run(request, (reader, manager) =>
      this.graph(request, statementOf(request, false), reader, manager, keyed),
    );
    return keyed;
  }

  async manyAndCount(): Promise<[ObjectLiteral[], number]> {
    const request = this.request();
    return await this.run(request, async (reader, manager) => {
      const entities = await this.entities(request, false, reader, manager);
      const { skip, take = Infinity, lock } = request;
      // A page that ends early is the last, and so tells the total.
      const isLast =
        entities.length < take && (entities.length > 0 || skip === 0) && lock?.onLocked !== "skip";
      if (isLast) return [entities, skip + entities.length];
      const plan = planOf(request, "total", () => compileCount(request, false));
      return [entities, (await this.cell(request, plan, reader)) as number];
    });
  }

  count(): Promise<number> {
    return this.scalar("count", (request) => compileCount(request, true)) as Promise<number>;
  }

  async exists(): Promise<boolean> {
    return (await this.scalar("exists", compileExists)) !== undefined;
  }

  aggregate(fn: Aggregate, property: string): Promise<number | null> {
    const compile = (request: Request): Plan => compileAggregate(request, fn, property);
    return this.scalar(`${fn}${JSON.stringify(property)}`, compile) as Promise<number | null>;
  }

  async *stream(): AsyncGenerator<ObjectLiteral, void, undefined> {
    const { manager, options } = this;
    const request = this.request();
    if (options?.cache || options?.transaction) {
      throw new InvalidQueryError(
        'A stream takes neither "cache" nor "transaction". Read it inside transaction().',
      );
    }
    checkLock(request, manager);
    const statement = statementOf(request, false);
    const [session, runner] = [manager.session(), manager.activeRunner()];
    const { metadata } = request;
    const { broadcaster } = manager.dataSource;
    const load = { manager, session, values: request.slots.values, call: options };
    const batches: { reading: Reading; entities: ObjectLiteral[] }[] = [];
    // The entities go to `batches` and not to the chunk, so that each batch is garbage once it is yielded.
    const reader = (cells: Cells): void => {
      let batch = batches.at(-1);
      if (!batch || batch.entities.length === STREAM_BATCH) {
        batches.push((batch = { reading: new Reading(statement, load), entities: [] }));
      }
      batch.entities.push(statement.read(cells, batch.reading));
    };
    for await (const _chunk of session.stream(statement.plan, load.values, reader, options)) {
      for (let batch; (batch = batches.shift());) {
        await batch.reading.complete();
        if (broadcaster.hearsLoad(metadata)) await broadcaster.load(metadata, batch.entities, runner);
        for (const entity of batch.entities) yield entity;
      }
    }
  }

  private request(single = false): Request {
    const { target } = this;
    const metadata = target instanceof EntityMetadata ? target : this.manager.dataSource.getMetadata(target);
    const lock = this.options?.lock;
    if (!single && typeof lock === "object" && lock?.mode === "optimistic")
      throw new OptimisticLockCanNotBeUsedError();
    return new Request(metadata, this.where, this.options, this.extras);
  }

  /** Runs `work` in the transaction and through the cache that the options ask for. */
  private run<T>(request: Request, work: Work<T>): Promise<T> {
    const { manager } = this;
    if (this.options?.transaction) return manager.atomically((inner) => this.runOn(inner, request, work));
    return this.runOn(manager, request, work);
  }

  private runOn<T>(manager: BaseManager, request: Request, work: Work<T>): Promise<T> {
    const { options } = this;
    const { dataSource } = manager;
    checkLock(request, manager);
    // A lock is there to see the row as it is now.
    if (!usesCache(dataSource, options?.cache) || options?.lock) return work(manager.session(), manager);
    return cached(dataSource, manager.session(), options?.cache, options, (reader) => work(reader, manager));
  }

  private entities(
    request: Request,
    single: boolean,
    reader: Reader,
    manager: BaseManager,
  ): Promise<ObjectLiteral[]> {
    const statement = statementOf(request, single);
    if (statement.standalone && !manager.dataSource.broadcaster.hearsLoad(request.metadata)) {
      return reader.read(statement.plan, request.slots.values, statement.read, this.options);
    }
    return this.graph(request, statement, reader, manager);
  }

  private async graph(
    { metadata, slots: { values } }: Request,
    statement: Statement,
    session: Reader,
    manager: BaseManager,
    keyed?: Keyed,
  ): Promise<ObjectLiteral[]> {
    const reading = new Reading(statement, { manager, session, values, call: this.options });
    const entities = await session.read(statement.plan, values, reading.reader(), this.options);
    if (keyed) Object.assign(keyed, { entities, keys: reading.keys });
    await reading.complete();
    const { broadcaster } = manager.dataSource;
    if (broadcaster.hearsLoad(metadata)) await broadcaster.load(metadata, entities, manager.activeRunner());
    return entities;
  }

  private async scalar(kind: string, compile: (request: Request) => Plan): Promise<unknown> {
    const request = this.request();
    const plan = planOf(request, kind, () => compile(request));
    return await this.run(request, (reader) => this.cell(request, plan, reader));
  }

  private async cell({ slots }: Request, plan: Plan, reader: Reader): Promise<unknown> {
    return (await reader.read(plan, slots.values, firstCell, this.options))[0];
  }
}

function statementOf(request: Request, single: boolean): Statement {
  return planOf(request, single ? "one" : "many", () => compileEntities(request, single));
}

function planOf<T>({ metadata, key }: Request, kind: string, compile: () => T): T {
  return metadata.dataSource.planner.remember(kind + key, compile);
}

function checkLock(request: Request, manager: BaseManager): void {
  if (!request.lock) return;
  if (!manager.session().inTransaction) throw new PessimisticLockTransactionRequiredError();
  request.checkLock();
}
