import type { EngineFailure } from "../errors/from-engine";
import { Op, OP_MASK } from "./addon";
import { type Frame, FrameFlag } from "./frame";
import { plainRowReader } from "./plain-rows";
import type { Plan, ResultSet, RowReader } from "./session";

/** One request to the engine, and what has come back for it. */
export class Job<T = unknown> {
  id = 0;
  done = false;
  /** Set while its reader waits for a frame. */
  wake: (() => void) | undefined = undefined;
  /** The rows of the current result set. */
  rows: T[] | undefined = undefined;
  failure: EngineFailure | undefined = undefined;
  /** What a reader threw. The job still runs to its end, so that its connection is free before the caller knows. */
  thrown: { error: unknown } | undefined = undefined;
  /** Why the job was cancelled. */
  stopped: Error | undefined = undefined;
  private current: RowReader<T> | undefined;

  constructor(
    /** An `Op` and its flags. */
    readonly op: number,
    readonly plan: Plan | undefined,
    readonly values: readonly unknown[],
    private readonly reader: RowReader<T> | undefined,
    /** If given, each result set is kept apart here. Otherwise all rows gather in `rows`. */
    readonly sets: ResultSet<T>[] | undefined,
  ) {
    this.current = reader;
  }

  /** The SQL and its parameters, for logs and errors. */
  describe(): [sql: string, parameters: unknown[] | undefined] {
    const { plan, values } = this;
    if (plan) return [plan.sql, plan.slots.map((slot) => values.at(slot))];
    const hasParameters = (this.op & OP_MASK) === Op.Raw && values.length > 1;
    return [(values[0] as string | undefined) ?? "", hasParameters ? values.slice(1) : undefined];
  }

  accept(frame: Frame): void {
    const { flags } = frame;
    if (flags & FrameFlag.EndsJob) this.done = true;
    if (flags & FrameFlag.Failed) {
      this.failure = JSON.parse(frame.next() as string) as EngineFailure;
      return;
    }
    if (this.thrown) return;
    if (flags & FrameFlag.StartsRows) this.startRows(frame);
    if (frame.rowCount > 0) this.readRows(frame);
    if (this.sets && flags & FrameFlag.EndsSet) {
      const insertId = frame.next() as ResultSet["insertId"];
      this.sets.push({ rows: this.rows, command: frame.command, affected: frame.affected, insertId });
      this.rows = undefined;
    }
  }

  private startRows(frame: Frame): void {
    this.rows ??= [];
    if (this.reader) return;
    const names: string[] = [];
    for (let i = 0; i < frame.nameCount; i++) names.push(frame.next() as string);
    this.current = plainRowReader(names) as RowReader<T>;
  }

  private readRows(frame: Frame): void {
    const rows = (this.rows ??= []);
    const read = this.current!;
    for (let left = frame.rowCount; left > 0; left--) rows.push(read(frame));
  }
}
