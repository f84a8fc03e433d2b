import { BaseQueryRunner } from "../transaction/base-query-runner";
import { applySteps, suspendingForeignKeys } from "./apply";
import type { Catalog, Name, Rename, Schema, SchemaCommand, SchemaPlan, Step } from "./definitions";
import { idOf } from "./desired-schema";
import { type Located, nameOf, sameName } from "./names";
import { SchemaLink } from "./schema-link";
import { remember, SqlInMemory, stepOf } from "./sql-in-memory";
import type { Table } from "./table";
import { Translator } from "./translator";
import type { View } from "./view";

/** What changes made in SQL memory would have done to the database. */
interface Pretence extends Schema {
  /** These are no longer what the database says. */
  touched: Name[];
}

function outside<T extends { id: Name }>(list: T[], names: Name[]): T[] {
  return list.filter(({ id }) => !names.some((name) => sameName(name, id)));
}

/** The part of a query runner that reads the schema, manages databases and keeps the SQL memory. */
export abstract class CatalogQueryRunner extends BaseQueryRunner {
  // Runners are made for every transaction, so nothing here is built before it is used.
  #link: SchemaLink | undefined;
  #memory: SqlInMemory | undefined;
  #pretence: Pretence | undefined;

  protected get link(): SchemaLink {
    return (this.#link ??= new SchemaLink(this));
  }

  protected get translator(): Translator {
    return new Translator(this.dataSource);
  }

  async getTable(path: string): Promise<Table | undefined> {
    return (await this.getTables([path]))[0];
  }

  /** Without paths, every table in the data source's schema or database. */
  async getTables(paths?: string[]): Promise<Table[]> {
    const catalog = await this.inspect(paths?.map((path) => nameOf(this.dataSource, path)));
    return catalog.tables.map((table) => this.translator.toTable(table, catalog));
  }

  async getView(path: string): Promise<View | undefined> {
    return (await this.getViews([path]))[0];
  }

  async getViews(paths?: string[]): Promise<View[]> {
    const { views } = await this.inspect(paths?.map((path) => nameOf(this.dataSource, path)));
    return views.map((view) => this.translator.toView(view));
  }

  async hasTable(table: Table | string): Promise<boolean> {
    return (
      (await this.link.consult<Name[]>("survey", { names: [nameOf(this.dataSource, table)] })).length > 0
    );
  }

  async hasColumn(table: Table | string, columnName: string): Promise<boolean> {
    const { tables } = await this.link.inspect([nameOf(this.dataSource, table)]);
    return tables.some(({ columns }) => columns.some(({ name }) => name === columnName));
  }

  getDatabases(): Promise<string[]> {
    return this.link.values({ kind: "databases" });
  }

  /** A connection sees only the schemas of its own database, so any other has none. */
  async getSchemas(database?: string): Promise<string[]> {
    return database && database !== this.dataSource.server.database
      ? []
      : this.link.values({ kind: "schemas" });
  }

  async hasDatabase(database: string): Promise<boolean> {
    return (await this.getDatabases()).includes(database);
  }

  async hasSchema(schema: string): Promise<boolean> {
    return (await this.getSchemas()).includes(schema);
  }

  async getCurrentDatabase(): Promise<string | undefined> {
    return this.link.traits.singleWriter
      ? undefined
      : (await this.link.values({ kind: "currentDatabase" }))[0];
  }

  async getCurrentSchema(): Promise<string | undefined> {
    return (await this.link.values({ kind: "currentSchema" }))[0];
  }

  async createDatabase(name: string, ifNotExists = false): Promise<void> {
    if (ifNotExists && (await this.hasDatabase(name))) return;
    await this.command(
      { kind: "createDatabase", name, lenient: ifNotExists },
      { kind: "dropDatabase", name, lenient: false },
    );
  }

  dropDatabase(name: string, ifExists = false): Promise<void> {
    return this.command(
      { kind: "dropDatabase", name, lenient: ifExists },
      { kind: "createDatabase", name, lenient: false },
    );
  }

  createSchema(path: string, ifNotExists = false): Promise<void> {
    const name = path.slice(path.indexOf(".") + 1);
    return this.command(
      { kind: "createSchema", name, lenient: ifNotExists },
      { kind: "dropSchema", name, lenient: false, cascade: true },
    );
  }

  dropSchema(path: string, ifExists = false, cascade = false): Promise<void> {
    const name = path.slice(path.indexOf(".") + 1);
    return this.command(
      { kind: "dropSchema", name, lenient: ifExists, cascade },
      { kind: "createSchema", name, lenient: false },
    );
  }

  /** Removes all rows. `cascade` also empties the tables that refer to this one, on PostgreSQL. */
  async clearTable(path: string, options?: { cascade?: boolean }): Promise<void> {
    await this.link.run({
      kind: "truncate",
      table: nameOf(this.dataSource, path),
      cascade: options?.cascade ?? false,
    });
  }

  /** Drops every table, view and enum type: of one MySQL database, or wherever the data source keeps tables. */
  async clearDatabase(database?: string): Promise<void> {
    const { link, dataSource } = this;
    const places =
      database && link.traits.namespace === "database"
        ? [nameOf(dataSource, { name: "*", database })]
        : [nameOf(dataSource, "*"), ...dataSource.entityMetadatas.map(idOf)];
    const steps = await link.consult<Step[]>("clear", {
      namespaces: places.map(({ namespace }) => namespace ?? null),
    });
    if (steps.length > 0) await suspendingForeignKeys(link, () => applySteps(link, steps));
  }

  /** On SQLite, switches foreign keys off so that tables can be rebuilt. Call it before the transaction starts. */
  async beforeMigration(): Promise<void> {
    if (this.link.traits.singleWriter) await this.link.run({ kind: "enforceForeignKeys", on: false });
  }

  async afterMigration(): Promise<void> {
    if (this.link.traits.singleWriter) await this.link.run({ kind: "enforceForeignKeys", on: true });
  }

  /** From now on schema methods only record their SQL. Later ones see the tables as earlier ones would leave them. */
  enableSqlMemory(): void {
    this.clearSqlMemory();
    this.#pretence = { tables: [], views: [], touched: [] };
  }

  disableSqlMemory(): void {
    this.clearSqlMemory();
    this.#pretence = undefined;
  }

  clearSqlMemory(): void {
    this.#memory = undefined;
  }

  /** The SQL of every schema method called since the memory was last cleared, whether it ran or not. */
  getMemorySql(): SqlInMemory {
    return (this.#memory ??= new SqlInMemory());
  }

  executeMemoryUpSql(): Promise<void> {
    return applySteps(this.link, this.getMemorySql().upQueries.map(stepOf));
  }

  executeMemoryDownSql(): Promise<void> {
    return applySteps(this.link, this.getMemorySql().downQueries.toReversed().map(stepOf));
  }

  /** Always read afresh, as plain SQL may have changed a table since the last call. */
  protected async inspect(names: Name[] | undefined): Promise<Catalog> {
    const catalog = await this.link.inspect(names);
    const pretence = this.#pretence;
    if (!pretence) return catalog;
    const merged = <T extends { id: Name }>(real: T[], pretended: T[]): T[] => [
      ...outside(real, pretence.touched),
      ...pretended.filter(({ id }) => names?.some((name) => sameName(name, id)) ?? true),
    ];
    return {
      ...catalog,
      tables: merged(catalog.tables, pretence.tables),
      views: merged(catalog.views, pretence.views),
    };
  }

  protected inspectOne(target: Located): Promise<Catalog> {
    return this.inspect([nameOf(this.dataSource, target)]);
  }

  /** Turns `from` into `to`, and returns `to` under its new names. */
  protected async transform(from: Catalog, to: Schema, renames: Rename[] = []): Promise<Schema> {
    const pretence = this.#pretence;
    const names = [from, to].flatMap(({ tables, views }) => [...tables, ...views]).map(({ id }) => id);
    // Pretended tables may hold enum types that the database does not know yet.
    const bystanders = outside(pretence?.tables ?? [], names);
    const plan = await this.link.consult<SchemaPlan & { result: Schema }>("alter", {
      from,
      to,
      renames,
      bystanders,
    });
    await this.carryOut(plan);
    if (pretence) {
      pretence.touched.push(...names);
      pretence.tables = [...bystanders, ...plan.result.tables];
      pretence.views = [...outside(pretence.views, names), ...plan.result.views];
    }
    return plan.result;
  }

  private async command(up: SchemaCommand, down: SchemaCommand): Promise<void> {
    const steps = (command: SchemaCommand): Step[] =>
      this.link.sql(command).map((query) => ({ query, standalone: true }));
    await this.carryOut({ up: steps(up), down: steps(down) });
  }

  private async carryOut(plan: SchemaPlan): Promise<void> {
    if (!this.#pretence) await applySteps(this.link, plan.up);
    remember(this.getMemorySql(), plan);
  }
}
