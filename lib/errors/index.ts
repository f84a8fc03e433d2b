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
