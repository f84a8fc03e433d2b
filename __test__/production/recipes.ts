import { writeFileSync } from "node:fs";
import { makeCertificates } from "./certificates";
import type { OwnServer, Recipe } from "./own-server";

const ACCESS_RULES = `
  local   all         all     trust
  host    replication all     127.0.0.1/32 trust
  host    all         root    127.0.0.1/32 trust
  hostssl all         potter  127.0.0.1/32 cert
  host    all         glazer  127.0.0.1/32 scram-sha-256
`;

const assignments = (prefix: string, settings: Record<string, unknown>): string[] =>
  Object.entries(settings).map(([name, value]) => `${prefix}${name}=${value}`);

function postgresCommand(server: OwnServer, settings: Record<string, unknown>): string[] {
  const place = { port: server.port, listen_addresses: "127.0.0.1", unix_socket_directories: server.folder };
  // A commit still reaches the kernel before it is acknowledged, which is enough to survive the server's crash.
  const speed = { fsync: "off", shared_buffers: "16MB" };
  return ["postgres", "-D", "data", ...assignments("--", { ...place, ...speed, ...settings })];
}

export function postgres({ tls = false } = {}): Recipe {
  return {
    family: "postgres",
    programs: ["initdb", "postgres", ...(tls ? ["openssl"] : [])],
    crashSignal: "SIGQUIT",
    prepare(server) {
      server.run("initdb", ..."-D data -U root -E UTF8 -A trust --no-locale --no-sync".split(" "));
      if (!tls) return postgresCommand(server, {});
      makeCertificates(server.folder);
      writeFileSync(server.path("hba.conf"), ACCESS_RULES);
      return postgresCommand(server, {
        ssl: "on",
        hba_file: server.path("hba.conf"),
        ssl_ca_file: server.path("ca.crt"),
        ssl_cert_file: server.path("server.crt"),
        ssl_key_file: server.path("server.key"),
      });
    },
  };
}

export function streamingReplica(primary: OwnServer): Recipe {
  return {
    family: "postgres",
    programs: ["pg_basebackup", "postgres"],
    crashSignal: "SIGQUIT",
    prepare(server) {
      server.run("pg_basebackup", ...`-D data -d ${primary.url} -R -c fast --no-sync`.split(" "));
      return postgresCommand(server, {});
    },
  };
}

/** In transaction mode, with few backends, so that clients keep changing places. */
export function pgBouncer(backend: OwnServer): Recipe {
  return {
    family: "postgres",
    programs: ["pgbouncer"],
    crashSignal: "SIGKILL",
    prepare(server) {
      const settings = {
        listen_addr: "127.0.0.1",
        listen_port: server.port,
        unix_socket_dir: server.folder,
        auth_type: "any",
        pool_mode: "transaction",
        default_pool_size: 3,
        server_round_robin: 1,
      };
      const database = `postgres = host=127.0.0.1 port=${backend.port} user=root`;
      const lines = ["[databases]", database, "[pgbouncer]", ...assignments("", settings), ""];
      writeFileSync(server.path("pgbouncer.ini"), lines.join("\n"));
      return ["pgbouncer", "pgbouncer.ini"];
    },
  };
}

export function mariadb({ tls = false, settings = {} } = {}): Recipe {
  return {
    family: "mysql",
    programs: ["mariadb-install-db", "mariadbd", ...(tls ? ["openssl"] : [])],
    crashSignal: "SIGKILL",
    prepare(server) {
      const storage = assignments("--", {
        datadir: server.path("data"),
        "innodb-log-file-size": "8M",
        "innodb-buffer-pool-size": "16M",
        "innodb-flush-log-at-trx-commit": 2,
        "debug-no-sync": 1,
      });
      server.run(
        "mariadb-install-db",
        "--no-defaults",
        "--auth-root-authentication-method=normal",
        ...storage,
      );
      if (tls) makeCertificates(server.folder);
      const place = { port: server.port, "bind-address": "127.0.0.1", socket: server.path("socket") };
      const certificates = tls && {
        "ssl-ca": server.path("ca.crt"),
        "ssl-cert": server.path("server.crt"),
        "ssl-key": server.path("server.key"),
      };
      const own = assignments("--", { ...place, ...certificates, ...settings });
      return ["mariadbd", "--no-defaults", "--skip-name-resolve", ...storage, ...own];
    },
  };
}
