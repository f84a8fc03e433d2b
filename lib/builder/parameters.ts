import { describeType } from "../errors/describe";
import { InvalidQueryError } from "../errors/input-errors";
import { sameValue } from "../metadata/objects";
import type { ObjectLiteral } from "../metadata/types";

/** A piece of SQL text, and the parameters that came with it. */
interface Scope {
  readonly sql: string;
  readonly own: ObjectLiteral | undefined;
}

const NAME = /^[\w.]+$/;

/**
 * A builder's named parameters. There is one value for each name, with one exception: when a second piece of text
 * brings another value for a name, each piece keeps its own until `set` gives one for all.
 */
export class Parameters {
  values: ObjectLiteral = {};
  private scopes: Scope[] = [];
  private contested: readonly string[] = [];
  /** Those of a subquery whose text is yet to arrive. */
  private waiting: ObjectLiteral | undefined = undefined;

  clone(): Parameters {
    return Object.assign(new Parameters(), this, { values: { ...this.values }, scopes: this.scopes.slice() });
  }

  has(name: string): boolean {
    return Object.hasOwn(this.values, name);
  }

  set(name: string, value: unknown): void {
    check(name, value);
    this.values[name] = value;
    if (this.contested.includes(name)) this.contested = this.contested.filter((other) => other !== name);
  }

  /** Takes in a piece of text and its parameters. Gives its scope, if it can name any. */
  open(sql: string, given: ObjectLiteral | undefined): number | undefined {
    if (given) this.define(given);
    if (!sql.includes(":")) return undefined;
    const own = (given ?? this.waiting) && { ...this.waiting, ...given };
    this.waiting = undefined;
    return this.scopes.push({ sql, own }) - 1;
  }

  /** Takes in the parameters of a subquery whose text comes next. */
  expect(given: ObjectLiteral): void {
    this.define(given);
    this.waiting = { ...this.waiting, ...given };
  }

  /** Takes in another builder's parameters, whose text was pasted before or comes next. */
  adopt(given: ObjectLiteral): void {
    for (const [name, value] of Object.entries(given)) {
      const lacks = ({ sql, own }: Scope): boolean =>
        (sql.includes(`:${name}`) || sql.includes(`:...${name}`)) && !(own && name in own);
      const index = this.scopes.findLastIndex(lacks);
      if (index < 0) {
        this.expect({ [name]: value });
      } else {
        this.define({ [name]: value });
        this.scopes[index] = keeping(this.scopes[index]!, name, value);
      }
    }
  }

  /** Whether the next piece of text already has another value coming under this name. */
  awaitsOther(name: string, value: unknown): boolean {
    return this.waiting !== undefined && name in this.waiting && differ(this.waiting[name], value);
  }

  holdsOther(name: string, value: unknown): boolean {
    return this.has(name) && differ(this.values[name], value);
  }

  /** The values in which a scope departs from `values`. */
  exceptions(scope: number | undefined): [name: string, value: unknown][] | undefined {
    const own = scope === undefined || this.contested.length === 0 ? undefined : this.scopes[scope]?.own;
    return own && this.contested.filter((name) => name in own).map((name) => [name, own[name]]);
  }

  private define(given: ObjectLiteral): void {
    if (typeof given !== "object") {
      throw new InvalidQueryError(
        `Parameters are an object of names and values, not ${describeType(given)}.`,
      );
    }
    for (const name of Object.keys(given)) {
      const value: unknown = given[name];
      check(name, value);
      if (this.holdsOther(name, value)) this.contest(name);
      this.values[name] = value;
    }
  }

  private contest(name: string): void {
    if (this.contested.includes(name)) return;
    this.contested = [...this.contested, name];
    // Text that brought no value follows the text that did. Where none did, the value was set for all so far.
    const owners = this.scopes.some(({ own }) => own && name in own);
    this.scopes = this.scopes.map((scope) =>
      !owners || (scope.own && name in scope.own) ? keeping(scope, name, this.values[name]) : scope,
    );
  }
}

function keeping({ sql, own }: Scope, name: string, value: unknown): Scope {
  return { sql, own: { ...own, [name]: value } };
}

function differ(first: unknown, second: unknown): boolean {
  return typeof first !== typeof second || !sameValue(first, second);
}

function check(name: string, value: unknown): void {
  if (!NAME.test(name) || name === "__proto__") {
    throw new InvalidQueryError(
      `"${name}" cannot name a parameter: use letters, digits, underscores and dots.`,
    );
  }
  if (typeof value === "function") {
    throw new InvalidQueryError(
      `Function parameter isn't supported in the parameters. Please check "${name}" parameter.`,
    );
  }
}
