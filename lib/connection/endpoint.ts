import type { Int8Mode } from "../engine/cells";
import type { Zone } from "../engine/zone";
import { describeType } from "../errors/describe";
import { InvalidConfigError } from "../errors/input-errors";
import { MYSQL_ALIASES, readMysqlSettings } from "./mysql-settings";
import { NETWORK_OPTION_NAMES, type NetworkFamily, type PasswordFunction } from "./options";
import { POSTGRES_ALIASES, postgresEnvironment, readPostgresSettings } from "./postgres-settings";
import { Settings } from "./settings";
import type { Tls } from "./tls";
import { parseUrl } from "./url";

/** How to reach one server. `src/driver/config.rs` reads it, and holds the defaults. Times are in milliseconds. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly socket?: string;
  readonly user: string;
  readonly password?: string;
  readonly database?: string;
  readonly tls?: Tls;
  readonly connectTimeout?: number;
  readonly keepAlive?: number;
  readonly prepare?: boolean;
  readonly statementCacheSize?: number;
  readonly versionOverride?: string;
  readonly postgres?: {
    readonly applicationName?: string;
    readonly parameters: readonly (readonly [name: string, value: string])[];
    readonly timeZones: readonly string[];
  };
  readonly mysql?: {
    readonly charset: string;
    readonly foundRows: boolean;
    readonly multipleStatements: boolean;
    readonly cleartextPassword: boolean;
    readonly dateStrings: readonly string[];
    readonly decimalNumbers: boolean;
    readonly jsonStrings: boolean;
  };
}

/** What the settings of pg or mysql2 ask of the pool. Times are in milliseconds, and 0 means no limit. */
export interface PoolSettings {
  readonly size?: number;
  /** How many connections the idle timeout spares. */
  readonly minimum?: number;
  readonly acquireTimeout?: number;
  readonly idleTimeout?: number;
  readonly maxLifetime?: number;
}

export interface FamilySettings {
  readonly endpoint: Endpoint;
  readonly zone: Zone;
  readonly pool: PoolSettings;
  /** Set where a driver's own option asks for 64-bit integers as numbers. */
  readonly int8?: Int8Mode;
  readonly queryTimeout?: number;
}

export interface ResolvedEndpoint extends FamilySettings {
  /** Where there is one, the endpoint has no password: ask this before each connection. */
  readonly password?: PasswordFunction;
}

const FAMILIES = {
  postgres: {
    aliases: POSTGRES_ALIASES,
    urlName: "connectionString",
    environment: postgresEnvironment,
    read: readPostgresSettings,
  },
  mysql: { aliases: MYSQL_ALIASES, urlName: "uri", environment: () => ({}), read: readMysqlSettings },
};

const CREDENTIAL_NAMES = new Set(["url", "host", "port", "username", "password", "database", "socketPath"]);

/**
 * Merges the environment, the options, the URL and `extra`, each taking precedence over those before it.
 * `credentials` is one server of `replication`, and takes the place of the credentials among the options.
 */
export function resolveEndpoint(
  family: NetworkFamily,
  options: object,
  credentials?: object,
): ResolvedEndpoint {
  const settings = gather(family, options, credentials);
  const password = settings.value("password");
  const isFunction = typeof password === "function";
  const versionOverride = settings.text("versionOverride");
  if (versionOverride !== undefined && !/^\d/.test(versionOverride)) {
    throw settings.error("versionOverride", 'must be a version such as "8.0.36" or "10.11.6-MariaDB"');
  }
  const resolved = FAMILIES[family].read(settings);
  const endpoint: Endpoint = {
    ...resolved.endpoint,
    password: isFunction ? undefined : settings.text("password"),
    database: settings.text("database"),
    prepare: settings.flag("prepare"),
    statementCacheSize: settings.count("statementCacheSize") ?? resolved.endpoint.statementCacheSize,
    versionOverride,
  };
  settings.finish();
  return { ...resolved, endpoint, password: isFunction ? (password as PasswordFunction) : undefined };
}

function gather(family: NetworkFamily, options: object, credentials: object | undefined): Settings {
  const { aliases, urlName, environment } = FAMILIES[family];
  const own = Object.entries(options).filter(
    ([name]) => NETWORK_OPTION_NAMES[family].includes(name) && !(credentials && CREDENTIAL_NAMES.has(name)),
  );
  const { url, extra, ...plain }: Record<string, unknown> = { ...Object.fromEntries(own), ...credentials };
  if (typeof (extra ?? {}) !== "object") {
    throw new InvalidConfigError(`The option "extra" must be an object, not ${describeType(extra)}.`);
  }
  const { [urlName]: extraUrl, ...extras } = (extra ?? {}) as Record<string, unknown>;
  const fullUrl = extraUrl || url;
  return new Settings()
    .add(environment(), (name) => `The environment's "${name}"`)
    .add(plain, (name) => `The option "${name}"`, aliases)
    .add(fullUrl ? parseUrl(fullUrl) : {}, (name) => `The URL's "${name}"`, aliases)
    .add(extras, (name) => `The option "extra.${name}"`, aliases);
}
