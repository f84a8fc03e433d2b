import { InvalidQueryError } from "../errors/input-errors";
import type { Form } from "../query/form";
import type { NativeSource } from "./addon";
import { BoundedCache } from "./bounded-cache";
import { guarded } from "./engine";
import type { Plan, PlanInfo, Planner } from "./session";

const CAPACITY = 2048;
/** A longer key is text made for one use, and would let few entries hold much memory. */
const MAX_KEY_LENGTH = 64 * 1024;

export class CachingPlanner implements Planner {
  private plans = new BoundedCache<string, Plan>(CAPACITY);
  private derived = new BoundedCache<string, unknown>(CAPACITY);

  constructor(private readonly native: NativeSource) {}

  setModel(model: unknown): void {
    guarded(() => this.native.setModel(JSON.stringify(model)));
    this.plans = new BoundedCache(CAPACITY);
    this.derived = new BoundedCache(CAPACITY);
  }

  plan(form: Form): Plan {
    const json = serialize(form);
    return this.plans.get(json) ?? keep(this.plans, json, this.make(json));
  }

  remember<T>(key: string, make: () => T): T {
    return (this.derived.get(key) ?? keep(this.derived, key, make())) as T;
  }

  ask<T>(topic: string, request: unknown): T {
    const json = serialize(request ?? null);
    return JSON.parse(guarded(() => this.native.ask(topic, json))) as T;
  }

  private make(json: string): Plan {
    const [id, handle, info] = guarded(() => this.native.plan(json));
    return { id, handle, ...(JSON.parse(info) as PlanInfo) };
  }
}

function keep<T>(cache: BoundedCache<string, T>, key: string, value: T): T {
  return key.length > MAX_KEY_LENGTH ? value : cache.set(key, value);
}

function serialize(request: unknown): string {
  try {
    return JSON.stringify(request);
  } catch (error) {
    throw new InvalidQueryError(`The query is cyclic or nested too deeply: ${(error as Error).message}`);
  }
}
