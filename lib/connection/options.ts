import type { ConnectionOptions as NodeTlsOptions } from "node:tls";

/** Called before each new connection, so that a short-lived token is always fresh. */
export type PasswordFunction = () => string | Promise<string>;

/** The part of Node's TLS options that Ironloom honours. Any other key is refused. */
export interface SslOptions extends Pick<
  NodeTlsOptions,
  | "ca"
  | "cert"
  | "key"
  | "passphrase"
  | "rejectUnauthorized"
  | "servername"
  | "minVersion"
  | "checkServerIdentity"
> {
  /** MySQL only: also checks the host name, which mysql2 does not by default. */
  readonly verifyIdentity?: boolean;
}

interface Credentials {
  /** Its parts take precedence over the options beside it. */
  readonly url?: string;
  readonly host?: string;
  readonly port?: number;
  readonly username?: string;
  readonly password?: string | PasswordFunction;
  readonly database?: string;
}

export interface PostgresConnectionCredentialsOptions extends Credentials {
  readonly ssl?: boolean | SslOptions;
  readonly applicationName?: string;
}

export interface MysqlConnectionCredentialsOptions extends Credentials {
  /** A string would name one of mysql2's profiles, and is refused. */
  readonly ssl?: boolean | string | SslOptions;
  readonly socketPath?: string;
  readonly poolSize?: number;
}

interface NetworkOptions {
  /** Settings in the spelling of pg or mysql2. They take precedence over the options and the URL. */
  readonly extra?: any;
  /** The zone of zoneless timestamps: `"local"` (the default), `"Z"`, `"+05:30"` or a name such as `"Asia/Seoul"`. */
  readonly timezone?: string;
  /** `false` leaves no prepared statement on the server, as a pooler in transaction mode requires. */
  readonly prepare?: boolean;
  /** How many prepared statements each connection keeps. */
  readonly statementCacheSize?: number;
  /** The version to write SQL for, where a proxy hides the real one. Add `-MariaDB` for MariaDB. */
  readonly versionOverride?: string;
}

export interface PostgresNetworkOptions extends NetworkOptions, PostgresConnectionCredentialsOptions {
  readonly connectTimeoutMS?: number;
  /** The same as `int8: "number"`. */
  readonly parseInt8?: boolean;
  /** @deprecated It has no effect, as in TypeORM. Use `timezone`. */
  readonly useUTC?: boolean;
  /** @deprecated It has no effect. */
  readonly logNotifications?: boolean;
}

export interface MysqlNetworkOptions extends NetworkOptions, MysqlConnectionCredentialsOptions {
  /** The character set or collation of the connection. */
  readonly charset?: string;
  readonly connectTimeout?: number;
  readonly acquireTimeout?: number;
  /** Whether an UPDATE counts the rows that it matched, and not only those that it changed. */
  readonly foundRows?: boolean;
  /** `false` is the same as `int8: "number"`. */
  readonly supportBigNumbers?: boolean;
  /** `false` is the same as `int8: "number"`. */
  readonly bigNumberStrings?: boolean;
  /** Raw results keep dates as text: all of them, or those of the types `DATE`, `DATETIME` or `TIMESTAMP`. */
  readonly dateStrings?: boolean | readonly string[];
  readonly multipleStatements?: boolean;
  /** Only `FOUND_ROWS` and `MULTI_STATEMENTS` are supported, with or without a leading `-`. */
  readonly flags?: readonly string[];
  /** @deprecated It has no effect. */
  readonly insecureAuth?: boolean;
  /** @deprecated It has no effect. */
  readonly debug?: boolean | readonly string[];
  /** @deprecated It has no effect: an error always has its caller in its stack. */
  readonly trace?: boolean;
}

export type NetworkFamily = "postgres" | "mysql";

const SHARED_NAMES = [
  "url",
  "host",
  "port",
  "username",
  "password",
  "database",
  "ssl",
  "extra",
  "timezone",
  "prepare",
  "statementCacheSize",
  "versionOverride",
];

/** The options of a data source that `resolveEndpoint` answers for. */
export const NETWORK_OPTION_NAMES: Record<NetworkFamily, readonly string[]> = {
  postgres: [
    ...SHARED_NAMES,
    "applicationName",
    "connectTimeoutMS",
    "parseInt8",
    "useUTC",
    "logNotifications",
  ],
  mysql: [
    ...SHARED_NAMES,
    "socketPath",
    "charset",
    "connectTimeout",
    "acquireTimeout",
    "foundRows",
    "supportBigNumbers",
    "bigNumberStrings",
    "dateStrings",
    "multipleStatements",
    "flags",
    "insecureAuth",
    "debug",
    "trace",
  ],
};
