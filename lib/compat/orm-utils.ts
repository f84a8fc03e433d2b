import type { ObjectLiteral } from "../metadata/types";

/** The part of TypeORM's `OrmUtils` that libraries call. */
export const OrmUtils = {
  /** `["a.b", "c"]` becomes `{ a: { b: true }, c: true }`. */
  propertyPathsToTruthyObject(paths: readonly string[]): ObjectLiteral {
    const tails = new Map<string, string[]>();
    for (const path of paths) {
      const [head = "", ...rest] = path.split(".");
      tails.set(head, [...(tails.get(head) ?? []), ...(rest.length > 0 ? [rest.join(".")] : [])]);
    }
    return Object.fromEntries(
      Array.from(tails, ([head, rest]) => [
        head,
        rest.length === 0 || OrmUtils.propertyPathsToTruthyObject(rest),
      ]),
    );
  },
};
