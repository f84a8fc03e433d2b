import { createRequire, register } from "node:module";
import { pathToFileURL } from "node:url";
import { InvalidConfigError } from "../errors/input-errors";

interface Registrar {
  register(options?: object): unknown;
}

/** Those that emit decorator metadata come first, as entities may rely on it. */
const LOADERS: Record<string, (load: NodeJS.Require, parent: URL) => unknown> = {
  "ts-node": (load, parent) => {
    (load("ts-node") as Registrar).register({ transpileOnly: true });
    register("ts-node/esm/transpile-only", parent);
  },
  "@swc-node/register": (load, parent) => {
    load("@swc-node/register");
    register("@swc-node/register/esm", parent);
  },
  tsx: (load) => import(pathToFileURL(load.resolve("tsx")).href),
};

function hasLoader(): boolean {
  const flags = [...process.execArgv, process.env["NODE_OPTIONS"] ?? ""].join(" ");
  const own = Reflect.get(process.features, "typescript");
  return /--(?:experimental-)?loader|ts-node|tsx|swc/.test(flags) || (!own && ".ts" in require.extensions);
}

/** Lets Node load TypeScript, through the first loader that is installed beside `file`. */
export async function enableTypeScript(file: string): Promise<void> {
  if (hasLoader()) return;
  const load = createRequire(file);
  const failures: string[] = [];
  for (const [name, enable] of Object.entries(LOADERS)) {
    try {
      await enable(load, pathToFileURL(file));
      return;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code !== "MODULE_NOT_FOUND" || !message.includes(`'${name}`))
        failures.push(`\n${name} failed to start: ${message}`);
    }
  }
  // Newer versions of Node strip types by themselves, which is enough for a project without decorators.
  if (Reflect.get(process.features, "typescript")) return;
  throw new InvalidConfigError(
    `To load "${file}", install one of ${Object.keys(LOADERS).join(", ")}, or pass the compiled file.${failures.join("")}`,
  );
}
