/** The type of a result, which follows the query that asked for it. */
import type { Condition, Direction, Held, Key, ObjectKey, Query, RelationKey, Search } from "./query-types";

type Named<Flags, Value> = { [Name in keyof Flags]-?: Flags[Name] extends Value ? Name : never }[keyof Flags];

/** A flag that is only known to be a boolean may be either, so its field stays in the type. */
type Off<Flags> = Named<Flags, false | 0>;
type On<Flags> = Exclude<keyof Flags, Off<Flags>>;

type Fields<Entity, Select, Exclusion> = Exclude<
  [On<Select>] extends [never] ? Exclude<Key<Entity>, RelationKey<Entity> | Off<Select>> : On<Select>,
  Named<Exclusion, true | 1>
>;

type Part<Given, Name extends string> = Given extends { [Wanted in Name]: infer Value } ? Value : {};

type Nested<Other, Given> = Result<
  Other,
  Part<Given, "$select">,
  Part<Given, "$exclude">,
  Part<Given, "$populate">
>;

type Related<Property, Given> =
  NonNullable<Awaited<Property>> extends readonly unknown[]
    ? Nested<Held<Property>, Given>[]
    : Given extends { $required: true }
      ? Nested<Held<Property>, Given>
      : Nested<Held<Property>, Given> | null;

export type Result<Entity, Select = {}, Exclusion = {}, Population = {}> = Flat<
  Pick<Entity, Exclude<Fields<Entity, Select, Exclusion>, On<Population>> & keyof Entity> & {
    -readonly [Name in On<Population> & keyof Entity]: Related<Entity[Name], Population[Name]>;
  }
>;

type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** Inferring a type turns off the check for unknown properties, and this turns it on again. */
type Only<Given, Known> = Given & { [Name in Exclude<keyof Given, Known>]: never };

/** A `Query` whose projection is inferred. */
export type TypedQuery<Entity, Select, Exclusion, Population> = Omit<
  Query<Entity>,
  "$select" | "$exclude" | "$populate"
> & {
  $select?: Only<Select, Key<Entity>>;
  $exclude?: Only<Exclusion, Key<Entity>>;
  $populate?: Only<Population, ObjectKey<Entity>>;
};

type Counting = "$count" | "$countDistinct";
type Adding = `$${"sum" | "avg"}${"" | "Distinct"}`;

export type AggregateCall<Entity> = { [Name in Counting]?: Key<Entity> | "*" } & {
  [Name in Adding | "$min" | "$max"]?: Key<Entity>;
};

/** `true` groups by the field of that name. A call computes a value under that name. */
export type Groups<Entity> = Record<string, true | AggregateCall<Entity>>;

export type AggregateRow<Entity, Outputs> = Flat<{
  -readonly [Name in keyof Outputs]: Outputs[Name] extends true
    ? Entity[Name & keyof Entity]
    : Outputs[Name] extends { $min: infer Field } | { $max: infer Field }
      ? NonNullable<Entity[Field & keyof Entity]> | null
      : keyof Outputs[Name] extends Counting
        ? number
        : number | null;
}>;

export interface AggregateQuery<Entity, Group, Computed> extends Omit<Search<Entity>, "$sort"> {
  $group?: Group;
  $agg?: Computed;
  $having?: NoInfer<{
    [Name in keyof (Group & Computed)]?: Condition<NonNullable<AggregateRow<Entity, Group & Computed>[Name]>>;
  }>;
  $sort?: NoInfer<{ [Name in keyof (Group & Computed)]?: Direction }>;
}
