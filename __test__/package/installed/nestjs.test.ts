import { join } from "node:path";
import { beforeAll, expect, inject, it } from "vitest";
import { eachDatabase } from "../../support";
import { succeed } from "./tools";

const nest = inject("nest");
const command = (name: string): string => join(nest, "node_modules/.bin", name);

beforeAll(async () => void (await succeed(nest, [command("tsc")])));

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const env = { DATABASE_URL: db.family === "sqlite" ? `sqlite:${db.url}` : db.url };

  it("passes the example's end-to-end tests, and reverts its migration with the typeorm command", async () => {
    expect(await succeed(nest, [command("jest")], env)).toMatch(/Tests: +6 passed, 6 total/);
    expect(await db.outside("SELECT name FROM migrations")).toEqual([{ name: "CreateLibrary1767225600000" }]);

    await succeed(nest, [command("typeorm"), "migration:revert", "-d", "dist/src/data-source.js"], env);
    expect(await db.outside("SELECT name FROM migrations")).toEqual([]);
  });
});
