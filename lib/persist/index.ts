export {
  CannotDetermineEntityError,
  InsertValuesMissingError,
  MissingDeleteDateColumnError,
  MustBeEntityError,
  NestedSetMultipleRootError,
  OptimisticLockError,
  PrimaryKeyNotFoundError,
  PrimaryKeyNotFoundError as SubjectWithoutIdentifierError,
  ReturningStatementNotSupportedError,
  UpdateValuesMissingError,
} from "./errors";
export type {
  BatchResult,
  QueryDeepPartialEntity,
  QueryPartialEntity,
  RemoveOptions,
  ReturningOption,
  SaveOptions,
  UpdateManyOptions,
  UpdateOptions,
  UpsertOptions,
  UpsertType,
} from "./options";
export { DeleteResult, InsertResult, UpdateResult } from "./results";
