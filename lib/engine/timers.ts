import * as timers from "node:timers";

// Taken now, so that the fake timers of a test cannot stop the engine.
export const { clearTimeout, setImmediate, setTimeout } = timers;

/** Resolves once all that is ready to run has run. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
