/** What the server says of itself. As in `src/server.rs`. */
export interface Server {
  readonly product: "postgres" | "mysql" | "mariadb" | "sqlite";
  readonly version: readonly [major: number, minor: number, patch: number];
  readonly database: string | null;
  readonly schema: string | null;
}

export interface PoolFigures {
  /** The most connections that the pool may have. */
  readonly max: number;
  readonly idle: number;
  /** Connections that are running a statement, held by a runner, or being opened. */
  readonly inUse: number;
  /** Calls that wait for a connection. */
  readonly waiting: number;
}

export interface PoolStats extends PoolFigures {
  /** On SQLite, the extra connections that serve reads. */
  readonly replicas: readonly (PoolFigures & { readonly isUp: boolean })[];
}
