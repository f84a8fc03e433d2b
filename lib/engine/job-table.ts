import type { Job } from "./job";

/**
 * The jobs that have not ended, by id. A Map or a Set would not do: under steady churn V8 keeps their discarded
 * tables reachable for a while, and every result that those point to is then copied into the old generation.
 */
export class JobTable {
  private readonly slots: (Job | undefined)[] = [];
  private readonly freeIds: number[] = [];

  get isEmpty(): boolean {
    return this.freeIds.length === this.slots.length;
  }

  /** Ids are used again, so a wake-up may reach a job that has nothing to take. */
  add(job: Job): void {
    job.id = this.freeIds.pop() ?? this.slots.length;
    this.slots[job.id] = job;
  }

  get(id: number): Job | undefined {
    return this.slots[id];
  }

  remove(job: Job): void {
    if (this.slots[job.id] !== job) return;
    this.slots[job.id] = undefined;
    this.freeIds.push(job.id);
  }

  all(): Job[] {
    return this.slots.filter((job) => job !== undefined);
  }
}
