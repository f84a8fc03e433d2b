import { extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describeType } from "../errors/describe";
import { InvalidConfigError } from "../errors/input-errors";
import { type EntitySchema, isEntitySchema } from "./entity-schema";
import type { MixedList } from "./types";

export type Loaded = Function | EntitySchema;

const SCRIPT = /^\.[cm]?[jt]s$/;
const DECLARATION = /\.d\.[cm]?ts$/;

/** The classes and schemas in `list`, and those exported by the files that its globs match. Each appears once. */
export async function loadClasses(list: MixedList<Loaded | string> = []): Promise<Loaded[]> {
  const items = Object.values(list);
  const found = new Set<Loaded>();
  for (const item of items) {
    if (typeof item === "function" || isEntitySchema(item)) found.add(item);
    else if (typeof item !== "string" && Array.isArray(list)) {
      throw new InvalidConfigError(
        `Expected a class, an EntitySchema or a glob, but item ${items.indexOf(item)} of the list is ` +
          `${describeType(item)}. A circular import can leave a class undefined.`,
      );
    }
  }
  const patterns = items.filter((item) => typeof item === "string");
  for (const file of await matchingFiles(patterns)) collect(await loadModule(file), found, new Set());
  return [...found];
}

async function matchingFiles(patterns: string[]): Promise<string[]> {
  if (patterns.length === 0) return [];
  const { globSync } = require("tinyglobby") as typeof import("tinyglobby");
  return patterns
    .flatMap((pattern) => {
      const portable = process.platform === "win32" ? pattern.replaceAll("\\", "/") : pattern;
      return globSync(portable, { absolute: true, expandDirectories: false }).toSorted();
    })
    .filter((file) => SCRIPT.test(extname(file)) && !DECLARATION.test(file));
}

/** `require` comes first, because loaders such as ts-node's and Jest's hook only that. */
export async function loadModule(file: string): Promise<unknown> {
  try {
    if (!/\.m[jt]s$/.test(file)) return require(resolve(file));
  } catch (error) {
    const { code } = error as { code?: string };
    if (!code?.startsWith("ERR_REQUIRE_")) throw error;
  }
  return import(pathToFileURL(file).href);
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
