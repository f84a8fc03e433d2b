import { loadAddon } from "./addon-loader";

/** What a job does. As in `src/binding/mod.rs`. */
export const enum Op {
  /** Runs a plan on the values. */
  Planned,
  /** The first value is the user's SQL, and the rest are its parameters. */
  Raw,
  Open,
  Close,
  /** The first value of these three is their name in logs. That of `Begin` is followed by an isolation level. */
  Begin,
  Commit,
  Rollback,
  Connect,
  Pin,
  Unpin,
  Release,
}

export const OP_MASK = 15;

/** Added to an `Op`. */
export const enum Flag {
  WantsNames = 1 << 4,
  Paced = 1 << 5,
  PrefersReplica = 1 << 6,
}

/** What `submit` and `take` return if no frame is ready. Less than this asks for a buffer of `-n` bytes. */
export const NO_FRAME = 0;

/** One data source in the addon. It trades in numbers, strings and bytes, so that no object crosses realms. */
export interface NativeSource {
  /** Reads `length` bytes of values from `buffer`. If the job ends at once, its frame is written there. */
  submit(id: number, op: number, plan: unknown, lease: unknown, buffer: Buffer, length: number): number;
  /** Moves the job's next frame into `buffer` and returns its size. After `NO_FRAME`, the job's id is woken. */
  take(id: number, buffer: Buffer): number;
  cancel(id: number): void;
  abandon(id: number): void;
  keepAlive(wanted: boolean): void;
  lease(prefersReplica: boolean): unknown;
  plan(form: string): unknown;
  describe(plan: unknown): string;
  setModel(model: string): void;
  ask(topic: string, request: string): string;
  givePassword(endpoint: number, password: string | null, failure: string | null): void;
  /** Drops the callback, which would otherwise keep its whole realm alive. */
  dispose(): void;
}

interface Addon {
  /** `wake` gets the ids of jobs that have a frame. A negative id `-1 - n` asks for endpoint `n`'s password. */
  Source: new (config: string, wake: (ids: number[]) => void) => NativeSource;
}

let addon: Addon | undefined;

/** Loads the addon on first use, so that importing decorators alone needs no binary. */
export function createNativeSource(config: object, wake: (ids: number[]) => void): NativeSource {
  addon ??= loadAddon() as Addon;
  return new addon.Source(JSON.stringify(config), wake);
}
