export {
  DeleteWithoutConditionsError,
  EntityMetadataNotFoundError,
  EntityNotFoundError,
  EntityPropertyNotFoundError,
  InvalidConfigError,
  InvalidQueryError,
  InvalidValueError,
  UnsupportedFeatureError,
} from "./input-errors";
export { OrmError, OrmError as TypeORMError, OrmErrorCode } from "./orm-error";
export {
  DatabaseConnectionFailedError,
  type QueryErrorKind,
  QueryFailedError,
  QueryTimeoutError,
} from "./query-errors";
export {
  CannotConnectAlreadyConnectedError,
  CannotExecuteNotConnectedError,
  MissingDriverError,
  NoNeedToReleaseEntityManagerError,
  QueryRunnerAlreadyReleasedError,
  TransactionError,
  TransactionNotStartedError,
} from "./state-errors";
