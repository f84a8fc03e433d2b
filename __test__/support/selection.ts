export type Family = "postgres" | "mysql" | "sqlite";

/** `mysql` is the MariaDB server, told to write SQL for MySQL 8. */
export const DATABASES = ["postgres", "mariadb", "mysql", "sqlite"] as const;
export type DatabaseName = (typeof DATABASES)[number];

export const FAMILIES: Record<DatabaseName, Family> = {
  postgres: "postgres",
  mariadb: "mysql",
  mysql: "mysql",
  sqlite: "sqlite",
};

export const URL_VARIABLES = { postgres: "IRONLOOM_POSTGRES_URL", mysql: "IRONLOOM_MARIADB_URL" } as const;
export type ServerFamily = keyof typeof URL_VARIABLES;

/** The databases that IRONLOOM_DATABASES names, by default all. */
export function selectedDatabases(): DatabaseName[] {
  const names = process.env.IRONLOOM_DATABASES?.split(",").map((name) => name.trim()) ?? DATABASES;
  const unknown = names.find((name) => !(name in FAMILIES));
  if (unknown !== undefined) {
    throw new Error(`IRONLOOM_DATABASES names "${unknown}". Choose from ${DATABASES.join(", ")}.`);
  }
  return DATABASES.filter((name) => names.includes(name));
}

/** The selected databases that have a server. */
export function availableDatabases(): DatabaseName[] {
  return selectedDatabases().filter((name) => {
    const family = FAMILIES[name];
    return family === "sqlite" || process.env[URL_VARIABLES[family]];
  });
}
