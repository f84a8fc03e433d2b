/* oxlint-disable typescript/no-explicit-any -- subscribers are written against TypeORM's loose types */
import type { DataSource } from "../data-source/data-source";
import type { EntityManager } from "../manager/entity-manager";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import type { QueryRunner } from "../transaction/query-runner";

export interface BaseEvent {
  dataSource: DataSource;
  /** The older name of `dataSource`. */
  connection: DataSource;
  /** What runs through it, or through `manager`, is part of the event's transaction. */
  queryRunner: QueryRunner;
  manager: EntityManager;
}

export interface LoadEvent<Entity> extends BaseEvent {
  entity: Entity;
  metadata: EntityMetadata;
}

export interface InsertEvent<Entity> extends BaseEvent {
  entity: Entity;
  /** The primary key as a partial entity, once the row is in. */
  entityId?: ObjectLiteral;
  metadata: EntityMetadata;
}

export interface UpdateEvent<Entity> extends BaseEvent {
  /** The saved entity, or the values given to `update`. */
  entity: ObjectLiteral | undefined;
  metadata: EntityMetadata;
  /** The row as it was. Only `save` reads it. */
  databaseEntity: Entity;
  updatedColumns: ColumnMetadata[];
  updatedRelations: RelationMetadata[];
}

export interface RemoveEvent<Entity> extends BaseEvent {
  /** Missing where rows are picked by criteria. */
  entity?: Entity;
  metadata: EntityMetadata;
  databaseEntity: Entity;
  entityId?: any;
}

export interface SoftRemoveEvent<Entity> extends RemoveEvent<Entity> {}
export interface RecoverEvent<Entity> extends RemoveEvent<Entity> {}

export interface QueryEvent extends BaseEvent {
  query: string;
  parameters?: any[] | ObjectLiteral;
}

export interface BeforeQueryEvent extends QueryEvent {}

export interface AfterQueryEvent extends QueryEvent {
  success: boolean;
  /** In milliseconds. */
  executionTime?: number;
  rawResults?: any;
  error?: any;
}

export interface TransactionStartEvent extends BaseEvent {}
export interface TransactionCommitEvent extends BaseEvent {}
export interface TransactionRollbackEvent extends BaseEvent {}

export interface EntitySubscriberInterface<Entity = any> {
  /** The entity to hear about, subclasses included. Without it, all. */
  listenTo?(): Function | string;
  afterLoad?(entity: Entity, event?: LoadEvent<Entity>): Promise<any> | void;
  beforeInsert?(event: InsertEvent<Entity>): Promise<any> | void;
  afterInsert?(event: InsertEvent<Entity>): Promise<any> | void;
  beforeUpdate?(event: UpdateEvent<Entity>): Promise<any> | void;
  afterUpdate?(event: UpdateEvent<Entity>): Promise<any> | void;
  beforeRemove?(event: RemoveEvent<Entity>): Promise<any> | void;
  afterRemove?(event: RemoveEvent<Entity>): Promise<any> | void;
  beforeSoftRemove?(event: SoftRemoveEvent<Entity>): Promise<any> | void;
  afterSoftRemove?(event: SoftRemoveEvent<Entity>): Promise<any> | void;
  beforeRecover?(event: RecoverEvent<Entity>): Promise<any> | void;
  afterRecover?(event: RecoverEvent<Entity>): Promise<any> | void;
  beforeQuery?(event: BeforeQueryEvent): Promise<any> | void;
  afterQuery?(event: AfterQueryEvent): Promise<any> | void;
  beforeTransactionStart?(event: TransactionStartEvent): Promise<any> | void;
  afterTransactionStart?(event: TransactionStartEvent): Promise<any> | void;
  beforeTransactionCommit?(event: TransactionCommitEvent): Promise<any> | void;
  afterTransactionCommit?(event: TransactionCommitEvent): Promise<any> | void;
  beforeTransactionRollback?(event: TransactionRollbackEvent): Promise<any> | void;
  afterTransactionRollback?(event: TransactionRollbackEvent): Promise<any> | void;
}
