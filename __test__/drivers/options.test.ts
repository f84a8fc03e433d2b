import { inspect } from "node:util";
import { DataSource, type DataSourceOptions, OrmError } from "ironloom";
import { afterEach, describe, expect, it, vi } from "vitest";
import { parseUrl } from "../../dist/connection/url.js";
import { eachDatabase } from "../support";

const SECRET = "hunter-two";

afterEach(() => void vi.unstubAllEnvs());

async function failureOf(options: object): Promise<OrmError> {
  try {
    await (await new DataSource(options as DataSourceOptions).initialize()).destroy();
  } catch (error) {
    expect(error).toBeInstanceOf(OrmError);
    expect(inspect(error, { depth: 6 })).not.toContain(SECRET);
    return error as OrmError;
  }
  throw new Error("The options were accepted.");
}

it.each([
  [
    "postgres://ann:p%40ss@db.test:6543/shop",
    { user: "ann", password: "p@ss", host: "db.test", port: "6543" },
  ],
  ["postgres://ann:a#b/c?d@e@db.test/shop", { password: "a#b/c?d@e", host: "db.test", database: "shop" }],
  ["postgres://ann:100%@[::1]:5/a%20b", { password: "100%", host: "::1", port: "5", database: "a b" }],
  ["postgres://ann@%2Frun%2Fpostgresql/shop", { user: "ann", host: "/run/postgresql" }],
  [
    "postgres:///shop?host=/run/postgresql&user=a@b",
    { user: "a@b", host: "/run/postgresql", database: "shop" },
  ],
  ["mysql://ann@corp:pw@db.test?charset=utf8mb4", { user: "ann@corp", host: "db.test", charset: "utf8mb4" }],
  ["mysql://ann:12/a?b@db.test/shop", { password: "12/a?b", host: "db.test" }],
  ["mysql://db.test:3307?user=a@b", { user: "a@b", host: "db.test", port: "3307" }],
])("reads the URL %s", (url, parts) => {
  expect(parseUrl(url)).toMatchObject(parts);
});

eachDatabase(["postgres", "mariadb"], (db) => {
  const postgres = db.family === "postgres";
  const currentDatabase = `SELECT ${postgres ? "current_database()" : "DATABASE()"} AS name`;
  const withQuery = (query: string): string => `${db.url.replace("@", `:${SECRET}@`)}?${query}`;

  const REFUSED: [options: object, message: RegExp][] = [
    [{ extra: { conectionTimeout: 1 } }, /"extra.conectionTimeout" is not supported/],
    [{ extra: "fast" }, /"extra" must be an object/],
    [{ port: 70_000 }, /"port" must be a whole number/],
    [{ port: SECRET }, /"port" must be a whole number/],
    [{ password: 1234 }, /"password" must be a string, not a number/],
    [{ url: SECRET }, /must have the form/],
    [{ url: withQuery("pasword=1") }, /URL's "pasword" is not supported. Did you mean "password"/],
    [{ timezone: "Mars/Olympus" }, /"timezone" must be/],
    [{ prepare: "sometimes" }, /"prepare" must be true or false/],
    [{ versionOverride: "new" }, /"versionOverride" must be a version/],
    [{ ssl: "Amazon RDS" }, /"ssl" must be true, false or an object/],
    [{ ssl: { ciphers: "RC4" } }, /"ssl.ciphers" is not supported/],
    [{ ssl: { ca: "/etc/ssl/ca.pem" } }, /"ssl.ca" must hold PEM text/],
    [{ ssl: { checkServerIdentity: (_host: string) => undefined } }, /"ssl.checkServerIdentity"/],
    postgres
      ? [{ url: withQuery("sslmode=allow") }, /"sslmode" must be one of/]
      : [{ flags: ["LOCAL_FILES"] }, /not LOCAL_FILES/],
    postgres
      ? [{ extra: { options: "-B 100" } }, /"extra.options" must have the form/]
      : [{ extra: { namedPlaceholders: true } }, /"extra.namedPlaceholders" is not supported/],
  ];

  describe("a setting that cannot be honoured is refused by name", () => {
    it.each(REFUSED)("%j", async (options, message) => {
      const error = await failureOf(db.options({ password: SECRET, ...options }));
      expect(error.code).toBe("ORM_INVALID_CONFIG");
      expect(error.message).toMatch(message);
    });
  });

  it("warns of a harmless setting that has no effect", async () => {
    const name = postgres ? "useUTC" : "debug";
    const warning = vi.spyOn(process, "emitWarning").mockImplementationOnce(() => {});
    await db.open({ [name]: true });
    expect(warning.mock.lastCall?.[0]).toContain(`"${name}" has no effect`);
    warning.mockRestore();
  });

  it("lets a URL override the options, and `extra` the URL", async () => {
    const byUrl = await db.open({ url: db.url, database: "none_such" });
    expect(await byUrl.query(currentDatabase)).toEqual([{ name: db.database }]);
    const url = db.url.replace(db.database, "none_such");
    const byExtra = await db.open({ url, extra: { database: db.database } });
    expect(await byExtra.query(currentDatabase)).toEqual([{ name: db.database }]);
  });

  it("reports an unknown database with the stock driver's code", async () => {
    const error = await failureOf(db.options({ database: "none_such" }));
    expect(error.code).toBe(postgres ? "3D000" : "ER_BAD_DB_ERROR");
  });

  it("gives 64-bit integers as numbers under the driver's own option, but rounds none", async () => {
    const source = await db.open(postgres ? { parseInt8: true } : { bigNumberStrings: false });
    expect(await source.query("SELECT COUNT(*) AS small, 9007199254740993 AS large")).toEqual([
      { small: 1, large: "9007199254740993" },
    ]);
  });

  if (postgres) {
    it("sends the application's name and run-time parameters", async () => {
      const extra = { statement_timeout: 4000, options: "-c search_path=a,\\ b --work-mem=5MB" };
      const source = await db.open({ applicationName: "pottery", extra, synchronize: false });
      const names = ["application_name", "statement_timeout", "search_path", "work_mem"];
      const rows = await source.query("SELECT current_setting(unnest($1::text[])) AS v", [names]);
      expect(rows).toEqual(["pottery", "4s", "a, b", "5MB"].map((v) => ({ v })));
    });

    it("falls back on the variables that pg reads", async () => {
      vi.stubEnv("PGDATABASE", db.database);
      const source = await db.open({ database: undefined });
      expect(await source.query(currentDatabase)).toEqual([{ name: db.database }]);
    });
  }
});
