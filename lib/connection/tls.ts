import { readFileSync } from "node:fs";
import { InvalidConfigError } from "../errors/input-errors";
import type { NetworkFamily } from "./options";
import { Settings } from "./settings";

/** What is checked: nothing, the chain of trust, or the chain and the host name. */
export type Verification = "none" | "chain" | "full";

/** As in `src/driver/config.rs`. */
export interface Tls {
  readonly verify: Verification;
  /** Every certificate authority to trust. The engine has none of its own. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly serverName?: string;
}

/** What a URL or the environment says about TLS. It takes precedence over the `ssl` option. */
export interface TlsOverrides {
  readonly verify?: Verification | "off";
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export function readTls(settings: Settings, family: NetworkFamily, overrides: TlsOverrides): Tls | undefined {
  const option = settings.value("ssl");
  if (overrides.verify === "off") return undefined;
  const ssl = sslObject(settings, option);
  if (ssl === undefined && Object.values(overrides).every((value) => value === undefined)) return undefined;

  const own = new Settings().add(ssl ?? {}, (name) => `The option "ssl.${name}"`);
  const verification = readVerification(own, family);
  const [ownCa, cert, key] = ["ca", "cert", "key"].map((name) => pem(own, name));
  const [passphrase, serverName] = [own.text("passphrase"), own.text("servername")];
  own.choice("minVersion", ["TLSv1", "TLSv1.1", "TLSv1.2"]);
  // Tutorials for hosted PostgreSQL spread this key. TLS, once on, is always required.
  own.fixed({ require: true });
  own.finish();

  const verify = overrides.verify ?? verification;
  const tls = {
    verify,
    ca: verify === "none" ? undefined : (overrides.ca ?? ownCa ?? defaultAuthorities()),
    cert: overrides.cert ?? cert,
    key: decrypt(overrides.key ?? key, passphrase),
    serverName,
  };
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw new InvalidConfigError('A client certificate needs both "cert" and "key".');
  }
  return tls;
}

/** The content of the file that a setting names. */
export function readPemFile(settings: Settings, name: string): string | undefined {
  const path = settings.text(name);
  try {
    return path === undefined ? undefined : readFileSync(path, "utf8");
  } catch (error) {
    throw settings.error(name, `names a file that cannot be read: ${(error as Error).message}`);
  }
}

function sslObject(settings: Settings, ssl: unknown): object | undefined {
  if (ssl === undefined || typeof ssl === "object") return ssl as object | undefined;
  if (ssl === "no-verify") return { rejectUnauthorized: false };
  try {
    return typeof ssl === "string" && ssl.startsWith("{")
      ? JSON.parse(ssl)
      : settings.flag("ssl")
        ? {}
        : undefined;
  } catch {
    throw settings.error("ssl", "must be true, false or an object. In place of a named profile, pass { ca }");
  }
}

/** Unless told otherwise, pg checks the host name and mysql2 does not. */
const CHECKS_HOST: Record<NetworkFamily, boolean> = { postgres: true, mysql: false };

function readVerification(ssl: Settings, family: NetworkFamily): Verification {
  const checksHost = ssl.flag("verifyIdentity") ?? CHECKS_HOST[family];
  const check = ssl.value("checkServerIdentity");
  // A function that takes no certificate can only be the usual way of turning the check off.
  if (check !== undefined && (typeof check !== "function" || check.length > 0 || check())) {
    throw ssl.error(
      "checkServerIdentity",
      'is supported only as "() => undefined". See also "ssl.servername"',
    );
  }
  if (ssl.value("rejectUnauthorized") === false) return "none";
  return checksHost && check === undefined ? "full" : "chain";
}

function pem(ssl: Settings, name: string): string | undefined {
  const value = ssl.value(name);
  if (value === undefined) return undefined;
  const texts = [value]
    .flat()
    .map((part) => (part instanceof Uint8Array ? Buffer.from(part).toString() : String(part)));
  if (texts.length > 0 && texts.every((text) => text.includes("-----BEGIN "))) return texts.join("\n");
  throw ssl.error(name, "must hold PEM text, such as the content of a .pem file");
}

// node:crypto and node:tls are loaded on demand: they would add to the start-up time of everyone else.
function decrypt(key: string | undefined, passphrase: string | undefined): string | undefined {
  if (key === undefined) return undefined;
  const { createPrivateKey } = require("node:crypto") as typeof import("node:crypto");
  try {
    return createPrivateKey({ key, passphrase: passphrase ?? "" }).export({
      type: "pkcs8",
      format: "pem",
    }) as string;
  } catch {
    throw new InvalidConfigError(
      'The client key cannot be read. If it is encrypted, check "ssl.passphrase".',
    );
  }
}

/** What Node itself trusts. */
function defaultAuthorities(): string {
  const tls = require("node:tls") as { rootCertificates: string[]; getCACertificates?(): string[] };
  if (tls.getCACertificates !== undefined) return tls.getCACertificates().join("\n");
  const environment = new Settings().add(process.env, (name) => name);
  return [...tls.rootCertificates, readPemFile(environment, "NODE_EXTRA_CA_CERTS") ?? ""].join("\n");
}
