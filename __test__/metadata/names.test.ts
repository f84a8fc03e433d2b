import fc from "fast-check";
import * as ironloom from "ironloom";
import * as typeorm from "typeorm";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { harbourModel } from "./harbour-model";

it("gives TypeORM's name for any input", () => {
  const [ours, theirs] = [new ironloom.DefaultNamingStrategy(), new typeorm.DefaultNamingStrategy()];
  const word = fc.string({ unit: fc.constantFrom(..."abzABZ09_ -.é"), minLength: 1, maxLength: 9 });
  const names = (strategy: ironloom.NamingStrategyInterface, a: string, b: string, list: string[]) => [
    strategy.tableName(a, undefined),
    strategy.columnName(a, undefined, list),
    strategy.columnName(a, b, list),
    strategy.joinColumnName(a, b),
    strategy.joinTableName(a, b, list.join("."), a),
    strategy.joinTableColumnName(a, b),
    strategy.joinTableInverseColumnName(a, b, list[0]),
    strategy.primaryKeyName(a, list),
    strategy.uniqueConstraintName(a, list),
    strategy.relationConstraintName(a, list, b),
    strategy.defaultConstraintName(a, b),
    strategy.foreignKeyName(a, list, b, [b]),
    strategy.indexName(a, list, b),
    strategy.checkConstraintName(a, b, list.length > 1),
    strategy.exclusionConstraintName(a, b),
  ];
  fc.assert(
    fc.property(word, word, fc.array(word, { maxLength: 3 }), (a, b, list) => {
      expect(names(ours, a, b, list)).toEqual(names(theirs, a, b, list));
    }),
    { seed: 7, numRuns: 1000 },
  );
});

it("spells columns in snake_case under SnakeNamingStrategy, and keeps given names", () => {
  const strategy = new ironloom.SnakeNamingStrategy();
  expect(strategy.columnName("firedAt", undefined, [])).toBe("fired_at");
  expect(strategy.columnName("firedAt", "FiredOn", [])).toBe("FiredOn");
  expect(strategy.columnName("zipCode", undefined, ["homeAddress"])).toBe("home_address_zip_code");
  expect(strategy.joinColumnName("homePort", "id")).toBe("home_port_id");
  expect(strategy.joinTableColumnName("sea_port", "id")).toBe("sea_port_id");
});

function tablesOf(entities: ironloom.EntityMetadata[]): Record<string, unknown> {
  const names = (columns: ironloom.ColumnMetadata[]): string =>
    columns.map((column) => column.databaseName).join();
  const describe = (entity: ironloom.EntityMetadata) => ({
    columns: entity.columns.map((column) => {
      const { databaseName, propertyPath, type, length, precision, unsigned, isPrimary, isNullable } = column;
      const fallback: unknown = typeof column.default === "function" ? column.default() : column.default;
      return {
        databaseName,
        propertyPath,
        type,
        length,
        precision,
        unsigned,
        isPrimary,
        isNullable,
        fallback,
      };
    }),
    indices: entity.indices
      .map((index) => `${index.name} ${names(index.columns)} ${index.isUnique}`)
      .toSorted(),
    uniques: entity.uniques.map((unique) => `${unique.name} ${names(unique.columns)}`).toSorted(),
    checks: [...entity.checks, ...entity.exclusions].map((check) => check.name),
    foreignKeys: entity.foreignKeys
      .map((key) => [
        key.name,
        key.columnNames,
        key.referencedTablePath,
        key.referencedColumnNames,
        key.onDelete,
        key.onUpdate,
      ])
      .map((parts) => parts.join(" "))
      .toSorted(),
  });
  const tables = entities.filter((entity) => entity.tableType !== "entity-child");
  return Object.fromEntries(tables.map((entity) => [entity.tablePath, describe(entity)]));
}

/** Changes given names too, and so shows which names go through a strategy, and with what arguments. */
function markingStrategy(Base: typeof ironloom.DefaultNamingStrategy): ironloom.NamingStrategyInterface {
  return new (class extends Base {
    override tableName(target: string, given: string | undefined): string {
      return `${super.tableName(target, given)}_table`;
    }

    override columnName(property: string, given: string | undefined, prefixes: string[]): string {
      return [...prefixes, given ?? property.toUpperCase(), "c"].join("_");
    }

    override foreignKeyName(table: string, columns: string[], other?: string, keys?: string[]): string {
      return [table, columns, other, keys].join("_");
    }
  })();
}

eachDatabase((db) => {
  it.each(["the default", "a custom"])("derives TypeORM's tables under %s strategy", async (kind) => {
    const optionsFor = (orm: typeof ironloom) => ({
      entities: harbourModel(orm),
      namingStrategy: kind === "a custom" ? markingStrategy(orm.DefaultNamingStrategy) : undefined,
    });
    const shared = { entityPrefix: "h_", synchronize: false };
    const ours = await db.open({ ...shared, ...optionsFor(ironloom) });
    const theirs = new typeorm.DataSource({
      ...db.options(shared),
      type: db.name === "sqlite" ? "better-sqlite3" : db.name,
      ...optionsFor(typeorm as unknown as typeof ironloom),
    } as typeorm.DataSourceOptions);
    await theirs.initialize();
    await theirs.destroy();
    const expected = tablesOf(theirs.entityMetadatas as unknown as ironloom.EntityMetadata[]);
    expect(tablesOf(ours.entityMetadatas)).toEqual(expected);
  });
});
