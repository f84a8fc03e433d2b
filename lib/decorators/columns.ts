import { describeTarget } from "../errors/describe";
import type { ColumnMode } from "../metadata/args";
import { getMetadataArgsStorage } from "../metadata/args-storage";
import type { ColumnType } from "../metadata/column-types";
import { PrimaryColumnCannotBeNullableError } from "../metadata/errors";
import type {
  ColumnEmbeddedOptions,
  ColumnOptions,
  GenerationStrategy,
  PrimaryColumnOptions,
  PrimaryGeneratedColumnOptions,
  ViewColumnOptions,
  VirtualColumnOptions,
} from "../metadata/options";
import { type MemberDecorator, onMember } from "./decorator";

const TYPE_CLASSES: ReadonlySet<string> = new Set(["String", "Number", "Boolean", "Date", "BigInt"]);

function typed(
  first: ColumnType | ColumnOptions | undefined,
  second: ColumnOptions | undefined,
): ColumnOptions {
  return typeof first === "object" ? first : { ...second, type: first ?? second?.type };
}

/** A column that takes its property's type unless it gives one. */
function inferredColumn(mode: ColumnMode, options: ColumnOptions): MemberDecorator {
  return onMember((property, recordedType) => {
    const type = options.type ?? (recordedType as ColumnType | undefined);
    const hstoreType = options.hstoreType ?? (recordedType === String ? "string" : "object");
    const resolved = type === "hstore" ? { ...options, type, hstoreType } : { ...options, type };
    getMetadataArgsStorage().columns.push({ ...property, mode, options: resolved });
  });
}

function column(mode: ColumnMode, options: ColumnOptions = {}, guardsWrites?: true): MemberDecorator {
  return onMember((property) =>
    getMetadataArgsStorage().columns.push({ ...property, mode, options: { ...options }, guardsWrites }),
  );
}

/** Maps a property to a column. */
export function Column(options?: ColumnOptions): MemberDecorator;
export function Column(type: ColumnType, options?: ColumnOptions): MemberDecorator;
/** Maps the columns of another class into this entity's table. */
export function Column(
  embedded: (type?: never) => Function,
  options?: ColumnEmbeddedOptions,
): MemberDecorator;
export function Column(
  first?: ColumnType | ColumnOptions | (() => Function),
  second?: ColumnOptions & ColumnEmbeddedOptions,
): MemberDecorator {
  if (typeof first !== "function" || TYPE_CLASSES.has(first.name)) {
    return inferredColumn("regular", typed(first as ColumnType | ColumnOptions | undefined, second));
  }
  return onMember((property, recordedType) =>
    getMetadataArgsStorage().embeddeds.push({
      ...property,
      type: first as () => Function,
      prefix: second?.prefix,
      isArray: second?.array ?? recordedType === Array,
    }),
  );
}

/** A primary key, or part of one, whose value the application gives. */
export function PrimaryColumn(options?: PrimaryColumnOptions): MemberDecorator;
export function PrimaryColumn(type?: ColumnType, options?: PrimaryColumnOptions): MemberDecorator;
export function PrimaryColumn(first?: ColumnType | ColumnOptions, second?: ColumnOptions): MemberDecorator {
  const options = typed(first, second);
  if (!options.nullable) return inferredColumn("regular", { ...options, primary: true });
  return onMember(({ target, propertyName }) => {
    throw new PrimaryColumnCannotBeNullableError(`${describeTarget(target)}.${propertyName}`);
  });
}

/** A primary key whose value is made on insert. By default it counts up. */
export function PrimaryGeneratedColumn(options?: PrimaryGeneratedColumnOptions): MemberDecorator;
export function PrimaryGeneratedColumn(
  strategy: GenerationStrategy,
  options?: PrimaryGeneratedColumnOptions,
): MemberDecorator;
export function PrimaryGeneratedColumn(
  first?: GenerationStrategy | PrimaryGeneratedColumnOptions,
  second?: PrimaryGeneratedColumnOptions,
): MemberDecorator {
  const [strategy = "increment", options] = typeof first === "object" ? [undefined, first] : [first, second];
  const type = options?.type ?? (strategy.startsWith("uuid") ? "uuid" : Number);
  return onMember((property) => {
    const { columns, generations } = getMetadataArgsStorage();
    columns.push({ ...property, mode: "regular", options: { ...options, type, primary: true } });
    generations.push({ ...property, strategy });
  });
}

/** Makes the value of a `@Column` on insert. */
export function Generated(strategy: GenerationStrategy = "increment"): MemberDecorator {
  return onMember((property) => getMetadataArgsStorage().generations.push({ ...property, strategy }));
}

/** Holds the time of the insert. */
export function CreateDateColumn(options?: ColumnOptions): MemberDecorator {
  return column("createDate", options);
}

/** Holds the time of the last write. */
export function UpdateDateColumn(options?: ColumnOptions): MemberDecorator {
  return column("updateDate", options);
}

/** Holds the time of a soft delete. Finds leave out the rows where it is set. */
export function DeleteDateColumn(options?: ColumnOptions): MemberDecorator {
  return column("deleteDate", options);
}

/** Counts the writes to a row, from 1. */
export function VersionColumn(options?: ColumnOptions): MemberDecorator {
  return column("version", options);
}

/** A `@VersionColumn` that also refuses to save over a row that has changed since it was read. */
export function Version(options?: ColumnOptions): MemberDecorator {
  return column("version", options, true);
}

/** The depth of a tree's node. */
export function TreeLevelColumn(): MemberDecorator {
  return column("treeLevel");
}

/** Holds the row's tenant. */
export function TenantColumn(options: ColumnOptions = {}): MemberDecorator {
  return column("tenant", options.type ? options : { type: "varchar", length: 64, ...options });
}

/** A column of a `@ViewEntity`. With no `type`, its value is what a raw query would give. */
export function ViewColumn(options?: ViewColumnOptions): MemberDecorator {
  return column("regular", options);
}

/** A read-only property that a subquery computes. */
export function VirtualColumn(options: VirtualColumnOptions): MemberDecorator;
export function VirtualColumn(type: ColumnType, options: VirtualColumnOptions): MemberDecorator;
export function VirtualColumn(
  first: ColumnType | VirtualColumnOptions,
  second?: VirtualColumnOptions,
): MemberDecorator {
  return inferredColumn("virtual-property", typed(first, second));
}
