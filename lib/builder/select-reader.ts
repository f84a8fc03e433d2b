import type { DataSource } from "../data-source/data-source";
import type { Cells } from "../engine/cells";
import type { CallOptions, Plan, Session } from "../engine/session";
import { cached, type Reader } from "../cache/cached";
import { PessimisticLockTransactionRequiredError } from "../find/errors";
import type { CacheRequest } from "../find/options";
import { relationIdLoader } from "../find/relation-ids";
import type { Hydration, Pending } from "../hydrate/layout";
import type { BaseManager } from "../manager/base-manager";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import type { Select } from "../query/form";
import { Composer } from "./composer";
import { type Draft, draftOf } from "./draft";
import { type EntityPlan, type EntityRequest, planEntities } from "./entity-plan";
import type { QueryExpressionMap } from "./expression-map";
import { startGraph } from "./graph";
import type { Selection } from "./selection";
import { countSelect, existsSelect, firstOnly, rawSelect, selectionsOf } from "./statements";

export interface Loaded {
  entities: ObjectLiteral[];
  raw: ObjectLiteral[];
}

const SELECTS = {
  rows: rawSelect,
  row: (selections) => firstOnly(rawSelect(selections)),
  count: countSelect,
  exists: existsSelect,
} satisfies Record<string, (selections: Selection[]) => Select>;

/** Runs a select builder as it stood when this was made. */
export class SelectReader {
  private readonly dataSource: DataSource;
  private readonly draft: Draft;
  private readonly values: unknown[];
  private readonly options: CallOptions | undefined;

  constructor(private readonly map: QueryExpressionMap) {
    const composer = new Composer(map);
    this.dataSource = map.dataSource;
    this.draft = draftOf(composer);
    this.values = composer.slots.values;
    this.options = map.callOptions;
  }

  rows(manager: BaseManager, kind: keyof typeof SELECTS, cacheSuffix = ""): Promise<ObjectLiteral[]> {
    const plan = this.plan(kind);
    return this.reading(manager, cacheSuffix, (reader) =>
      reader.read<ObjectLiteral>(plan, this.values, undefined, this.options),
    );
  }

  stream(manager: BaseManager): AsyncGenerator<ObjectLiteral[], void, undefined> {
    return this.sessionOf(manager).stream(this.plan("rows"), this.values, undefined, this.options);
  }

  async entities(manager: BaseManager, wanted: Omit<EntityRequest, "draft" | "ids">): Promise<Loaded> {
    const { dataSource, map } = this;
    const attributes = map.relationIdAttributes;
    const request: EntityRequest = { draft: this.draft, ...wanted };
    if (attributes.length > 0) {
      request.ids = attributes.map(({ parentAlias, relation }) => [parentAlias, relation.propertyPath]);
    }
    const plan = dataSource.planner.remember(`entities ${JSON.stringify(request)}`, () =>
      planEntities(dataSource, request),
    );
    const { withDeleted } = this.draft.body;
    const call: Hydration = {
      runner: manager.queryRunner,
      pending: plan.tasks.map((): Pending => ({ owners: [], keys: [] })),
    };

    const loaded = await this.reading(manager, "", async (session) => {
      const result = await this.read(session, plan, call);
      const load = { manager, session, call: this.options };
      for (const [index, task] of plan.tasks.entries()) {
        const { owners, keys } = call.pending[index]!;
        if (typeof task === "number") {
          const { relation, mapTo, disableMixedMap, alias, queryBuilderFactory: factory } = attributes[task]!;
          const loader = relationIdLoader({
            relation,
            path: mapTo.split("."),
            disableMixedMap,
            alias,
            factory,
            withDeleted,
          });
          await loader.load(load, owners, keys);
        } else if ("filtered" in task) {
          const empty = owners.filter((owner) => !task.filtered.getEntityValue(owner));
          for (const owner of empty) markPartial(owner, task.filtered);
        } else {
          await task.load(load, owners, keys);
        }
      }
      return result;
    });

    const metadata = (map.operands[0]?.[0] ?? map).mainAlias?.entity;
    if (metadata && map.callListeners && !wanted.plain && dataSource.broadcaster.hearsLoad(metadata)) {
      await dataSource.broadcaster.load(metadata, loaded.entities, manager.activeRunner());
    }
    return loaded;
  }

  private async read(
    session: Reader,
    { plan, width, keys, hidden, flat, graph }: EntityPlan,
    call: Hydration,
  ): Promise<Loaded> {
    const { values, options } = this;
    const group = graph && startGraph(graph);
    const row: unknown[] = [];
    const readRow = (cells: Cells): ObjectLiteral | undefined => {
      if (flat) return flat(cells, call);
      for (let at = 0; at < width; at++) row[at] = cells.next();
      return void group?.add(row, call);
    };
    const entitiesOf = (results: (ObjectLiteral | undefined)[]): ObjectLiteral[] =>
      flat ? (results as ObjectLiteral[]) : (group?.finish() ?? []);

    if (!keys) return { entities: entitiesOf(await session.read(plan, values, readRow, options)), raw: [] };
    const rows = await session.read<ObjectLiteral>(plan, values, undefined, options);
    return {
      entities: entitiesOf(rows.map((named) => readRow(cellsOf(named, keys)))),
      raw: hidden.length === 0 ? rows : without(rows, hidden),
    };
  }

  private plan(kind: keyof typeof SELECTS): Plan {
    const { dataSource, draft } = this;
    return dataSource.planner.remember(`${kind} ${JSON.stringify(draft)}`, () =>
      dataSource.planner.plan({ select: SELECTS[kind](selectionsOf(dataSource, draft)) }),
    );
  }

  private reading<T>(manager: BaseManager, suffix: string, work: (reader: Reader) => Promise<T>): Promise<T> {
    const { cache, cacheId, cacheDuration: milliseconds } = this.map;
    let request: CacheRequest | undefined = cache && (milliseconds ?? true);
    if (cache && cacheId !== undefined) {
      request = { id: typeof cacheId === "string" ? cacheId + suffix : [cacheId, suffix], milliseconds };
    }
    return cached(this.dataSource, this.sessionOf(manager), request, this.options, work);
  }

  private sessionOf(manager: BaseManager): Session {
    const session = manager.session();
    if (this.draft.body.lock && !session.inTransaction) throw new PessimisticLockTransactionRequiredError();
    return session;
  }
}

function cellsOf(row: ObjectLiteral, keys: readonly string[]): Cells {
  let at = 0;
  return { next: (): unknown => row[keys[at++]!] } as Cells;
}

function without(rows: ObjectLiteral[], hidden: readonly string[]): ObjectLiteral[] {
  const kept = Object.keys(rows[0] ?? {}).filter((key) => !hidden.includes(key));
  return rows.map((row) => Object.fromEntries(kept.map((key) => [key, row[key]])));
}
