export type {
  MysqlConnectionCredentialsOptions,
  PasswordFunction,
  PostgresConnectionCredentialsOptions,
  SslOptions,
} from "./options";
