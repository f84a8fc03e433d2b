/**
 * Compiles `source`, a function body that sees each of `bindings` by name, and gives what it returns. Where code
 * generation is forbidden it gives undefined, and the caller falls back to a plain loop.
 *
 * Names from outside may enter `source` only through `literal`.
 */
export function generate<T>(source: string, bindings: Record<string, unknown> = {}): T | undefined {
  let factory: (...values: unknown[]) => T;
  try {
    factory = new Function(...Object.keys(bindings), `"use strict";${source}`) as typeof factory;
  } catch (error) {
    if ((error as Error).name === "EvalError") return undefined;
    throw error;
  }
  return factory(...Object.values(bindings));
}

export function literal(name: string): string {
  return JSON.stringify(name);
}
