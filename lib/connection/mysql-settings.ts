import type { FamilySettings } from "./endpoint";
import type { Settings } from "./settings";
import { readTimeZone } from "./time-zone";
import { readPemFile, readTls, type TlsOverrides } from "./tls";

const DATE_TYPES = ["DATE", "DATETIME", "TIMESTAMP"];

/** The modes of MySQL's own client. mysql2 has none, so only those that never fall back to plain text are taken. */
const SSL_MODES = { DISABLED: "off", REQUIRED: "none", VERIFY_CA: "chain", VERIFY_IDENTITY: "full" } as const;

export const MYSQL_ALIASES = { username: "user", poolSize: "connectionLimit" };

export function readMysqlSettings(settings: Settings): FamilySettings {
  settings.ineffective({
    insecureAuth: false,
    debug: false,
    trace: true,
    compress: false,
    enableKeepAlive: true,
  });
  settings.fixed({
    waitForConnections: true,
    queueLimit: 0,
    namedPlaceholders: false,
    stringifyObjects: true,
  });
  settings.fixed({ typeCast: true, rowsAsArray: false, nestTables: false, allowPublicKeyRetrieval: true });

  const flags = readFlags(settings);
  const [foundRows, multipleStatements] = [settings.flag("foundRows"), settings.flag("multipleStatements")];
  const bigNumbers = [settings.flag("supportBigNumbers"), settings.flag("bigNumberStrings")];
  return {
    endpoint: {
      host: settings.text("host") ?? "localhost",
      port: settings.count("port", 65_535) || 3306,
      socket: settings.text("socketPath"),
      user: settings.text("user") ?? "",
      tls: readTls(settings, "mysql", tlsOverrides(settings)),
      connectTimeout: settings.count("connectTimeout"),
      keepAlive: settings.count("keepAliveInitialDelay"),
      statementCacheSize: settings.count("maxPreparedStatements"),
      mysql: {
        charset: readCharset(settings),
        foundRows: flags.get("FOUND_ROWS") ?? foundRows ?? true,
        multipleStatements: flags.get("MULTI_STATEMENTS") ?? multipleStatements ?? false,
        cleartextPassword: settings.flag("enableCleartextPlugin") ?? false,
        dateStrings: readDateStrings(settings),
        decimalNumbers: settings.flag("decimalNumbers") ?? false,
        jsonStrings: settings.flag("jsonStrings") ?? false,
      },
    },
    zone: readTimeZone(settings).zone,
    int8: bigNumbers.includes(false) ? "number" : undefined,
    pool: {
      size: settings.count("connectionLimit"),
      acquireTimeout: settings.count("acquireTimeout"),
      idleTimeout: settings.count("idleTimeout"),
      minimum: settings.count("maxIdle"),
    },
  };
}

function readCharset(settings: Settings): string {
  const charset = settings.text("charset")?.toLowerCase() ?? "utf8mb4_unicode_ci";
  if (!/^\w+$/.test(charset)) throw settings.error("charset", "must name a character set or a collation");
  return charset === "utf8mb4" ? "utf8mb4_general_ci" : charset;
}

function readFlags(settings: Settings): Map<string, boolean> {
  const flags = new Map<string, boolean>();
  for (const flag of String(settings.value("flags") ?? "").match(/[^\s,]+/g) ?? []) {
    const name = flag.replace(/^[+-]/, "").toUpperCase();
    if (name !== "FOUND_ROWS" && name !== "MULTI_STATEMENTS") {
      throw settings.error("flags", `supports only FOUND_ROWS and MULTI_STATEMENTS, not ${name}`);
    }
    flags.set(name, !flag.startsWith("-"));
  }
  return flags;
}

function readDateStrings(settings: Settings): string[] {
  const types = settings.value("dateStrings");
  if (!Array.isArray(types)) return settings.flag("dateStrings") ? DATE_TYPES : [];
  if (types.every((type) => DATE_TYPES.includes(type))) return types;
  throw settings.error("dateStrings", `may list only ${DATE_TYPES.join(", ")}`);
}

function tlsOverrides(settings: Settings): TlsOverrides {
  const mode = settings.choice("ssl-mode", Object.keys(SSL_MODES) as (keyof typeof SSL_MODES)[]);
  const [ca, cert, key] = ["ssl-ca", "ssl-cert", "ssl-key"].map((name) => readPemFile(settings, name));
  // REQUIRED only turns TLS on. It does not weaken what an authority or the `ssl` option asks for.
  const defers = mode === "REQUIRED" && (ca !== undefined || typeof settings.value("ssl") === "object");
  return { verify: defers ? undefined : mode && SSL_MODES[mode], ca, cert, key };
}
