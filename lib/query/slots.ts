import type { Slot } from "./form";

/** Collects the values that travel beside a form. */
export class Slots {
  constructor(readonly values: unknown[] = []) {}

  add(value: unknown): Slot {
    return this.values.push(value) - 1;
  }

  value(value: unknown): { value: Slot } {
    return { value: this.add(value) };
  }

  spread(values: readonly unknown[]): { spread: Slot } {
    return { spread: this.add(values) };
  }
}
