import type { Slot } from "./form";

/** Collects the values that travel beside a form. */
export class Slots {
  private owners: Map<object, Slot> | undefined;

  constructor(readonly values: unknown[] = []) {}

  add(value: unknown): Slot {
    return this.values.push(value) - 1;
  }

  value(value: unknown): { value: Slot } {
    return { value: this.add(value) };
  }

  /** The same slot each time that `owner` asks. */
  shared(owner: object, value: unknown): { value: Slot } {
    this.owners ??= new Map();
    if (!this.owners.has(owner)) this.owners.set(owner, this.add(value));
    return { value: this.owners.get(owner)! };
  }

  spread(values: readonly unknown[]): { spread: Slot } {
    return { spread: this.add(values) };
  }
}
