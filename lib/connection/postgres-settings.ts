import { userInfo } from "node:os";
import type { FamilySettings } from "./endpoint";
import type { Settings } from "./settings";
import { readTimeZone } from "./time-zone";
import { readPemFile, readTls, type TlsOverrides } from "./tls";

const SERVER_TIMEOUTS = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"];

/** pg verifies fully in every mode but two. libpq's weaker meanings are had with `uselibpqcompat`. */
const SSL_MODES = {
  disable: { pg: "off", libpq: "off" },
  "no-verify": { pg: "none", libpq: "none" },
  prefer: { pg: "full", libpq: "none" },
  require: { pg: "full", libpq: "none" },
  "verify-ca": { pg: "full", libpq: "chain" },
  "verify-full": { pg: "full", libpq: "full" },
} as const;

export const POSTGRES_ALIASES = {
  username: "user",
  applicationName: "application_name",
  connectTimeoutMS: "connectionTimeoutMillis",
  poolSize: "max",
};

/** The variables that pg reads, as settings. */
export function postgresEnvironment(): Record<string, string | undefined> {
  const { PGHOST, PGPORT, PGUSER, PGPASSWORD, PGDATABASE, PGAPPNAME, PGCONNECT_TIMEOUT } = process.env;
  return {
    host: PGHOST,
    port: PGPORT,
    user: PGUSER,
    password: PGPASSWORD,
    database: PGDATABASE,
    application_name: PGAPPNAME,
    connect_timeout: PGCONNECT_TIMEOUT,
  };
}

export function readPostgresSettings(settings: Settings): FamilySettings {
  settings.fixed({ enableChannelBinding: false, sslnegotiation: "postgres" });
  settings.ineffective({ logNotifications: false, allowExitOnIdle: true, keepAlive: true });
  settings.choice("channel_binding", ["disable", "prefer"]);
  settings.choice("client_encoding", ["utf8", "UTF8", "utf-8", "UTF-8"]);

  const host = settings.text("host") ?? "localhost";
  const port = settings.count("port", 65_535) || 5432;
  const { zone, names } = readTimeZone(settings);
  // TypeORM ignores this option. To obey it would shift every timestamp that an application has stored.
  settings.ineffective({ useUTC: false }, ' To store timestamps in UTC, set timezone: "Z".');
  const parameters = serverParameters(settings);
  const sessionZone = parameters.get("timezone");
  parameters.delete("timezone");
  const fallbackName = settings.text("fallback_application_name");
  const timeoutSeconds = settings.count("connect_timeout", 86_400);
  const timeout = settings.count("connectionTimeoutMillis");
  const lifetimeSeconds = settings.count("maxLifetimeSeconds");

  return {
    endpoint: {
      host,
      port,
      socket: host.startsWith("/") ? `${host}/.s.PGSQL.${port}` : undefined,
      user: settings.text("user") ?? process.env.USER ?? userInfo().username,
      tls: readTls(settings, "postgres", tlsOverrides(settings)),
      connectTimeout: timeout ?? (timeoutSeconds === undefined ? undefined : timeoutSeconds * 1000),
      keepAlive: settings.count("keepAliveInitialDelayMillis"),
      postgres: {
        applicationName: settings.text("application_name") ?? fallbackName,
        parameters: [...parameters],
        timeZones: sessionZone === undefined ? names() : [sessionZone],
      },
    },
    zone,
    int8: settings.flag("parseInt8") ? "number" : undefined,
    queryTimeout: settings.count("query_timeout"),
    pool: {
      size: settings.count("max"),
      minimum: settings.count("min"),
      acquireTimeout: timeout,
      idleTimeout: settings.count("idleTimeoutMillis"),
      maxLifetime: lifetimeSeconds === undefined ? undefined : lifetimeSeconds * 1000,
    },
  };
}

/** The run-time parameters to send when connecting, from `options: "-c name=value"` and the timeouts. */
function serverParameters(settings: Settings): Map<string, string> {
  const parameters = new Map<string, string>();
  const rest = (settings.text("options") ?? "").replace(
    /(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|[^\s\\])*)/g,
    (_, name: string, value: string) => {
      parameters.set(name.toLowerCase().replaceAll("-", "_"), value.replace(/\\(.)/g, "$1"));
      return "";
    },
  );
  if (rest.trim() !== "") throw settings.error("options", 'must have the form "-c name=value -c name=value"');
  for (const name of SERVER_TIMEOUTS) {
    const value = settings.value(name) === false ? undefined : settings.count(name);
    if (value !== undefined) parameters.set(name, String(value));
  }
  return parameters;
}

function tlsOverrides(settings: Settings): TlsOverrides {
  if (settings.value("ssl") === undefined && settings.value("sslmode") === undefined) {
    settings.add({ sslmode: process.env.PGSSLMODE }, () => "PGSSLMODE");
  }
  const mode = settings.choice("sslmode", Object.keys(SSL_MODES) as (keyof typeof SSL_MODES)[]);
  const libpq = settings.flag("uselibpqcompat");
  const [ca, cert, key] = ["sslrootcert", "sslcert", "sslkey"].map((name) => readPemFile(settings, name));
  if (libpq && mode === "verify-ca" && ca === undefined) {
    throw settings.error("sslmode", 'needs "sslrootcert" to verify a certificate without its host name');
  }
  const meant = libpq && mode === "require" && ca !== undefined ? "verify-ca" : mode;
  return { verify: meant && SSL_MODES[meant][libpq ? "libpq" : "pg"], ca, cert, key };
}
