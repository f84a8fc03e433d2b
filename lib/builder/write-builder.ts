import type { ObjectLiteral } from "../metadata/types";
import type { ReturningOption } from "../persist/options";
import type { Prepared, WriteRequest } from "../persist/requests";
import { render } from "../query/render";
import { InvalidQueryError } from "../errors/input-errors";
import type { Composer } from "./composer";
import type { Rendered } from "./sql-text";
import { WhereBuilder } from "./where-builder";

/** What the builders that insert, update and delete share. The statements are the write pipelines'. */
export abstract class WriteBuilder<Entity extends ObjectLiteral> extends WhereBuilder<Entity> {
  /** Takes property names, `"*"` or SQL. The rows come back as the result's `raw`. */
  returning(returning: ReturningOption): this {
    this.expressionMap.returning = returning;
    return this;
  }

  /** Another name for `returning`. */
  output(output: ReturningOption): this {
    return this.returning(output);
  }

  /** False leaves generated values unread, and the given objects as they are. */
  updateEntity(enabled: boolean): this {
    this.expressionMap.updateEntity = enabled;
    return this;
  }

  protected abstract prepare(): Prepared;

  protected render(): Rendered {
    const { form, values } = this.prepare();
    return { ...render(this.dataSource.planner, form), values };
  }

  protected request({ slots, common }: Composer): WriteRequest {
    const map = this.expressionMap;
    const { entity, tablePath, name } = map.requireMainAlias();
    if (!entity && tablePath === undefined)
      throw new InvalidQueryError("A write goes to an entity or a table's name, not to SQL.");
    // A left join removes no row, so leaving it out changes nothing.
    if (map.joinAttributes.some(({ direction }) => direction !== "LEFT")) {
      throw new InvalidQueryError("A write takes no joins. Put them in a subquery of its condition.");
    }
    return {
      target: entity ?? tablePath!.split("."),
      slots,
      clauses: name === "" ? common : { ...common, alias: name },
      returning: map.returning,
      listeners: map.callListeners,
    };
  }
}
