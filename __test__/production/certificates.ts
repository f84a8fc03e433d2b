import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export const SERVER_NAME = "db.pottery.test";
export const KEY_PASSPHRASE = "slip and score";

/** The files that `makeCertificates` writes. */
export type PemFile = `${"ca" | "other-ca" | "server" | "client"}.${"crt" | "key"}` | "client-locked.key";

/** Makes two authorities. The first signs for a server called `SERVER_NAME`, and for the user `potter`. */
export function makeCertificates(folder: string): void {
  const openssl = (...args: string[]): unknown =>
    execFileSync("openssl", args, { cwd: folder, stdio: "pipe" });
  const issue = (name: string, subject: string, ...extra: string[]): unknown =>
    openssl(
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" "),
      ...`-keyout ${name}.key -out ${name}.crt -subj /CN=${subject}`.split(" "),
      ...extra,
    );
  const signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE".split(" ");
  issue("ca", "pottery-ca");
  issue("other-ca", "other-ca");
  issue("server", SERVER_NAME, ...signed, "-addext", `subjectAltName=DNS:${SERVER_NAME}`);
  issue("client", "potter", ...signed);
  openssl(
    "pkey",
    "-in",
    "client.key",
    "-out",
    "client-locked.key",
    "-aes128",
    "-passout",
    `pass:${KEY_PASSPHRASE}`,
  );
}

export function readPem(folder: string, file: PemFile): string {
  return readFileSync(join(folder, file), "utf8");
}
