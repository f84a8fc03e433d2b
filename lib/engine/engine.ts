import { fromEngine, fromThrown } from "../errors/from-engine";
import { CannotExecuteNotConnectedError } from "../errors/state-errors";
import { type Addon, Flag, type Held, type NativeSource, NO_FRAME, NO_ID, Op } from "./addon";
import { loadAddon } from "./addon-loader";
import type { Int8Mode } from "./cells";
import { Job } from "./job";
import { JobTable } from "./job-table";
import { Scratch } from "./scratch";
import { clearTimeout, nextTurn, setImmediate, setTimeout } from "./timers";
import type { Zone } from "./zone";

export interface EngineOptions {
  /** As `src/pool/config.rs` reads it. */
  config: object;
  int8: Int8Mode;
  zone: Zone;
  /** For each endpoint that has one, the function that gives its current password. */
  passwords: ((() => string | Promise<string>) | undefined)[];
}

/** The event loop gets a turn after this many wake-ups, however fast they come. */
const WAKE_UPS_PER_TURN = 8;
/** How long `close` lets running statements go on before it cancels them. */
const CLOSE_GRACE_MS = 5000;
/** How long a stream that was left early may take to notice, before it is cancelled. */
const ABANDON_GRACE_MS = 100;
const OWN_FRAMES = 16;
/** These runtimes load Node's addons, but have an event loop of their own. */
const HAS_LIBUV = !["bun", "deno", "electron"].some((name) => name in process.versions);

/** Moves jobs to the addon and their frames back. Rows and errors are made in the caller's async context. */
export class Engine {
  private readonly addon = loadAddon() as Addon;
  readonly native: NativeSource;
  private readonly id: number;
  private readonly jobs = new JobTable();
  /** How many jobs wait to be woken. */
  private waiting = 0;
  private onIdle: (() => void) | undefined;
  private wakeUps = 0;
  private heldBack: number[][] | undefined;
  private keepsAlive = false;
  private closing: Promise<void> | undefined;

  constructor(private readonly options: EngineOptions) {
    const config = JSON.stringify(options.config);
    this.native = guarded(() => new this.addon.Source(config, HAS_LIBUV, (ids) => this.onWake(ids)));
    this.id = this.native.id;
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  lease(prefersReplica: boolean): Held {
    const [id, handle] = this.native.lease(prefersReplica);
    return { id, handle };
  }

  /** Starts the job. On SQLite a short one is `done` when this returns. */
  start(job: Job, lease: Held | undefined): void {
    if (this.closing) throw new CannotExecuteNotConnectedError();
    this.submit(job, lease);
  }

  /** Waits for the job's end, and throws if it failed. */
  async finish<R>(job: Job, result: (job: Job) => R): Promise<R> {
    while (!job.done) {
      await this.woken(job);
      // One frame a turn, so that a large result holds the event loop up for at most one garbage collection.
      while (this.take(job) && !job.done) await nextTurn();
    }
    if (job.thrown || job.failure) throw this.errorOf(job);
    return result(job);
  }

  /** Yields the rows of a started job a frame at a time. */
  async *chunks<T>(job: Job<T>, mayCancel: boolean): AsyncGenerator<T[], void, undefined> {
    try {
      for (;;) {
        if (job.thrown || job.failure) throw this.errorOf(job);
        const { rows } = job;
        job.rows = undefined;
        if (rows?.length) yield rows;
        if (job.done && !job.thrown) return;
        await nextTurn();
        if (!job.done && !this.take(job)) await this.woken(job);
      }
    } finally {
      if (!job.done) await this.abandon(job, mayCancel);
    }
  }

  /** Runs a job that yields no rows. */
  async perform(op: Op, lease: Held | undefined, values: readonly unknown[] = []): Promise<void> {
    const job = new Job(op, undefined, values, undefined, undefined);
    this.start(job, lease);
    await this.finish(job, ignore);
  }

  cancel(job: Job, reason: Error): void {
    if (job.done) return;
    job.stopped ??= reason;
    this.native.cancel(job.id);
  }

  /** Lets running statements end, stops streams, rolls back open transactions and closes every connection. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    const cancel = (job: Job): void => this.cancel(job, new CannotExecuteNotConnectedError());
    for (const job of this.jobs.all()) {
      if (!(job.op & Flag.Paced)) continue;
      // Its reader may be parked for good, so nobody can be counted on to take its last frame.
      cancel(job);
      this.native.abandon(job.id);
      job.thrown = { error: job.stopped };
      job.done = true;
      this.wake([job.id]);
      this.jobs.remove(job);
    }
    const timer = setTimeout(() => this.jobs.all().forEach(cancel), CLOSE_GRACE_MS);
    const job = new Job(Op.Close, undefined, [], undefined, undefined);
    try {
      this.submit(job, undefined);
      await this.finish(job, ignore);
      if (!this.jobs.isEmpty) await new Promise<void>((resolve) => (this.onIdle = resolve));
    } finally {
      clearTimeout(timer);
      this.native.dispose();
    }
  }

  private submit(job: Job, lease: Held | undefined): void {
    const scratch = Scratch.borrow();
    try {
      const length = scratch.pack(job.values, this.options.zone);
      this.jobs.add(job);
      const plan = job.plan?.id ?? NO_ID;
      const size = this.addon.submit(
        this.id,
        job.id,
        job.op,
        plan,
        lease?.id ?? NO_ID,
        scratch.buffer,
        length,
      );
      if (size !== NO_FRAME) this.read(job, scratch, size);
      if (job.done) this.jobs.remove(job);
    } catch (error) {
      this.jobs.remove(job);
      throw fromThrown(error);
    } finally {
      scratch.giveBack();
    }
  }

  private take(job: Job): boolean {
    const scratch = Scratch.borrow();
    const size = this.addon.take(this.id, job.id, scratch.buffer);
    if (size !== NO_FRAME) this.read(job, scratch, size);
    scratch.giveBack();
    if (job.done) this.jobs.remove(job);
    if (this.jobs.isEmpty) this.onIdle?.();
    return size !== NO_FRAME;
  }

  private read(job: Job, scratch: Scratch, size: number): void {
    if (size < 0) {
      scratch.allocate(-size);
      this.addon.take(this.id, job.id, scratch.buffer);
    }
    try {
      scratch.frame.load(scratch.buffer, this.options.int8, this.options.zone);
      job.accept(scratch.frame);
    } catch (error) {
      job.thrown ??= { error };
      job.done = scratch.frame.endsJob;
      this.native.abandon(job.id);
    }
  }

  private async abandon(job: Job, mayCancel: boolean): Promise<void> {
    this.native.abandon(job.id);
    const timer = mayCancel ? setTimeout(() => this.native.cancel(job.id), ABANDON_GRACE_MS) : undefined;
    while (!job.done) if (!this.take(job)) await this.woken(job);
    clearTimeout(timer);
  }

  private errorOf(job: Job): unknown {
    if (job.thrown) return job.thrown.error;
    const failure = job.failure!;
    const stopped = failure.code === "QUERY_CANCELLED" ? job.stopped : undefined;
    return withCallerInStack(stopped ?? fromEngine(failure, ...job.describe()));
  }

  private woken(job: Job): Promise<void> {
    if (!this.keepsAlive) this.addon.keepAlive(this.id, (this.keepsAlive = true));
    this.waiting++;
    return new Promise((resolve) => void (job.wake = resolve));
  }

  /**
   * Node delivers up to 1,000 wake-ups in a row without a turn of the event loop, as long as they keep coming. So
   * now and then they are held back until it has had one. An exception here would end the process.
   */
  private onWake(ids: number[]): void {
    if (this.heldBack) {
      this.heldBack.push(ids);
    } else if (++this.wakeUps % WAKE_UPS_PER_TURN !== 0) {
      this.wake(ids);
    } else {
      const held = (this.heldBack = [ids]);
      setImmediate(() => {
        this.heldBack = undefined;
        this.wake(held.flat());
      });
    }
  }

  private wake(ids: number[]): void {
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i]!;
      const job = id < 0 ? void this.givePassword(-1 - id) : this.jobs.get(id);
      if (job?.wake === undefined) continue;
      job.wake();
      job.wake = undefined;
      this.waiting--;
    }
    if (this.keepsAlive && this.waiting === 0) this.addon.keepAlive(this.id, (this.keepsAlive = false));
  }

  private async givePassword(endpoint: number): Promise<void> {
    try {
      const password: unknown = await this.options.passwords[endpoint]?.();
      if (typeof password === "string") this.native.givePassword(endpoint, password, null);
      else this.native.givePassword(endpoint, null, "it did not return a string");
    } catch (error) {
      this.native.givePassword(endpoint, null, String((error as Error | undefined)?.message ?? error));
    }
  }
}

/** Calls the addon, which throws its failures as JSON. */
export function guarded<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw fromThrown(error);
  }
}

/** Takes the stack anew, with room for our own frames, which could otherwise push the caller off its end. */
function withCallerInStack(error: Error): Error {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", limit && limit + OWN_FRAMES);
  Error.captureStackTrace(error, withCallerInStack);
  Reflect.set(Error, "stackTraceLimit", limit);
  return error;
}

function ignore(): void {}
