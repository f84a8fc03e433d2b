import { existsSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type EntitySchema, isEntitySchema } from "./entity-schema";
import type { MixedList } from "./types";

export type Loaded = Function | EntitySchema;

const SCRIPT = /^\.[cm]?[jt]s$/;
const DECLARATION = /\.d\.[cm]?ts$/;

/** The classes and schemas in `list`, and those exported by the files that its globs match. Anything else is skipped. */
export async function loadClasses(list: MixedList<Loaded | string> = []): Promise<Loaded[]> {
  const items = Object.values(list);
  const found = new Set(items.filter((item) => typeof item === "function" || isEntitySchema(item)));
  const patterns = items.filter((item) => typeof item === "string");
  for (const file of matchingFiles(patterns)) collect(await loadModule(file), found, new Set());
  return [...found];
}

function matchingFiles(patterns: string[]): string[] {
  if (patterns.length === 0) return [];
  // Loading it takes milliseconds, which a list of classes need not pay.
  const { globSync } = require("tinyglobby") as typeof import("tinyglobby");
  return patterns
    .flatMap((pattern) => {
      const portable = process.platform === "win32" ? pattern.replaceAll("\\", "/") : pattern;
      return globSync(portable, { absolute: true, expandDirectories: false }).toSorted();
    })
    .filter((file) => SCRIPT.test(extname(file)) && !DECLARATION.test(file));
}

/**
 * Loads a file as the application's own imports would. Under a loader such as tsx, the other way would also work, but
 * would give a second copy of each class.
 */
export async function loadModule(path: string): Promise<unknown> {
  const file = resolve(path);
  const isModule = /\.m[jt]s$/.test(file) || (!/\.c[jt]s$/.test(file) && holdsModules(dirname(file)));
  try {
    if (!isModule) return require(file);
  } catch (error) {
    // Node may take a file for a module by its syntax alone.
    if (!String((error as { code?: unknown })?.code).startsWith("ERR_REQUIRE_")) throw error;
  }
  return import(pathToFileURL(file).href);
}

/** Whether the nearest package.json says `"type": "module"`. */
function holdsModules(folder: string): boolean {
  const manifest = join(folder, "package.json");
  if (existsSync(manifest)) return (require(manifest) as { type?: string }).type === "module";
  return dirname(folder) !== folder && holdsModules(dirname(folder));
}

function collect(exported: unknown, found: Set<Loaded>, seen: Set<unknown>): void {
  if (typeof exported === "function" || isEntitySchema(exported)) found.add(exported);
  else if (isContainer(exported) && !seen.has(exported)) {
    seen.add(exported);
    for (const member of Object.values(exported)) collect(member, found, seen);
  }
}

/** A module, an array or an object literal. An instance, such as an exported data source, is not searched. */
function isContainer(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}
