import { DataSource, EntitySchema, type EntitySchemaOptions } from "ironloom";
import type { TestDatabase } from "../support";

export type TableShape = Omit<EntitySchemaOptions<Record<string, unknown>>, "columns"> & {
  columns?: Columns;
};
/** The options of an entity schema, or a decorated class. */
export type Shape = TableShape | Function;
export type Columns = NonNullable<EntitySchemaOptions<Record<string, unknown>>["columns"]>;
export type Row = Record<string, unknown>;

/** A table with an integer key named `id`, and these columns. */
export function table(name: string, columns: Columns = {}, rest: Partial<TableShape> = {}): TableShape {
  return { name, columns: { id: { type: Number, primary: true }, ...columns }, ...rest };
}

/** Takes one database through versions of its entities, with a data source for each that is closed again. */
export class Workshop {
  constructor(private readonly db: TestDatabase) {}

  async use<T>(
    shapes: Shape[],
    work: (dataSource: DataSource) => Promise<T>,
    extra: object = {},
  ): Promise<T> {
    const entities = shapes.map((shape) =>
      typeof shape === "function" ? shape : new EntitySchema(shape as EntitySchemaOptions<Row>),
    );
    const dataSource = await new DataSource(this.db.options({ entities, ...extra })).initialize();
    try {
      return await work(dataSource);
    } finally {
      await dataSource.destroy();
    }
  }

  /** Synchronizes, and fails unless the next diff is empty. */
  sync(shapes: Shape[], extra: object = {}): Promise<void> {
    const work = async (dataSource: DataSource): Promise<void> => {
      await dataSource.synchronize();
      const left = await pendingSql(dataSource);
      if (left.length > 0) throw new Error(`The schema did not converge:\n${left.join("\n")}`);
    };
    return this.use(shapes, work, extra);
  }

  /** Drops everything, creates the tables, and runs the statements. */
  async start(shapes: Shape[], ...statements: string[]): Promise<void> {
    await this.use(shapes, (dataSource) => dataSource.synchronize(true));
    for (const statement of statements) await this.db.outside(statement);
  }

  pending(shapes: Shape[], extra: object = {}): Promise<string[]> {
    return this.use(shapes, pendingSql, extra);
  }

  /** One column of a table, in the order of its ids. */
  async values(name: string, column: string): Promise<unknown[]> {
    const rows = await this.db.outside(`SELECT ${column} AS value FROM ${name} ORDER BY id`);
    return rows.map((row) => row.value);
  }
}

export async function pendingSql(dataSource: DataSource): Promise<string[]> {
  const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
  return upQueries.map(({ query }) => query);
}
