import { writeFileSync } from "node:fs";
import { inspect } from "node:util";
import type { DataSource } from "ironloom";
import { afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { runScript } from "../support";
import { KEY_PASSPHRASE, type PemFile, readPem, SERVER_NAME } from "./certificates";
import { type OwnServer, withServer } from "./own-server";
import { failure } from "./probes";
import { mariadb, postgres } from "./recipes";

const PASSWORD = "p@ss/wörd 1";
const UNKNOWN_ISSUER = "UNABLE_TO_VERIFY_LEAF_SIGNATURE";
const WRONG_NAME = "ERR_TLS_CERT_ALTNAME_INVALID";

const FAMILIES = {
  postgres: {
    users: ["CREATE USER potter", `CREATE USER glazer PASSWORD '${PASSWORD}'`],
    cipher: 'SELECT cipher AS "Value" FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    setPassword: (password: string) => `ALTER USER glazer PASSWORD '${password}'`,
    denied: "28P01",
    sleep: "SELECT pg_sleep(600)",
  },
  mysql: {
    users: [
      "CREATE USER potter REQUIRE SUBJECT '/CN=potter'",
      "GRANT ALL ON test.* TO potter",
      `GRANT ALL ON test.* TO glazer IDENTIFIED BY '${PASSWORD}'`,
    ],
    cipher: "SHOW STATUS LIKE 'Ssl_cipher'",
    setPassword: (password: string) => `ALTER USER glazer IDENTIFIED BY '${password}'`,
    denied: "ER_ACCESS_DENIED_ERROR",
    sleep: "SELECT SLEEP(600)",
  },
};

afterEach(() => void vi.unstubAllEnvs());

function suite(server: OwnServer): void {
  const family = FAMILIES[server.family];
  const isPostgres = server.family === "postgres";
  const identify = `SELECT ${isPostgres ? "pg_backend_pid()" : "CONNECTION_ID()"} AS id`;
  const pem = (file: PemFile): string => readPem(server.folder, file);
  beforeAll(() => server.outside(...family.users));

  /** "encrypted", "plain", or the code of the refusal. */
  async function connect(options: object): Promise<string> {
    const encrypted = async (source: DataSource): Promise<string> =>
      (await source.query(family.cipher))[0].Value ? "encrypted" : "plain";
    return server.open(options).then(encrypted, (error: { code: string }) => error.code);
  }

  describe("TLS", () => {
    it("is off unless asked for", async () => {
      expect(await connect({})).toBe("plain");
      expect(await connect({ ssl: false })).toBe("plain");
    });

    it("refuses a certificate from an authority that it does not know", async () => {
      expect(await connect({ ssl: true })).toBe(UNKNOWN_ISSUER);
      expect(await connect({ ssl: { ca: pem("other-ca.crt"), servername: SERVER_NAME } })).toBe(
        UNKNOWN_ISSUER,
      );
      expect(await connect({ ssl: { rejectUnauthorized: false } })).toBe("encrypted");
    });

    it("checks the host name where the stock driver does", async () => {
      const ca = [Buffer.from(pem("other-ca.crt")), pem("ca.crt")];
      expect(await connect({ ssl: { ca } })).toBe(isPostgres ? WRONG_NAME : "encrypted");
      expect(await connect({ ssl: { ca, verifyIdentity: true } })).toBe(WRONG_NAME);
      expect(await connect({ ssl: { ca, verifyIdentity: true, servername: SERVER_NAME } })).toBe("encrypted");
      expect(await connect({ ssl: { ca, checkServerIdentity: () => undefined } })).toBe("encrypted");
    });

    it("takes its mode from a URL", async () => {
      const ca = server.path("ca.crt");
      const modes = isPostgres
        ? {
            "sslmode=disable": "plain",
            "sslmode=no-verify": "encrypted",
            "sslmode=prefer": UNKNOWN_ISSUER,
            "sslmode=require": UNKNOWN_ISSUER,
            [`sslmode=verify-ca&sslrootcert=${ca}`]: WRONG_NAME,
            "sslmode=require&uselibpqcompat=true": "encrypted",
            [`sslmode=require&uselibpqcompat=true&sslrootcert=${server.path("other-ca.crt")}`]:
              UNKNOWN_ISSUER,
            [`sslmode=verify-ca&uselibpqcompat=true&sslrootcert=${ca}`]: "encrypted",
          }
        : {
            "ssl-mode=DISABLED": "plain",
            "ssl-mode=REQUIRED": "encrypted",
            [`ssl-mode=REQUIRED&ssl-ca=${server.path("other-ca.crt")}`]: UNKNOWN_ISSUER,
            [`ssl-mode=VERIFY_CA&ssl-ca=${ca}`]: "encrypted",
            [`ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca}`]: WRONG_NAME,
            'ssl={"rejectUnauthorized":true}': UNKNOWN_ISSUER,
          };
      for (const [query, expected] of Object.entries(modes)) {
        expect([query, await connect({ url: `${server.url}?${query}` })]).toEqual([query, expected]);
      }
    });

    it("trusts what NODE_EXTRA_CA_CERTS adds, unless `ca` takes the place of Node's authorities", async () => {
      const attempts = [{}, { ca: pem("other-ca.crt") }].map((ssl) =>
        server.options({ ssl: { ...ssl, servername: SERVER_NAME } }),
      );
      const script = `(async () => {
        for (const options of ${JSON.stringify(attempts)}) {
          const source = new (require("ironloom").DataSource)(options);
          console.log(await source.initialize().then(() => "connected", (error) => error.code));
        }
      })()`;
      const { stdout } = await runScript(script, { env: { NODE_EXTRA_CA_CERTS: server.path("ca.crt") } });
      expect(stdout).toBe(`connected\n${UNKNOWN_ISSUER}\n`);
    });

    it("presents a client certificate, whose key may be encrypted", async () => {
      const asPotter = (ssl: object): Promise<string> =>
        connect({ username: "potter", ssl: { ca: pem("ca.crt"), servername: SERVER_NAME, ...ssl } });
      const [cert, key] = [pem("client.crt"), pem("client-locked.key")];
      expect(await asPotter({})).toBe(isPostgres ? "28000" : family.denied);
      expect(await asPotter({ cert, key: pem("client.key") })).toBe("encrypted");
      expect(await asPotter({ cert, key, passphrase: KEY_PASSPHRASE })).toBe("encrypted");
      expect(await asPotter({ cert, key, passphrase: "wrong" })).toBe("ORM_INVALID_CONFIG");
      expect(await asPotter({ cert })).toBe("ORM_INVALID_CONFIG");
    });

    it("keeps an idle connection, carries large values and stops a query", async () => {
      const source = await server.open({ ssl: { rejectUnauthorized: false }, poolSize: 1 });
      const before = await source.query(identify);
      const text = "窯".repeat(500_000);
      expect(await source.query(`SELECT ${isPostgres ? "$1::text" : "?"} AS text`, [text])).toEqual([
        { text },
      ]);
      expect(await source.query(identify)).toEqual(before);
      const sleep = source.query(family.sleep, [], { timeout: 100 });
      expect(await failure(sleep)).toMatchObject({ kind: "timeout" });
      expect(await source.query(identify)).toEqual(before);
    });
  });

  it("connects through a Unix socket", async () => {
    const socket = isPostgres ? { host: server.folder } : { socketPath: server.path("socket") };
    const source = await server.open(socket);
    const local = isPostgres
      ? "SELECT inet_client_addr() IS NULL AS local"
      : "SELECT host = 'localhost' AS local FROM information_schema.processlist WHERE id = CONNECTION_ID()";
    expect(Number((await source.query(local))[0].local)).toBe(1);
    const missing = isPostgres ? { host: server.path("data") } : { socketPath: server.path("none") };
    expect(await connect(missing)).toBe("ENOENT");
  });

  describe("a password", () => {
    it("is taken from the options or a URL, and never shown", async () => {
      expect(await connect({ username: "glazer", password: PASSWORD })).toBe("plain");
      const url = server.url.replace("root", `glazer:${encodeURIComponent(PASSWORD)}`);
      expect(await connect({ url })).toBe("plain");
      const error = await failure(server.open({ username: "glazer", password: "hunter-two" }));
      expect(error).toMatchObject({ code: family.denied });
      expect(inspect(error, { depth: 6 })).not.toContain("hunter-two");
    });

    if (isPostgres) {
      it("is looked up in the password file", async () => {
        writeFileSync(server.path("pgpass"), `127.0.0.1:${server.port}:*:glazer:${PASSWORD}\n`, {
          mode: 0o600,
        });
        vi.stubEnv("PGPASSFILE", server.path("pgpass"));
        expect(await connect({ username: "glazer" })).toBe("plain");
      });
    }

    it("may come from a function, which is asked for each new connection", async () => {
      let token = PASSWORD;
      const password = vi.fn(async () => token);
      const source = await server.open({ username: "glazer", password });
      const first = source.createQueryRunner();
      const session = await first.query(identify);

      await server.outside(family.setPassword((token = "second token")));
      expect(await source.query("SELECT 'in' AS state")).toEqual([{ state: "in" }]);
      expect(password).toHaveBeenCalledTimes(2);

      // Stopping a statement takes a login too, and by now the token of this connection has expired.
      const sleep = first.query(family.sleep, [], { timeout: 50 });
      expect(await failure(sleep)).toMatchObject({ kind: "timeout" });
      expect(await first.query(identify)).toEqual(session);

      const second = source.createQueryRunner();
      await second.connect();
      password.mockRejectedValueOnce(new Error("The token service is down."));
      expect(inspect(await failure(source.query("SELECT 1")))).toContain("The token service is down.");
      expect(await source.query("SELECT 'in' AS state")).toEqual([{ state: "in" }]);
      await Promise.all([first.release(), second.release()]);
    });
  });
}

withServer("postgres", postgres({ tls: true }), suite);
withServer("mariadb", mariadb({ tls: true }), suite);
