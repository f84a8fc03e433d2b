import type { SelectQueryBuilder } from "../builder/select-query-builder";
import { Find } from "../find/find";
import { IsNull } from "../find/operators";
import type { FindTreeOptions } from "../find/options";
import type { ObjectLiteral } from "../metadata/types";
import { closureColumns, type Kin, keyOf, kinOf, parentRelationOf } from "../tree/read-condition";
import { type Node, NodeReader } from "../tree/read-nodes";
import { Repository } from "./repository";

/** A repository for a `@Tree` entity. The ancestors and the descendants of a node both include the node. */
export class TreeRepository<Entity extends ObjectLiteral> extends Repository<Entity> {
  async findRoots(options?: FindTreeOptions): Promise<Entity[]> {
    return entitiesOf(await this.nodes(options).read(this.isRoot()));
  }

  /** The roots, each with its children filled in. */
  async findTrees(options?: FindTreeOptions): Promise<Entity[]> {
    const reader = this.nodes(options);
    const isWhole = reader.depth === undefined;
    const nodes = await reader.read(isWhole ? undefined : this.isRoot());
    const roots = nodes.filter(({ parentId }) => parentId === null);
    await reader.grow(roots, isWhole ? nodes : undefined);
    return entitiesOf(roots);
  }

  async findDescendants(entity: Entity, options?: FindTreeOptions): Promise<Entity[]> {
    return entitiesOf(await this.nodes(options).read(this.kin("descendants", entity)));
  }

  /** Fills in the children of `entity`, and theirs, and returns it. */
  async findDescendantsTree(entity: Entity, options?: FindTreeOptions): Promise<Entity> {
    const reader = this.nodes(options);
    const isWhole = reader.depth === undefined;
    const descendants = this.kin("descendants", entity);
    const nodes = await reader.read(isWhole ? descendants : this.metadata.getEntityIdMap(entity));
    const tops = this.nodeOf(entity, nodes);
    if (tops.length > 0) await reader.grow(tops, isWhole ? nodes : undefined);
    else reader.cut(entity);
    return entity;
  }

  async countDescendants(entity: Entity): Promise<number> {
    return await Find.by(this.manager, this.target, this.kin("descendants", entity)).count();
  }

  /** `closureTableAlias` names the joined closure table, if the tree has one. */
  createDescendantsQueryBuilder(
    alias: string,
    closureTableAlias: string,
    entity: Entity,
  ): SelectQueryBuilder<Entity> {
    return this.kinQueryBuilder("descendants", alias, closureTableAlias, entity);
  }

  async findAncestors(entity: Entity, options?: FindTreeOptions): Promise<Entity[]> {
    return entitiesOf(await this.nodes(options).read(this.kin("ancestors", entity)));
  }

  /** Fills in the parent of `entity`, and so on up to the root, and returns it. */
  async findAncestorsTree(entity: Entity, options?: FindTreeOptions): Promise<Entity> {
    const reader = this.nodes(options);
    const nodes = await reader.read(this.kin("ancestors", entity));
    for (const start of this.nodeOf(entity, nodes)) reader.climb(start, nodes);
    return entity;
  }

  async countAncestors(entity: Entity): Promise<number> {
    return await Find.by(this.manager, this.target, this.kin("ancestors", entity)).count();
  }

  createAncestorsQueryBuilder(
    alias: string,
    closureTableAlias: string,
    entity: Entity,
  ): SelectQueryBuilder<Entity> {
    return this.kinQueryBuilder("ancestors", alias, closureTableAlias, entity);
  }

  private nodes(options: FindTreeOptions | undefined): NodeReader {
    return new NodeReader(this.manager, this.metadata, options);
  }

  private isRoot(): ObjectLiteral {
    return { [parentRelationOf(this.metadata).propertyPath]: IsNull() };
  }

  private kin(kin: Kin, entity: Entity, alias = this.metadata.name): ObjectLiteral {
    return kinOf(this.metadata, alias, kin, entity);
  }

  /** The caller's object in the place of its freshly read copy. Empty if it has no row. */
  private nodeOf(entity: Entity, nodes: Node[]): Node[] {
    const { metadata } = this;
    const copy = nodes.find((node) => metadata.compareEntities(node.entity, entity));
    return copy ? [{ ...copy, entity }] : [];
  }

  private kinQueryBuilder(
    kin: Kin,
    alias: string,
    closure: string,
    entity: Entity,
  ): SelectQueryBuilder<Entity> {
    const { metadata } = this;
    const query = this.createQueryBuilder(alias);
    if (!metadata.closureJunctionTable) return query.where(this.kin(kin, entity, alias));
    const [near, far] = closureColumns(metadata, kin);
    const key = keyOf(metadata, entity);
    const on = far.map(
      (column) => `${closure}.${column.propertyPath} = ${alias}.${column.referencedColumn!.propertyPath}`,
    );
    const where = near.map((column, index) => `${closure}.${column.propertyPath} = :orm_tree_${index}`);
    return query
      .innerJoin(metadata.closureJunctionTable.target, closure, on.join(" AND "))
      .where(
        where.join(" AND "),
        Object.fromEntries(key.map((value, index) => [`orm_tree_${index}`, value])),
      );
  }
}

function entitiesOf<Entity>(nodes: Node[]): Entity[] {
  return nodes.map(({ entity }) => entity as Entity);
}
