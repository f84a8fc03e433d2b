import { DataSource, type DataSourceOptions } from "typeorm";
import { SnakeNamingStrategy } from "typeorm-naming-strategies";

function connection(url = "sqlite::memory:"): DataSourceOptions {
  if (url.startsWith("sqlite:")) return { type: "better-sqlite3", database: url.slice("sqlite:".length) };
  return url.startsWith("postgres") ? { type: "postgres", url } : { type: "mysql", url };
}

export const options: DataSourceOptions = {
  ...connection(process.env.DATABASE_URL),
  entities: [`${__dirname}/entities/*.js`],
  migrations: [`${__dirname}/migrations/*.js`],
  namingStrategy: new SnakeNamingStrategy(),
};

/** For the command line: `npx typeorm migration:show -d dist/src/data-source.js`. */
export default new DataSource(options);
