import { NETWORK_OPTION_NAMES } from "../connection/options";
import { warnOfOption } from "../connection/warning";
import { describeType, suggestion } from "../errors/describe";
import { InvalidConfigError } from "../errors/input-errors";
import { MissingDriverError } from "../errors/state-errors";
import { ISOLATION_LEVELS } from "../transaction/options";
import type { BaseDataSourceOptions, DatabaseType, DataSourceOptions, Family } from "./options";

/** Says what is wrong with a value, if anything is. */
type Rule = (value: any, name: string) => string | undefined;
type Rules = Record<string, Rule>;

const FAMILIES: Record<DatabaseType, Family> = {
  postgres: "postgres",
  mysql: "mysql",
  mariadb: "mysql",
  sqlite: "sqlite",
  "better-sqlite3": "sqlite",
};

function rule(holds: (value: any) => boolean, wanted: string): Rule {
  return (value, name) => (holds(value) ? undefined : `The option "${name}" must be ${wanted}.`);
}

function oneOf(...allowed: readonly string[]): Rule {
  return rule((value) => allowed.includes(value), `one of ${allowed.map((text) => `"${text}"`).join(", ")}`);
}

function group(rules: Rules): Rule {
  return (value, name) => {
    if (typeof value !== "object")
      return `The option "${name}" must be an object, not ${describeType(value)}.`;
    return given(value)
      .map(([key, member]) =>
        (Object.hasOwn(rules, key) ? rules[key]! : unknown(rules))(member, `${name}.${key}`),
      )
      .find(Boolean);
  };
}

function unknown(rules: Rules): Rule {
  return (_, name) => `"${name}" is not an option.${suggestion(name.split(".").at(-1)!, Object.keys(rules))}`;
}

function given(options: object): [string, unknown][] {
  return Object.entries(options).filter(([, value]) => value !== undefined && value !== null);
}

/** Checked by the module that reads it. */
const elsewhere: Rule = () => undefined;
const flag = rule((value) => typeof value === "boolean", "true or false");
const text = rule((value) => typeof value === "string", "a string");
const callback = rule((value) => typeof value === "function", "a function");
const list = rule((value) => typeof value === "object", "an array");
// Numbers often come from the environment, as text.
const whole = (least: number): Rule =>
  rule((value) => /^\d+$/.test(String(value)) && value >= least, `a whole number from ${least} up`);

const LOG_LEVELS = new Set(["query", "schema", "error", "warn", "info", "log", "migration"]);

const COMMON: Record<keyof BaseDataSourceOptions, Rule> = {
  type: elsewhere,
  name: text,
  entities: list,
  subscribers: list,
  namingStrategy: rule((value) => typeof value === "object", "an instance of a naming strategy"),
  entityPrefix: text,
  entitySkipConstructor: flag,
  typename: text,
  synchronize: rule(
    (value) => [true, false, "safe", "dry-run"].includes(value),
    'true, false, "safe" or "dry-run"',
  ),
  allowDataLoss: flag,
  migrationsLock: flag,
  migrationsLockTimeout: whole(0),
  dropSchema: flag,
  migrations: list,
  migrationsRun: flag,
  migrationsTableName: text,
  migrationsTransactionMode: oneOf("all", "none", "each"),
  metadataTableName: text,
  logging: rule(
    (value) =>
      Array.isArray(value)
        ? value.every((level) => LOG_LEVELS.has(level))
        : [true, false, "all"].includes(value),
    `true, false, "all" or an array of ${[...LOG_LEVELS].join(", ")}`,
  ),
  logger: elsewhere,
  maxQueryExecutionTime: rule((value) => value >= -1, "a number of milliseconds"),
  queryTimeout: whole(0),
  poolSize: whole(1),
  pool: group({
    max: whole(1),
    min: whole(0),
    acquireTimeoutMs: whole(0),
    idleTimeoutMs: whole(0),
    maxLifetimeMs: whole(0),
  }),
  extra: elsewhere,
  isolationLevel: oneOf(...ISOLATION_LEVELS),
  relationLoadStrategy: oneOf("join", "query"),
  cache: elsewhere,
  isolateWhereStatements: flag,
  invalidWhereValuesBehavior: group({
    null: oneOf("throw", "ignore", "sql-null"),
    undefined: oneOf("throw", "ignore"),
  }),
  operatorObjects: flag,
  ambientTransactions: flag,
  int8: oneOf("string", "number", "bigint"),
  zeroIncrement: flag,
  tenantStrategy: rule((value) => value === "tenant_column", '"tenant_column" on this database'),
  tenantColumnName: text,
  tenantColumnType: text,
  tenantColumnLength: whole(1),
};

function network(family: "postgres" | "mysql"): Rules {
  return {
    ...Object.fromEntries(NETWORK_OPTION_NAMES[family].map((name) => [name, elsewhere])),
    mergeLookups: flag,
    replication: group({
      master: rule((value) => typeof value === "object", "an object of credentials"),
      slaves: rule(Array.isArray, "an array of credentials"),
      defaultMode: oneOf("master", "slave"),
      selector: oneOf("RR", "RANDOM", "ORDER"),
      restoreNodeTimeout: whole(0),
      removeNodeErrorCount: whole(1),
      canRetry: flag,
    }),
  };
}

const RULES: Record<Family, Rules> = {
  postgres: {
    ...COMMON,
    ...network("postgres"),
    schema: text,
    tenantStrategy: oneOf("tenant_column", "schema_qualified", "search_path"),
    uuidExtension: oneOf("pgcrypto", "uuid-ossp"),
    installExtensions: flag,
    extensions: list,
  },
  mysql: { ...COMMON, ...network("mysql"), legacySpatialSupport: flag, enableQueryTimeout: flag },
  sqlite: {
    ...COMMON,
    database: text,
    enableWAL: flag,
    readonly: flag,
    fileMustExist: flag,
    timeout: whole(0),
    busyTimeout: whole(0),
    statementCacheSize: whole(0),
    prepareDatabase: callback,
    verbose: callback,
    key: () => 'The option "key" needs SQLCipher, and the SQLite built into Ironloom cannot encrypt.',
  },
};

/** Set by @nestjs/typeorm, typeorm-extension and readers of ormconfig files, which pass their whole options on. */
const OF_OTHER_TOOLS = new Set([
  "autoLoadEntities",
  "retryAttempts",
  "retryDelay",
  "toRetry",
  "verboseRetryLog",
  "manualInitialization",
  "keepConnectionAlive",
  "seeds",
  "seedTracking",
  "seedTableName",
  "factories",
  "cli",
  "baseDirectory",
]);

const OF_JAVASCRIPT_DRIVERS = new Set([
  "driver",
  "nativeDriver",
  "nativeBinding",
  "connectorPackage",
  "poolErrorHandler",
]);

/** The credentials of a replica are often a copy of the whole options, with another host. */
export function withoutCommonOptions(credentials: object): object {
  const isOwn = (name: string): boolean =>
    name === "poolSize" ||
    name === "extra" ||
    !(Object.hasOwn(COMMON, name) || name === "mergeLookups" || OF_OTHER_TOOLS.has(name));
  return Object.fromEntries(given(credentials).filter(([name]) => isOwn(name)));
}

export function checkOptions(options: DataSourceOptions): Family {
  if (typeof options !== "object" || options === null) {
    throw new InvalidConfigError(
      `The options of a data source must be an object, not ${describeType(options)}.`,
    );
  }
  if (!Object.hasOwn(FAMILIES, options.type))
    throw new MissingDriverError(options.type, Object.keys(FAMILIES));
  const family = FAMILIES[options.type];
  const rules = RULES[family];
  for (const [name, value] of given(options)) {
    let problem: string | undefined;
    if (Object.hasOwn(rules, name)) {
      problem = rules[name]!(value, name);
    } else if (OF_JAVASCRIPT_DRIVERS.has(name)) {
      warnOfOption(`The option "${name}" has no effect, since Ironloom uses no JavaScript driver.`);
    } else if (Object.values(RULES).some((others) => Object.hasOwn(others, name))) {
      warnOfOption(`The option "${name}" has no effect on ${options.type}.`);
    } else if (!OF_OTHER_TOOLS.has(name)) {
      problem = unknown(rules)(value, name);
    }
    if (problem) throw new InvalidConfigError(problem);
  }
  return family;
}
