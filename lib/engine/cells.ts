import parseInterval from "postgres-interval";
import type { Zone } from "./zone";

export type Int8Mode = "string" | "number" | "bigint";

/** As in `src/wire/chunk.rs`. */
const enum Tag {
  Null,
  Small,
  Number,
  Narrow,
  Wide,
  Boolean,
  Bytes,
  Int8,
  HugeInt8,
  Instant,
  Wall,
  Json,
  Interval,
  Array,
  Record,
}

/** A cursor over the packed cells of one frame. It is valid only while a row reader runs. */
export class Cells {
  protected buffer!: Buffer;
  protected numbers!: Float64Array;
  protected numberAt = 0;
  protected tagAt = 0;
  protected narrow = "";
  protected narrowAt = 0;
  protected wide = "";
  protected wideAt = 0;
  protected bytesAt = 0;
  protected int8: Int8Mode = "string";
  protected zone!: Zone;

  /** The next value. The commonest tags come first, to keep this small enough to be inlined. */
  next(): unknown {
    const tag: Tag = this.buffer[this.tagAt++]!;
    const number = this.numbers[this.numberAt++]!;
    if (tag === Tag.Small) return number | 0;
    if (tag === Tag.Narrow) return this.narrow.slice(this.narrowAt, (this.narrowAt += number | 0));
    return tag === Tag.Number ? number : this.rare(tag, number);
  }

  private rare(tag: Tag, number: number): unknown {
    switch (tag) {
      case Tag.Null:
        return null;
      case Tag.Wide:
        return this.wide.slice(this.wideAt, (this.wideAt += number | 0));
      case Tag.Boolean:
        return number !== 0;
      case Tag.Instant:
        return new Date(number);
      case Tag.Wall:
        return this.zone.dateAt(number);
      case Tag.Int8:
        if (this.int8 === "number") return number;
        return this.int8 === "string" ? String(number) : BigInt(number);
      case Tag.HugeInt8:
        return this.int8 === "bigint" ? BigInt(this.next() as string) : this.next();
      case Tag.Bytes:
        return Buffer.from(this.buffer.subarray(this.bytesAt, (this.bytesAt += number)));
      case Tag.Json:
        return JSON.parse(this.next() as string);
      case Tag.Interval:
        return parseInterval(this.next() as string);
      case Tag.Array:
        return Array.from({ length: number }, () => this.next());
      default:
        return Object.fromEntries(Array.from({ length: number }, () => [this.next(), this.next()]));
    }
  }
}
