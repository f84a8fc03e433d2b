/** A key's cell, or cells, as something that a Map can tell apart. Null if it names no row. */
export function identityOf(key: unknown): unknown {
  if (typeof key !== "object" || key === null) return key;
  if (Buffer.isBuffer(key)) return key.toString("latin1");
  if (!Array.isArray(key)) return JSON.stringify(key);
  return key.includes(null) ? null : JSON.stringify(key.map((part) => String(identityOf(part))));
}

/** Sorts rows by the owner they belong to. */
export class Groups<T> {
  /** Each owner's key once, to bind. */
  readonly keys: unknown[] = [];
  /** The number of each owner's group. Owners with equal keys share one. */
  private readonly ofOwner: number[];
  private readonly numbers = new Map<unknown, number>();
  private groups: (T[] | undefined)[] = [];

  constructor(keys: readonly unknown[]) {
    const { numbers } = this;
    this.ofOwner = keys.map((key) => {
      const identity = identityOf(key);
      let number = numbers.get(identity);
      if (number === undefined) {
        numbers.set(identity, (number = numbers.size));
        if (identity !== null) this.keys.push(key);
      }
      return number;
    });
  }

  get shared(): boolean {
    return this.numbers.size < this.ofOwner.length;
  }

  /**
   * Groups are cut from `rows`, and do not start as `[]`. V8 moves a literal to the old generation for good once its
   * arrays have outlived a collection, and from there each dead group would keep its rows alive.
   */
  fill(rows: readonly T[], keys: readonly unknown[]): void {
    const groups = (this.groups = Array.from(
      { length: this.numbers.size },
      (): T[] | undefined => undefined,
    ));
    for (let start = 0, end = 0; start < rows.length; start = end) {
      do end++;
      while (end < rows.length && keys[end] === keys[start]);
      const number = this.numbers.get(identityOf(keys[start]));
      if (number === undefined) continue;
      const group = groups[number];
      if (!group) groups[number] = rows.slice(start, end);
      else for (let at = start; at < end; at++) group.push(rows[at]!);
    }
  }

  /** The rows of the owner at this index among the keys, if it has any. */
  of(owner: number): T[] | undefined {
    return this.groups[this.ofOwner[owner]!];
  }
}
