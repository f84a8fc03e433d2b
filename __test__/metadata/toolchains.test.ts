import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { expect, it, onTestFinished } from "vitest";
import { PROJECT_ROOT, runScript } from "../support";

const ENTITIES = `
  import * as orm from "ironloom";
  const { BeforeInsert, Column, Entity, Index, ManyToOne, OneToMany, PrimaryGeneratedColumn } = orm;

  abstract class Numbered {
    @PrimaryGeneratedColumn() id!: number;
  }
  class Size {
    @Column("int") litres!: number;
  }
  @Entity("kilns")
  class Kiln extends Numbered {
    @Index() @Column("varchar") label: string = "unnamed";
    @Column(() => Size) size!: Size;
    @OneToMany(() => Pot, (pot) => pot.kiln, { cascade: true }) pots!: Pot[];
    @BeforeInsert() shout() { this.label = this.label.toUpperCase(); }
  }
  @Entity("pots")
  class Pot extends Numbered {
    @ManyToOne(() => Kiln, (kiln) => kiln.pots) kiln!: Kiln;
  }

  async function main() {
    const source = new orm.DataSource({ type: "sqlite", database: ":memory:", entities: [Kiln, Pot], synchronize: true });
    const { manager } = await source.initialize();
    await manager.save(manager.create(Kiln, { label: "north", size: { litres: 90 }, pots: [{}] }));
    const tables = await manager.query("SELECT sql FROM sqlite_master");
    console.log(JSON.stringify({ tables, kilns: await manager.find(Kiln, { relations: { pots: true } }) }));
    await source.destroy();
  }
  main().catch((error) => console.log(JSON.stringify(error.message)));
`;

/** esbuild never records types, under either kind of decorator. */
async function outputOf(source: string, experimentalDecorators: boolean, minify = false): Promise<unknown> {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators, useDefineForClassFields: true } };
  const { code } = transformSync(source, {
    loader: "ts",
    format: "cjs",
    target: "es2022",
    tsconfigRaw,
    minify,
  });
  const { stdout, stderr } = await runScript(code);
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

it("makes the same entities from legacy, standard and minified decorators, with no recorded types", async () => {
  const [legacy, standard, minified] = await Promise.all([
    outputOf(ENTITIES, true),
    outputOf(ENTITIES, false),
    outputOf(ENTITIES, false, true),
  ]);
  expect(legacy).toMatchObject({
    kilns: [{ id: 1, label: "NORTH", size: { litres: 90 }, pots: [{ id: 1 }] }],
  });
  expect(standard).toEqual(legacy);
  expect(minified).toEqual(legacy);
});

it("names the real cause when a column has no type", async () => {
  const message = await outputOf(ENTITIES.replace('@Column("varchar")', "@Column()"), true);
  expect(message).toMatch(/Kiln.label has no type.*never by esbuild, tsx/);
});

it("loads entities by glob from CommonJS and ES modules, and passes over the rest", async () => {
  const folder = mkdtempSync(join(tmpdir(), "ironloom-globs-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const library = JSON.stringify(join(PROJECT_ROOT, "dist/index.js"));
  const schema = (name: string) =>
    `new orm.EntitySchema({ name: "${name}", columns: { id: { type: "int", primary: true } } })`;
  const files = {
    "kiln.cjs": `const orm = require(${library}); exports.all = { list: [${schema("Kiln")}] }; exports.all.self = exports;`,
    "inner/pot.mjs": `import orm from ${library}; await 0; export default ${schema("Pot")}; export function helper() {}`,
    "kiln.d.ts": "not JavaScript",
    "notes.txt": "not JavaScript",
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const { stdout, stderr } = await runScript(`
    const source = new (require("ironloom").DataSource)({
      type: "sqlite", database: ":memory:", entities: [${JSON.stringify(`${folder}/**/*`)}],
    });
    source.initialize().then(() => console.log(source.entityMetadatas.map(({ name }) => name).sort().join()));
  `);
  expect({ stdout, stderr }).toEqual({ stdout: "Kiln,Pot\n", stderr: "" });
});
