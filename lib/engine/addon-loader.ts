import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { OrmError } from "../errors/orm-error";

let addon: unknown;

/** The native engine, loaded on first use so that importing decorators alone needs no binary. */
export function loadAddon(): unknown {
  return (addon ??= open(locate()));
}

/** The platform as napi-rs spells it, such as `linux-x64-gnu`. */
export function platformName(): string {
  const { platform, arch } = process;
  if (platform === "win32") return `win32-${arch}-msvc`;
  return platform === "linux" ? `linux-${arch}-${usesGlibc() ? "gnu" : "musl"}` : `${platform}-${arch}`;
}

function usesGlibc(): boolean {
  // A diagnostic report takes milliseconds, so it is asked for only where musl is installed at all.
  if (!existsSync(`/lib/ld-musl-${process.arch === "arm64" ? "aarch64" : "x86_64"}.so.1`)) return true;
  const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return report.header.glibcVersionRuntime !== undefined;
}

// An ES module bundle has no `__filename`; its entry script is the nearest thing.
const ownFile = typeof __filename === "string" ? __filename : resolve(process.argv[1] ?? "index.js");

// Made at run time, so that no bundler tries to follow these calls.
const requireFromHere = createRequire(ownFile);

function locate(): string {
  const override = process.env.IRONLOOM_ADDON_PATH;
  if (override) {
    if (existsSync(override)) return resolve(override);
    throw new OrmError(`IRONLOOM_ADDON_PATH names ${override}, which does not exist.`, "ORM_ADDON_NOT_FOUND");
  }

  const platform = platformName();
  const file = `ironloom.${platform}.node`;
  const inPackage = join(ownFile, "../../..", file);
  const besideBundle = join(ownFile, "..", file);
  const found = [besideBundle, inPackage].find(existsSync);
  if (found) return found;
  try {
    return requireFromHere.resolve(`ironloom-${platform}`);
  } catch {
    throw new OrmError(
      `Ironloom's engine, ${file}, was not found at ${inPackage} or ${besideBundle}, ` +
        `and the package ironloom-${platform} is not installed.\n` +
        `- If the package was built for another platform: install it from git on this one, with Rust on the PATH.\n` +
        `- In a checkout: run "npm run build".\n` +
        `- In a bundle: copy ${file} beside it, or set IRONLOOM_ADDON_PATH to the file.`,
      "ORM_ADDON_NOT_FOUND",
    );
  }
}

function open(path: string): unknown {
  try {
    // Node's cache gives every Jest file the same instance. `process.dlopen` would keep each file's realm alive.
    return requireFromHere(path);
  } catch (cause) {
    throw new OrmError(
      `Ironloom's engine at ${path} could not be loaded on ${platformName()}: ${(cause as Error).message}`,
      "ORM_ADDON_NOT_FOUND",
      { cause },
    );
  }
}
