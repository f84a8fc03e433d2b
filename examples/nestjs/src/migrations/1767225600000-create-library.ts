import { type MigrationInterface, type QueryRunner, Table, type TableColumnOptions } from "typeorm";

const id: TableColumnOptions = {
  name: "id",
  type: "integer",
  isPrimary: true,
  isGenerated: true,
  generationStrategy: "increment",
};
const name: TableColumnOptions = { name: "name", type: "varchar", length: "80", isUnique: true };

export class CreateLibrary1767225600000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(new Table({ name: "member", columns: [id, name] }));
    await runner.createTable(
      new Table({ name: "tool", columns: [id, name, { name: "in_stock", type: "integer" }] }),
    );
    await runner.createTable(
      new Table({
        name: "loan",
        columns: [
          id,
          { name: "due_on", type: "date" },
          { name: "member_id", type: "integer" },
          { name: "tool_id", type: "integer" },
        ],
        foreignKeys: [
          { columnNames: ["member_id"], referencedTableName: "member", referencedColumnNames: ["id"] },
          { columnNames: ["tool_id"], referencedTableName: "tool", referencedColumnNames: ["id"] },
        ],
      }),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ["loan", "tool", "member"]) await runner.dropTable(table);
  }
}
