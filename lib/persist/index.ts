export type {
  QueryDeepPartialEntity,
  QueryPartialEntity,
  RemoveOptions,
  ReturningOption,
  SaveOptions,
  UpdateOptions,
  UpsertOptions,
  UpsertType,
} from "./options";
export { DeleteResult, InsertResult, UpdateResult } from "./results";
