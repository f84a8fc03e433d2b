import { SchemaQueryRunner } from "../schema/schema-query-runner";

/** One connection of a data source, for statements, transactions and schema changes. Release it when done. */
export class QueryRunner extends SchemaQueryRunner {}
