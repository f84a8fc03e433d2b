import { applySteps } from "../schema/apply";
import type { Name, SchemaPlan, Step } from "../schema/definitions";
import { nameIn } from "../schema/names";
import type { SchemaLink } from "../schema/schema-link";
import { Translator } from "../schema/translator";
import { Migration } from "./migration";

/** The migrations table, as TypeORM keeps it. */
export class History {
  private readonly table: Name;

  constructor(private readonly link: SchemaLink) {
    const { dataSource } = link;
    this.table = nameIn(dataSource, undefined, dataSource.options.migrationsTableName ?? "migrations");
  }

  private async exists(): Promise<boolean> {
    return (await this.link.consult<Name[]>("survey", { names: [this.table] })).length > 0;
  }

  /** Makes the table, and the metadata table that generated migrations write to. */
  async prepare(): Promise<void> {
    const { link } = this;
    const from = await link.inspect([this.table]);
    if (from.tables.length === 0) {
      const columns = [
        {
          name: "id",
          type: "integer",
          isPrimary: true,
          isGenerated: true,
          generationStrategy: "increment" as const,
        },
        { name: "timestamp", type: "bigint" },
        { name: "name", type: "varchar" },
      ];
      const table = new Translator(link.dataSource).table({ name: this.table.name, columns }, this.table);
      await applySteps(link, (await link.consult<SchemaPlan>("alter", { from, to: { tables: [table] } })).up);
    }
    const isNeeded = link.dataSource.entityMetadatas.some(
      ({ tableType, columns }) => tableType === "view" || columns.some((column) => column.asExpression),
    );
    if (isNeeded) await link.execute(await link.consult<Step[]>("ledger", {}));
  }

  /** Newest first. Reading creates nothing. */
  async read(): Promise<Migration[]> {
    if (!(await this.exists())) return [];
    const rows = await this.link.run({ kind: "history", table: this.table });
    return rows.map(({ id, timestamp, name }) => new Migration(Number(id), Number(timestamp), name ?? ""));
  }

  async record({ timestamp, name }: Migration): Promise<void> {
    await this.link.run({ kind: "record", table: this.table }, [timestamp, name]);
  }

  async forget({ timestamp, name }: Migration): Promise<void> {
    await this.link.run({ kind: "forget", table: this.table }, [timestamp, name]);
  }
}
