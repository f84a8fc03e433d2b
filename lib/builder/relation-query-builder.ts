/* oxlint-disable typescript/no-explicit-any -- an entity may be given as itself or as its id */
import { EntityPropertyNotFoundError, InvalidQueryError, InvalidValueError } from "../errors/input-errors";
import { loadRelation } from "../find/load-relation";
import type { BaseManager } from "../manager/base-manager";
import type { RelationMetadata } from "../metadata/relation-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { QueryBuilder } from "./query-builder";
import { RelationWriter } from "./relation-writer";

/** Changes or loads one relation without loading its owners. Entities are given as objects or as ids. */
export class RelationQueryBuilder<Entity extends ObjectLiteral> extends QueryBuilder<Entity> {
  readonly "@instanceof": symbol = Symbol.for("RelationQueryBuilder");
  /** @internal */
  propertyPath = "";
  private owners: readonly unknown[] | undefined;

  /** The entity, or entities, whose relation it is. */
  of(owners: any): this {
    this.owners = owners === undefined || owners === null ? undefined : listOf(owners);
    return this;
  }

  /** For a to-one relation. Null unsets it. */
  async set(value: any): Promise<void> {
    const relation = this.require("set", false);
    if (value === undefined)
      throw new InvalidValueError(`${relation.label} is set to an entity, an id or null, not undefined.`);
    await this.write(relation, (writer) => writer.set(value));
  }

  /** For a to-many relation. */
  add(value: any): Promise<void> {
    return this.addAndRemove(value, []);
  }

  /** For a to-many relation. The entities themselves stay. */
  remove(value: any): Promise<void> {
    return this.addAndRemove([], value);
  }

  /** Removes and then adds, all or nothing. */
  async addAndRemove(added: any, removed: any): Promise<void> {
    const relation = this.require("add or remove", true);
    await this.write(relation, (writer) => writer.change(listOf(added), listOf(removed)));
  }

  async loadOne<T = any>(): Promise<T | undefined> {
    return (await this.loadMany<T>())[0];
  }

  async loadMany<T = any>(): Promise<T[]> {
    const relation = this.require("load");
    return this.run((manager) => loadRelation(manager, relation, this.owners)) as Promise<T[]>;
  }

  async execute(): Promise<never> {
    return this.render();
  }

  protected override isComplete(): boolean {
    return false;
  }

  protected render(): never {
    throw new InvalidQueryError(
      "A relation builder has no statement of its own: call set, add, remove or a load method.",
    );
  }

  private write(relation: RelationMetadata, work: (writer: RelationWriter) => Promise<void>): Promise<void> {
    const { callListeners } = this.expressionMap;
    return this.run((manager: BaseManager) =>
      work(new RelationWriter(manager, relation, this.owners!, callListeners)),
    );
  }

  private require(action: string, toMany?: boolean): RelationMetadata {
    const { metadata } = this.expressionMap.requireMainAlias();
    const relation = metadata.findRelationWithPropertyPath(this.propertyPath);
    if (!relation) throw new EntityPropertyNotFoundError(this.propertyPath, metadata);
    if (!this.owners)
      throw new InvalidQueryError(`Cannot ${action} ${relation.label}: name its owner with of().`);
    if (toMany !== undefined && relation.isToMany !== toMany) {
      const instead = toMany ? "set()" : "add() and remove()";
      throw new InvalidQueryError(
        `Cannot ${action} ${relation.label}, which is ${relation.relationType}. Use ${instead}.`,
      );
    }
    return relation;
  }
}

function listOf(given: unknown): readonly unknown[] {
  return Array.isArray(given) ? given : [given];
}
