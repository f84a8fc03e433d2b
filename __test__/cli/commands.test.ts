import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { eachDatabase, type Outcome, PROJECT_ROOT, run } from "../support";

/** An application's folder, with these packages installed beside Ironloom. */
class Project {
  readonly root = mkdtempSync(join(tmpdir(), "ironloom-cli-"));

  constructor(...packages: string[]) {
    mkdirSync(join(this.root, "node_modules"));
    symlinkSync(PROJECT_ROOT, join(this.root, "node_modules/ironloom"));
    for (const name of packages)
      symlinkSync(join(PROJECT_ROOT, "node_modules", name), join(this.root, "node_modules", name));
    afterAll(() => rmSync(this.root, { recursive: true }));
  }

  write(file: string, text: string): void {
    writeFileSync(join(this.root, file), text);
  }

  read(file: string): string {
    return readFileSync(join(this.root, file), "utf8");
  }

  cli(line: string, ...rest: string[]): Promise<Outcome> {
    const args = [join(PROJECT_ROOT, "cli.js"), ...line.split(" "), ...rest];
    return run(process.execPath, args, { cwd: this.root, env: { NODE_PATH: "" } });
  }
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const project = new Project();
  const declare = (columns: object): void =>
    project.write(
      "source.js",
      `const { DataSource, EntitySchema } = require("ironloom");
       const Kiln = new EntitySchema({ name: "kiln", columns: { id: { type: "int", primary: true }, ...${JSON.stringify(columns)} } });
       module.exports = new DataSource({
         ...${JSON.stringify(db.options())}, entities: [Kiln], migrations: ["migrations/*.js"], synchronize: true, dropSchema: true,
       });`,
    );
  const cli = (line: string, ...rest: string[]): Promise<Outcome> =>
    project.cli(`${line} -d source.js`, ...rest);
  const odd = "a, `b` ${c} \\d";

  it("generates, runs, shows and reverts migrations", async () => {
    declare({ label: { type: "varchar", length: 40, default: odd }, heat: { type: "int" } });
    expect(await cli("migration:generate migrations/add-kilns -o -p -t 1900000000001")).toMatchObject({
      status: 0,
    });
    expect((await cli("migration:run")).stdout).toMatch(
      /^Running AddKilns1900000000001 \.\.\. done in [\d.]+ m?s\nRan 1 migration\.\n$/,
    );
    expect((await cli("query", "INSERT INTO kiln (id, heat) VALUES (1, 980)")).stdout).toBe(
      "1 row affected\n",
    );

    declare({ label: { type: "varchar", length: 80, default: odd } });
    const check = await cli("migration:generate migrations/Widen --check");
    expect(check).toMatchObject({
      status: 1,
      stdout: expect.stringContaining(`-- DESTRUCTIVE: drops column "kiln"."heat"`),
    });
    const { stderr } = await cli("migration:generate migrations/Widen --outputJs --timestamp 1900000000002");
    expect(stderr).toContain("can destroy stored values");
    expect(project.read("migrations/1900000000002-Widen.js")).toContain(
      `// DESTRUCTIVE: drops column "kiln"."heat"\n`,
    );
    expect((await cli("migration:show")).stdout).toBe(
      "[X] 1 AddKilns1900000000001\n[ ] Widen1900000000002\n",
    );

    await cli("migration:run -t each");
    expect(await db.outside("SELECT * FROM kiln")).toEqual([{ id: 1, label: odd }]);
    expect(await cli("migration:generate migrations/None --ch")).toMatchObject({ status: 0 });
    await db.outside("DELETE FROM kiln");
    expect((await cli("migration:revert")).stdout).toContain("Reverting Widen1900000000002 ... done");
    expect(readdirSync(join(project.root, "migrations"))).toHaveLength(2);
  });

  if (db.family !== "sqlite") return;

  it("logs, synchronizes and drops the schema", async () => {
    declare({ heat: { type: "int", nullable: true } });
    expect(await cli("schema:drop")).toMatchObject({ status: 0 });
    expect((await cli("schema:log")).stdout).toMatch(/^CREATE TABLE "kiln" .*;\n$/);
    await cli("schema:sync");
    await db.outside("INSERT INTO kiln VALUES (1, 980)");
    declare({});
    expect(await cli("schema:sync")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--allow-data-loss"),
    });
    expect(await cli("schema:sync --allow-data-loss")).toMatchObject({ status: 0 });
    expect((await cli("query", "SELECT * FROM kiln")).stdout).toBe("[ { id: 1 } ]\n1 row\n");
    expect(await cli("migration:generate migrations/None")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("No changes"),
    });
  });

  it("names a failing migration and its statement once", async () => {
    project.write(
      "migrations/0.js",
      `exports.Bad = class Bad1800000000000 { up(runner) { return runner.query("DROP TABLE nowhere"); } }`,
    );
    const { status, stdout, stderr } = await cli("migration:run");
    expect({ status, stdout }).toEqual({ status: 1, stdout: "Running Bad1800000000000 ... failed\n" });
    expect(stderr).toMatch(
      /^error: Migration "Bad1800000000000" failed: .*\nStatement: DROP TABLE nowhere\nIt was rolled back\.\n$/,
    );
  });
});

describe("TypeScript files", () => {
  const SOURCE = `
    import { Column, DataSource, Entity, PrimaryColumn } from "ironloom";
    @Entity() class Glaze { @PrimaryColumn("int") id!: number; @Column("text") hue!: string }
    export default Promise.resolve(new DataSource({ type: "sqlite", database: "app.db", entities: [Glaze], migrations: ["migrations/*.ts"] }));`;

  describe.each(["commonjs", "module"])("in a %s package", (type) => {
    const project = new Project("tsx");

    it("are loaded through the project's own loader", async () => {
      project.write("package.json", JSON.stringify({ type }));
      project.write("source.ts", SOURCE);
      expect(await project.cli("migration:generate migrations/First --data-source source.ts")).toMatchObject({
        status: 0,
        stderr: "",
      });
      expect((await project.cli("migration:run -d source.ts")).stdout).toContain("Ran 1 migration.");
    });
  });
});

describe("without a database", () => {
  const project = new Project();

  it("creates files, and overwrites none", async () => {
    const line = "migration:create db/2-fix.things -t 1900000000001";
    expect(await project.cli(line)).toMatchObject({ status: 0 });
    expect(project.read("db/1900000000001-2-fix.things.ts")).toContain(
      "export class _2FixThings1900000000001 implements",
    );
    expect(await project.cli(line)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("already exists"),
    });
    await project.cli("entity:create src/Kiln");
    expect(project.read("src/Kiln.ts")).toContain("export class Kiln {");
  });

  it.each([
    ["migration:run", 2, "required option '-d, --dataSource <path>'"],
    ["migration:runs", 2, "Did you mean migration:run?"],
    ["migration:run -d empty.js -t some", 2, "Allowed choices are"],
    ["migration:create A -t soon", 2, "13 digits"],
    ["schema:log -d missing.js", 1, "does not exist"],
    ["schema:log -d empty.js", 1, "must export one DataSource, but exports none"],
    ["schema:log -d broken.js", 1, "broken.js:1"],
  ])("explains `%s`", async (line, status, message) => {
    project.write("empty.js", "exports.timer = setInterval(() => {}, 1000);");
    project.write("broken.js", "undefined.kiln;");
    expect(await project.cli(line)).toMatchObject({ status, stderr: expect.stringContaining(message) });
  });
});
