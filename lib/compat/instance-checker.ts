import { Brackets, NotBrackets } from "../builder/brackets";
import {
  DeleteQueryBuilder,
  SoftDeleteQueryBuilder,
  UpdateQueryBuilder,
} from "../builder/change-query-builders";
import { InsertQueryBuilder } from "../builder/insert-query-builder";
import { RelationQueryBuilder } from "../builder/relation-query-builder";
import { SelectQueryBuilder } from "../builder/select-query-builder";
import { DataSource } from "../data-source/data-source";
import { EqualOperator, type FindOperator, isOperator } from "../find/find-operator";
import { ColumnMetadata } from "../metadata/column-metadata";
import { EntityMetadata } from "../metadata/entity-metadata";
import { isEntitySchema } from "../metadata/entity-schema";
import { Table } from "../schema/table";
import { TableColumn } from "../schema/table-column";
import {
  TableCheck,
  TableExclusion,
  TableForeignKey,
  TableIndex,
  TableUnique,
} from "../schema/table-constraints";
import { View } from "../schema/view";

function is<T>(type: abstract new (...args: any[]) => T): (value: unknown) => value is T {
  return (value): value is T => value instanceof type;
}

/** TypeORM's type guards, for the classes that Ironloom has. */
export const InstanceChecker = {
  isBrackets: is(Brackets),
  isColumnMetadata: is(ColumnMetadata),
  isDataSource: is(DataSource),
  isDeleteQueryBuilder: is(DeleteQueryBuilder<any>),
  isEntityMetadata: is(EntityMetadata),
  isEntitySchema,
  isEqualOperator: is(EqualOperator<any>),
  isFindOperator: (value: unknown): value is FindOperator<any> => isOperator(value),
  isInsertQueryBuilder: is(InsertQueryBuilder<any>),
  isNotBrackets: is(NotBrackets),
  isRelationQueryBuilder: is(RelationQueryBuilder<any>),
  isSelectQueryBuilder: is(SelectQueryBuilder<any>),
  isSoftDeleteQueryBuilder: is(SoftDeleteQueryBuilder<any>),
  isTable: is(Table),
  isTableCheck: is(TableCheck),
  isTableColumn: is(TableColumn),
  isTableExclusion: is(TableExclusion),
  isTableForeignKey: is(TableForeignKey),
  isTableIndex: is(TableIndex),
  isTableUnique: is(TableUnique),
  isUpdateQueryBuilder: is(UpdateQueryBuilder<any>),
  isView: is(View),
};
