import { types } from "node:util";
import type { ObjectLiteral } from "./types";

/** An object with properties to look into, as opposed to a value that a column holds whole. */
export function isRecord(value: unknown): value is ObjectLiteral {
  return (
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    !types.isDate(value) &&
    !ArrayBuffer.isView(value)
  );
}

/** The object at the end of `path`, if every step leads to one. */
export function objectAt(root: ObjectLiteral, path: readonly string[]): ObjectLiteral | undefined {
  let object: unknown = root;
  for (const name of path) {
    object = (object as ObjectLiteral)[name];
    if (typeof object !== "object" || object === null) return undefined;
  }
  return object as ObjectLiteral;
}

/** `nest(["a", "b"], 1)` is `{ a: { b: 1 } }`. */
export function nest(path: readonly string[], value: unknown): ObjectLiteral {
  return path.reduceRight((inner, name) => ({ [name]: inner }), value) as ObjectLiteral;
}

/** Compares column values, and id maps made of them. */
export function sameValue(first: unknown, second: unknown): boolean {
  if (first === second) return true;
  if (first === null || first === undefined || second === null || second === undefined) return false;
  // A 64-bit key may be a number, a string or a BigInt, depending on where it came from.
  if (typeof first !== "object" || typeof second !== "object") {
    return typeof first !== "object" && typeof second !== "object" && String(first) === String(second);
  }
  if (types.isDate(first)) return types.isDate(second) && first.getTime() === second.getTime();
  if (types.isUint8Array(first)) return types.isUint8Array(second) && Buffer.compare(first, second) === 0;
  const [a, b] = [first as ObjectLiteral, second as ObjectLiteral];
  if (typeof a.equals === "function") return Boolean(a.equals(b));
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => sameValue(a[name], b[name]));
}
