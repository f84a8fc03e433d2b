/** The tables that no class declares: those of many-to-many relations, and closure tables. */
import { abbreviate } from "../../naming/case";
import type { JoinTableMetadataArgs, TableMetadataArgs } from "../args";
import type { ColumnMetadata } from "../column-metadata";
import { ForeignKeyMetadata, IndexMetadata } from "../constraint-metadata";
import { EntityMetadata } from "../entity-metadata";
import type { ColumnOptions, ForeignKeyOptions, JoinColumnOptions } from "../options";
import type { RelationMetadata } from "../relation-metadata";
import { addHiddenColumn, type Draft, likeKey } from "./draft";
import { nameTable } from "./members";
import { referencedKeys } from "./relations";

function startTable(
  owner: EntityMetadata,
  name: string,
  table: Omit<TableMetadataArgs, "target">,
): EntityMetadata {
  const junction = new EntityMetadata(owner.dataSource, {
    ...table,
    target: "",
    name,
    database: table.database ?? owner.database,
    schema: table.schema ?? owner.schema,
  });
  nameTable(junction, name);
  junction.name = junction.tableName;
  junction.target = junction.tableName;
  junction.isTenantExempt = owner.isTenantExempt;
  return junction;
}

/** A link between two rows of a tenant is that tenant's too. */
function addTenantOf(junction: EntityMetadata, ...ends: EntityMetadata[]): void {
  const tenant = ends.flatMap((end) => end.columns).find((column) => column.isTenant);
  if (!tenant) return;
  const name = tenant.databaseName;
  const options = { ...likeKey(tenant), name };
  const column = junction.findColumnWithDatabaseName(name) ?? addHiddenColumn(junction, name, options);
  column.isTenant = true;
}

function addKeyColumn(
  junction: EntityMetadata,
  name: string,
  key: ColumnMetadata,
  own: ColumnOptions,
): ColumnMetadata {
  const options = { ...likeKey(key), comment: undefined, primary: true, ...own };
  const column = addHiddenColumn(junction, name, options);
  column.referencedColumn = key;
  return column;
}

/** Indexes one side's columns, and gives the foreign key that ties them to `entity`. */
function tie(
  columns: ColumnMetadata[],
  entity: EntityMetadata,
  options: ForeignKeyOptions,
): ForeignKeyMetadata {
  const junction = columns[0]!.entityMetadata;
  junction.indices.push(new IndexMetadata({ entityMetadata: junction, columns }));
  const keys = columns.map((column) => column.referencedColumn!);
  return new ForeignKeyMetadata({
    ...options,
    entityMetadata: junction,
    columns,
    referencedEntityMetadata: entity,
    referencedColumns: keys,
  });
}

function declaredJoinTable(
  { declarations }: Draft,
  relation: RelationMetadata,
): JoinTableMetadataArgs | undefined {
  const { target, propertyName, args } = relation;
  const short = args.options.joinTable;
  if (!short)
    return declarations.of("joinTables", [target]).find((table) => table.propertyName === propertyName);
  const [joinColumns, inverseJoinColumns] = [
    [{ name: short.joinColumn }],
    [{ name: short.inverseJoinColumn }],
  ];
  return { target, propertyName, name: short.name, joinColumns, inverseJoinColumns };
}

/** Makes the junction if `relation` is the side that declares it. */
export function addJunction(draft: Draft, relation: RelationMetadata): EntityMetadata | undefined {
  const declared = declaredJoinTable(draft, relation);
  if (!declared) return undefined;
  const { entityMetadata: owner, inverseEntityMetadata: other, inverseRelation: inverse } = relation;
  const { namingStrategy: naming } = owner.dataSource;
  const [ownerTable, otherTable] = [owner.tableNameWithoutPrefix, other.tableNameWithoutPrefix];
  const name =
    declared.name ??
    naming.joinTableName(ownerTable, otherTable, relation.propertyPath, inverse?.propertyName ?? "");
  const { database, schema, synchronize } = declared;
  const wanted = naming.tableName("", name);
  const fitted = wanted.length > owner.types.longestName ? abbreviate(wanted) : wanted;
  const junction = startTable(owner, fitted, { type: "junction", database, schema, synchronize });

  const near = referencedKeys(relation, owner, declared.joinColumns).map(([key, given]) => ({
    key,
    given,
    name: given?.name ?? naming.joinTableColumnName(ownerTable, key.propertyName, key.databaseName),
  }));
  const far = referencedKeys(relation, other, declared.inverseJoinColumns).map(([key, given]) => ({
    key,
    given,
    name: given?.name ?? naming.joinTableInverseColumnName(otherTable, key.propertyName, key.databaseName),
  }));
  const addSide = (side: typeof near, opposite: typeof near, index: number): ColumnMetadata[] =>
    side.map(({ key, name: plain }) => {
      const clashes = opposite.some((column) => column.name === plain);
      const unique = clashes ? naming.joinTableColumnDuplicationPrefix(plain, index) : plain;
      const column = addKeyColumn(junction, unique, key, { name: unique });
      column.relationMetadata = relation;
      return column;
    });
  relation.joinColumns = junction.ownerColumns = addSide(near, far, 1);
  relation.inverseJoinColumns = junction.inverseColumns = addSide(far, near, 2);
  addTenantOf(junction, owner, other);

  const keys = [
    tie(junction.ownerColumns, owner, keyOptions(relation, relation, near[0]!.given)),
    tie(junction.inverseColumns, other, keyOptions(relation, inverse, far[0]!.given)),
  ];
  if (relation.createForeignKeyConstraints) relation.foreignKeys = junction.foreignKeys = keys;
  relation.isOwning = true;
  relation.junctionEntityMetadata = junction;
  return junction;
}

function keyOptions(
  owner: RelationMetadata,
  side: RelationMetadata | undefined,
  first: JoinColumnOptions | undefined,
): ForeignKeyOptions {
  const { onDelete = "CASCADE", onUpdate = "CASCADE" } = side ?? {};
  return {
    name: first?.foreignKeyConstraintName,
    onDelete,
    onUpdate,
    deferrable: (side ?? owner).deferrable,
  };
}

export function addClosureTable(entity: EntityMetadata): EntityMetadata {
  const { closureTableName, closureTableSchema, ancestorColumnName, descendantColumnName } =
    entity.treeOptions ?? {};
  const name = entity.dataSource.namingStrategy.closureJunctionTableName(
    closureTableName ?? entity.tableNameWithoutPrefix,
  );
  const table = {
    type: "closure-junction",
    schema: closureTableSchema,
    synchronize: entity.synchronize,
  } as const;
  const closure = startTable(entity, name, table);
  const addSide = (side: "ancestor" | "descendant", nameOf: typeof ancestorColumnName): ColumnMetadata[] => {
    const columns = entity.columns
      .filter((column) => column.isPrimary)
      .map((key) =>
        addKeyColumn(closure, nameOf?.(key) ?? `${key.propertyName}_${side}`, key, { length: key.length }),
      );
    for (const column of columns) column.closureType = side;
    closure.foreignKeys.push(tie(columns, entity, { onDelete: "CASCADE" }));
    return columns;
  };
  closure.ancestorColumns = addSide("ancestor", ancestorColumnName);
  closure.descendantColumns = addSide("descendant", descendantColumnName);
  if (entity.columns.some((column) => column.isTreeLevel)) {
    addHiddenColumn(closure, "level", { type: entity.types.counter });
  }
  addTenantOf(closure, entity);
  closure.parentClosureEntityMetadata = entity;
  entity.closureJunctionTable = closure;
  return closure;
}
