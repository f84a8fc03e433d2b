import type { ObjectLiteral, ValueTransformer } from "../metadata/types";
import { transformTo } from "../values/transformers";

export type FindOperatorType =
  | "not"
  | "lessThan"
  | "lessThanOrEqual"
  | "moreThan"
  | "moreThanOrEqual"
  | "equal"
  | "between"
  | "in"
  | "any"
  | "isNull"
  | "ilike"
  | "like"
  | "raw"
  | "arrayContains"
  | "arrayContainedBy"
  | "arrayOverlap"
  | "and"
  | "jsonContains"
  | "or";

// Registered symbols: a second copy of the package makes the same ones, and JSON can make none.
const OPERATOR = Symbol.for("FindOperator");
const EQUAL_OPERATOR = Symbol.for("EqualOperator");

/** What an operator holds, whichever copy of the package made it, and even after a deep clone. */
export interface OperatorData {
  readonly _type: FindOperatorType;
  readonly _value: unknown;
  readonly _getSql: ((column: string) => string) | undefined;
  readonly _objectLiteralParameters: ObjectLiteral | undefined;
}

export function isOperator(value: unknown): value is OperatorData {
  if (typeof value !== "object" || value === null) return false;
  const mark = (value as { "@instanceof"?: unknown })["@instanceof"];
  return mark === OPERATOR || mark === EQUAL_OPERATOR;
}

/** A comparison in a `where`. Make one with `MoreThan`, `In` and the like. */
export class FindOperator<T> {
  readonly "@instanceof": symbol = OPERATOR;

  constructor(
    private readonly _type: FindOperatorType,
    private _value: T | FindOperator<T>,
    private readonly _useParameter = true,
    private readonly _multipleParameters = false,
    private readonly _getSql?: (aliasPath: string) => string,
    private readonly _objectLiteralParameters?: ObjectLiteral,
  ) {}

  get type(): FindOperatorType {
    return this._type;
  }

  /** The operator that this one wraps, as in `Not(In(ids))`. */
  get child(): FindOperator<T> | undefined {
    return isOperator(this._value) ? (this._value as unknown as FindOperator<T>) : undefined;
  }

  /** The operand of the innermost operator. */
  get value(): T {
    return this.child ? this.child.value : (this._value as T);
  }

  get useParameter(): boolean {
    return this.child?.useParameter ?? this._useParameter;
  }

  get multipleParameters(): boolean {
    return this.child?.multipleParameters ?? this._multipleParameters;
  }

  get objectLiteralParameters(): ObjectLiteral | undefined {
    return this.child?.objectLiteralParameters ?? this._objectLiteralParameters;
  }

  get getSql(): ((aliasPath: string) => string) | undefined {
    return this.child?.getSql ?? this._getSql;
  }

  /** Changes the operands in place. A find never does: it leaves the operator fit for another call. */
  transformValue(transformer: ValueTransformer | ValueTransformer[]): void {
    const apply = (operand: unknown): unknown => {
      if (!isOperator(operand)) return transformTo(transformer, operand);
      (operand as unknown as FindOperator<unknown>).transformValue(transformer);
      return operand;
    };
    const many = this._multipleParameters && Array.isArray(this._value);
    this._value = (many ? (this._value as unknown[]).map(apply) : apply(this._value)) as T;
  }
}

export class EqualOperator<T> extends FindOperator<T> {
  override readonly "@instanceof": symbol = EQUAL_OPERATOR;

  constructor(value: T | FindOperator<T>) {
    super("equal", value);
  }
}
