import type { DataSource } from "./data-source";

/** The initialized data sources, among which `@Transactional` looks for its own. */
export const openDataSources = new Set<DataSource>();
