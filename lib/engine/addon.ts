/** What a job does. As in `src/binding/calls.rs`. */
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

/** Something of the addon's. Its number is valid for as long as `handle` is kept. */
export interface Held {
  readonly id: number;
  readonly handle: unknown;
}

/** Stands for a plan or a lease that a job does not have. */
export const NO_ID = -1;

/** One data source in the addon. It trades in numbers, strings and bytes, so that no user's object crosses realms. */
export interface NativeSource {
  readonly id: number;
  cancel(job: number): void;
  abandon(job: number): void;
  lease(prefersReplica: boolean): [id: number, handle: unknown];
  /** `info` is the JSON of a `PlanInfo`. */
  plan(form: string): [id: number, handle: unknown, info: string];
  setModel(model: string): void;
  ask(topic: string, request: string): string;
  givePassword(endpoint: number, password: string | null, failure: string | null): void;
  /** Drops the callback, which would otherwise keep its whole realm alive. */
  dispose(): void;
}

/** What every query calls is no method, since a call with a native object in it takes several times as long. */
export interface Addon {
  /** `wake` gets the ids of jobs that have a frame. A negative id `-1 - n` asks for endpoint `n`'s password. */
  Source: new (config: string, hasLibuv: boolean, wake: (ids: number[]) => void) => NativeSource;
  /** Reads `length` bytes of values from `buffer`. If the job ends at once, its frame is written there. */
  submit(
    source: number,
    job: number,
    op: number,
    plan: number,
    lease: number,
    buffer: Buffer,
    length: number,
  ): number;
  /** Moves the job's next frame into `buffer` and returns its size. After `NO_FRAME`, the job's id is woken. */
  take(source: number, job: number, buffer: Buffer): number;
  keepAlive(source: number, wanted: boolean): void;
}
