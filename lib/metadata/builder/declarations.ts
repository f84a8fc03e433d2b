import type { ClassArgs } from "../args";
import type { MetadataArgsStorage } from "../args-storage";
import { settle } from "../deferred";
import type { Target } from "../types";

type Lists = {
  [
    K in keyof MetadataArgsStorage as MetadataArgsStorage[K] extends unknown[] ? K : never
  ]: MetadataArgsStorage[K];
};

interface Index {
  indexed: number;
  byTarget: Map<Target, ClassArgs[]>;
}

/** A storage indexed by class, so that building takes time in proportion to the number of declarations. */
export class Declarations {
  private readonly indexes = new Map<keyof Lists, Index>();

  constructor(readonly storage: MetadataArgsStorage) {}

  /** What `targets` declare, in their order. */
  of<Kind extends keyof Lists>(kind: Kind, targets: readonly Target[]): Lists[Kind] {
    const list: readonly ClassArgs[] = this.storage[kind];
    const found: ClassArgs[] = [];
    if (list.length > 0) {
      const byTarget = this.indexOf(kind, list);
      for (const target of targets) {
        const declared = byTarget.get(target);
        if (declared) found.push(...declared);
      }
    }
    return found as Lists[Kind];
  }

  /** The names of the columns, relations and embeddeds that `targets` declare. */
  propertiesOf(targets: readonly Target[]): Set<string> {
    const kinds = ["columns", "relations", "embeddeds"] as const;
    return new Set(kinds.flatMap((kind) => this.of(kind, targets).map((args) => args.propertyName)));
  }

  /** Settling a class adds to the lists, so an index catches up each time. */
  private indexOf(kind: keyof Lists, list: readonly ClassArgs[]): Index["byTarget"] {
    let index = this.indexes.get(kind);
    if (!index) this.indexes.set(kind, (index = { indexed: 0, byTarget: new Map() }));
    for (; index.indexed < list.length; index.indexed++) {
      const args = list[index.indexed]!;
      const declared = index.byTarget.get(args.target);
      if (declared) declared.push(args);
      else index.byTarget.set(args.target, [args]);
    }
    return index.byTarget;
  }
}

/** `target` after its ancestors, the farthest first. */
export function lineage(target: Target): Target[] {
  if (typeof target !== "function") return [target];
  const classes: Function[] = [];
  for (
    let current = target;
    current && current !== Function.prototype;
    current = Object.getPrototypeOf(current)
  ) {
    settle(current);
    classes.unshift(current);
  }
  return classes;
}
