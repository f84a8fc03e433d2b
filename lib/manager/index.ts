export { EntityManager } from "./entity-manager";
export { type QueryOptions, QueryResult } from "./raw-query";
