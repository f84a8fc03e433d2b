import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { TestProject } from "vitest/node";
import { PROJECT_ROOT } from "../../support/run-node";

declare module "vitest" {
  interface ProvidedContext {
    tarball: string;
    /** A copy of fixtures/app, with the tarball installed as `ironloom`. */
    app: string;
    /** A copy of examples/nestjs, with the tarball installed as `typeorm`. */
    nest: string;
  }
}

/** Packs the build that is in place, and installs it in two projects outside the checkout. */
export default function setup(project: TestProject): () => void {
  // The tests must find the engine that was installed, and no other.
  delete process.env.IRONLOOM_ADDON_PATH;
  const folder = mkdtempSync(join(tmpdir(), "ironloom-installed-"));
  const npm = (cwd: string, ...args: string[]): string =>
    execFileSync("npm", [...args, "--ignore-scripts", "--loglevel=error"], { cwd, encoding: "utf8" });
  const copy = (from: string, to: string): string => {
    const filter = (path: string): boolean => !["node_modules", "dist"].includes(basename(path));
    cpSync(join(PROJECT_ROOT, from), join(folder, to), { recursive: true, filter });
    return join(folder, to);
  };

  const tarball = join(folder, npm(PROJECT_ROOT, "pack", "--pack-destination", folder).trim());
  const app = copy("__test__/package/fixtures/app", "app");
  const nest = copy("examples/nestjs", "examples/nestjs");
  copy("__test__/package/fixtures/jest", "examples/nestjs/realm");
  npm(app, "install", "--prefer-offline", tarball);
  npm(nest, "ci", "--prefer-offline", "--include=dev");

  project.provide("tarball", tarball);
  project.provide("app", app);
  project.provide("nest", nest);
  return () => rmSync(folder, { recursive: true, force: true });
}
