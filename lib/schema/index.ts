export { DestructiveChangeError, SchemaError } from "./errors";
export type { BuildOptions, SchemaBuilder } from "./schema-builder";
export { Query, SqlInMemory } from "./sql-in-memory";
export { Table, type TableOptions } from "./table";
export { TableColumn, type TableColumnOptions } from "./table-column";
export {
  TableCheck,
  type TableCheckOptions,
  TableExclusion,
  type TableExclusionOptions,
  TableForeignKey,
  type TableForeignKeyOptions,
  TableIndex,
  type TableIndexOptions,
  TableUnique,
  type TableUniqueOptions,
} from "./table-constraints";
export { View, type ViewOptions } from "./view";
