export { EqualOperator, FindOperator, type FindOperatorType } from "./find-operator";
export * from "./errors";
export * from "./operators";
export { LockMode } from "./options";
export type {
  CursorOptions,
  CursorPage,
  FindManyInput,
  FindManyOptions,
  FindOneInput,
  FindOneOptions,
  FindOptionsOrder,
  FindOptionsOrderProperty,
  FindOptionsOrderValue,
  FindOptionsRelationByString,
  FindOptionsRelations,
  FindOptionsRelationsProperty,
  FindOptionsSelect,
  FindOptionsSelectByString,
  FindOptionsSelectProperty,
  FindTreeOptions,
  Page,
  PageOptions,
} from "./options";
export type { FindOptionsWhere, FindOptionsWhereProperty, OperatorObject } from "./where-types";
