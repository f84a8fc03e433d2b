/**
 * The query form: what every front hands to the planner (`src/query/form.rs` mirrors it).
 *
 * A form is plain JSON and holds no values, only slots: indexes into an array that travels beside it. Its JSON
 * text is the key of the plan cache, so leave out what is not used, and keep whatever varies per call in a slot.
 */

export type Slot = number;

/** An entity's or junction's place in the model: `EntityMetadata.id`. */
export type TableId = number;

/** The JavaScript value wanted from a result column. `src/statement.rs` explains each. */
export type Read = "natural" | "text" | "json" | "boolean" | "instant" | "int8" | "number";

export type Comparison =
  | "="
  | "<>"
  | "<"
  | "<="
  | ">"
  | ">="
  | "distinct"
  | "notDistinct"
  | "like"
  | "ilike"
  /** As `like` and `ilike`, but a backslash escapes `%` and `_` on every database. */
  | "likeEscaped"
  | "ilikeEscaped"
  | "regex"
  | "search"
  | "arrayContains"
  | "arrayContainedBy"
  | "arrayOverlap"
  | "jsonContains";

export type Operator = "+" | "-" | "*" | "/" | "%";
export type AggregateFunction = "count" | "sum" | "avg" | "min" | "max";
export type JsonStep = string | number;
export type JsonKind = "number" | "boolean" | "json";

export type Expr =
  /** A column by its database name. A null alias is the target of a write. Virtual columns are expanded. */
  | { column: [alias: string | null, name: string] }
  /** A bound value. Against a column or in an assignment it takes that column's type. */
  | { value: Slot }
  /** A bound array, spread as `a, b, c`. */
  | { spread: Slot }
  /** A constant that is part of the shape. */
  | { literal: string | number | boolean | null }
  /** A quoted name, or a dotted path of them. */
  | { name: string[] }
  /** A table's quoted, qualified name. */
  | { table: TableId }
  /** The user's SQL, in which the lexer resolves `alias.property`, `:name` and `:...name`. */
  | { text: Text }
  /** Strings are the user's SQL, in which only `alias.property` is resolved. */
  | { parts: (string | Expr)[] }
  | { compare: [Expr, Comparison, Expr] }
  | { arithmetic: [Expr, Operator, Expr] }
  /** The slot holds an array of any length: of values, or of tuples if there are several expressions. */
  | { in: [Expr[], Slot] }
  | { inQuery: [Expr[], Select] }
  | { between: [Expr, Expr, Expr] }
  | { isNull: Expr }
  /** True when empty. */
  | { and: Expr[] }
  /** False when empty. */
  | { or: Expr[] }
  | { not: Expr }
  | { exists: Select }
  | { query: Select }
  /** No argument means `*`. */
  | {
      aggregate: {
        fn: AggregateFunction;
        of?: Expr[];
        distinct?: boolean;
        filter?: Expr;
      };
    }
  /** A portable function, which each module of `src/dialect` spells in its own way. */
  | { call: [name: string, args: Expr[]] }
  | { rowNumber: Order[] }
  | { case: { when: [condition: Expr, result: Expr][]; else?: Expr } }
  | { window: { of: Expr; partitionBy?: Expr[]; orderBy?: Order[]; frame?: Frame } }
  /** The scalar at a path inside a JSON value, as text unless `as` says otherwise. Keys are literal names. */
  | { jsonPath: { of: Expr; path: JsonStep[]; as?: JsonKind } }
  /**
   * A property, and then any steps into its JSON value. With no alias the path may begin with one, or else belongs
   * to the query's first entity or names an output.
   */
  | { property: { alias: string | null; path: JsonStep[]; as?: JsonKind } }
  /** Sort keys with their directions, for an ORDER BY in the user's SQL. */
  | { orderBy: Order[] }
  /** In an upsert, the value that the conflicting insert proposed for this column. */
  | { excluded: string }
  /** The database's clock, as `@CreateDateColumn` reads it. */
  | "now"
  /** In an insert or an assignment, the column's default. */
  | "default";

/** Distances from the current row, negative before it. Null is unbounded. */
export type Frame = [unit: "rows" | "range", start: number | null, end: number | null];

/** In a write, bare property names are resolved too. */
export interface Text {
  sql: string;
  /** Looked up before the statement's `params`. Unused names are harmless. `:...name` spreads a `value`. */
  params?: Record<string, Expr>;
}

export type Source =
  /** Soft-deleted rows, other tenants and other classes of the same table are filtered out by the planner. */
  | { table: TableId; alias: string; withDeleted?: boolean }
  /**
   * The far side of a relation, through its junction if it has one, filtered as `table` is. In a join the planner
   * writes the ON condition; in `from` it ties the subquery to the outer alias.
   */
  | { relation: [parentAlias: string | null, propertyPath: string]; alias: string; withDeleted?: boolean }
  | { query: Select; alias: string }
  /** Anything else that can stand in FROM: a `name`, a common table expression, the user's `text`. */
  | { expr: Expr; alias?: string };

/** An inner join of a relation is grouped with its parent's left join, so that it cannot remove the outer rows. */
export interface Join {
  kind: "inner" | "left" | "right";
  source: Source;
  on?: Expr;
}

/** A model column is read as its entity needs it, unless `read` says otherwise. Anything else is read naturally. */
export interface Output {
  expr: Expr;
  as?: string;
  read?: Read;
}

export interface Order {
  expr: Expr;
  desc?: boolean;
  nulls?: "first" | "last";
}

export interface Lock {
  mode: "update" | "share" | "noKeyUpdate" | "keyShare";
  /** Aliases. By default, every source that the database can lock. */
  of?: string[];
  onLocked?: "nowait" | "skip";
}

export interface Cte {
  name: string;
  columns?: string[];
  body: Form;
  recursive?: boolean;
  materialized?: boolean;
}

interface Common {
  with?: Cte[];
  /** Named parameters for every `text` below. */
  params?: Record<string, Expr>;
  comment?: string;
  /** Names are written without quotes, as after `disableEscaping()`. */
  bareNames?: boolean;
}

export interface Select extends Common {
  outputs: Output[];
  from?: Source[];
  joins?: Join[];
  where?: Expr;
  /** `true`, or the expressions of DISTINCT ON. */
  distinct?: true | Expr[];
  groupBy?: Expr[];
  having?: Expr;
  compound?: [operator: "union" | "unionAll" | "intersect" | "except", Select][];
  orderBy?: Order[];
  limit?: Expr;
  offset?: Expr;
  lock?: Lock;
  /** Keeps soft-deleted rows in this select's own sources. */
  withDeleted?: boolean;
  /** Lifts the tenant scope from this select, also where it is rendered or is part of another. */
  unscoped?: boolean;
  /** MySQL's USE INDEX and MAX_EXECUTION_TIME. */
  useIndex?: string[];
  maxExecutionTime?: number;
  /** The user's SQL, placed after the named clause. */
  append?: [after: Clause, Expr][];
}

export type Clause = "outputs" | "from" | "where" | "groupBy" | "having" | "orderBy" | "limit";

export type Assignment = [column: string, Expr];

/**
 * Writes do as the form says: a front adds versions, timestamps and soft-delete conditions itself. The planner adds
 * only the tenant and, in updates and deletes, the discriminator.
 */
interface Write extends Common {
  /** A table of the model, or a dotted name outside it. */
  table: TableId | string[];
  alias?: string;
  returning?: Output[];
}

export interface Insert extends Write {
  columns: string[];
  rows:
    | { values: Expr[][] }
    /**
     * Any number of rows, all or nothing, returned in input order. Each column has a `spread` slot holding one
     * value per row (`DEFAULT` marks a missing one), or an expression for every row. `count` holds the row count.
     */
    | { batch: { cells: Expr[]; count: Slot } }
    | { query: Select | Expr };
  /** With no assignments, conflicting rows are skipped. */
  onConflict?: {
    target?: string[] | { constraint: string };
    indexPredicate?: Expr;
    set?: Assignment[];
    where?: Expr;
  };
}

export interface Update extends Write {
  set: Assignment[];
  where?: Expr;
  orderBy?: Order[];
  limit?: Expr;
}

/**
 * Many rows, each with values of its own: `spread` slots as in an insert's batch. `match` finds each row.
 * Rows are returned in any order.
 */
export interface UpdateEach extends Write {
  match: Assignment[];
  set: Assignment[];
  count: Slot;
}

export interface Delete extends Write {
  where?: Expr;
}

export type Form =
  | { select: Select }
  | { insert: Insert }
  | { update: Update }
  | { updateEach: UpdateEach }
  | { delete: Delete }
  | { truncate: { table: TableId; cascade?: boolean } }
  /** A whole statement of the user's, as `parts` or `text`. */
  | { raw: Expr }
  /** What `Session.raw` takes, where it needs a plan: text with the database's placeholders for the first slots. */
  | { verbatim: [sql: string, values: number] };
