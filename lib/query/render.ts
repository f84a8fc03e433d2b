import type { Planner } from "../engine/session";
import type { Form, Slot } from "./form";

/** A place for a value. A name is a `:name` that the form does not define, or one of `TENANT_HOLES`. */
export type Hole = { slot: Slot; spread?: true } | { name: string; spread?: true };

export interface Rendering {
  /** The text around the holes. */
  readonly strings: readonly string[];
  readonly holes: readonly Hole[];
}

/** Written back as `:name`, these mean the current tenant, as a value and as a schema, in any SQL text. */
export const TENANT_HOLES = { value: "orm_tenant", schema: "orm_tenant_schema" } as const;

/** A form as text, for people to read or to paste into another query. */
export function render(planner: Planner, form: Form): Rendering {
  return planner.remember(`render ${JSON.stringify(form)}`, () =>
    planner.ask<Rendering>("query.render", form),
  );
}
