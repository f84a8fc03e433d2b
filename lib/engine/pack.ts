import { types } from "node:util";
import { describeType } from "../errors/describe";
import { InvalidValueError } from "../errors/input-errors";
import { DEFAULT } from "./session";
import type { Zone } from "./zone";

/** As in `src/wire/value.rs`. */
const enum Tag {
  Null,
  Default,
  False,
  True,
  Int,
  Float,
  BigInt,
  Text,
  Json,
  Bytes,
  Date,
  List,
  Unbindable,
}

/** A batch of six-dimensional arrays, PostgreSQL's deepest, with room to spare. */
const MAX_DEPTH = 16;
const MAX_BYTES = 2 ** 31 - 1;
/** Up to here a loop copies text faster than a call into Node does. */
const SHORT_TEXT = 40;

/** Packs values for the engine. Its buffer is shared with the frames that come back. */
export class Packer {
  buffer!: Buffer;
  private view!: DataView;
  private at = 0;
  private zone!: Zone;

  constructor(size: number) {
    this.allocate(size);
  }

  /** Returns the number of bytes written. */
  pack(values: readonly unknown[], zone: Zone): number {
    this.at = 0;
    this.zone = zone;
    for (let i = 0; i < values.length; i++) this.value(values[i], 0);
    return this.at;
  }

  /** The buffer has memory of its own, and so is aligned for any view. */
  allocate(size: number): void {
    this.buffer = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.buffer.buffer);
  }

  private value(value: unknown, depth: number): void {
    this.reserve(17);
    if (typeof value === "number") this.number(Number.isSafeInteger(value) ? Tag.Int : Tag.Float, value);
    else if (typeof value === "string") this.text(Tag.Text, value);
    else if (value === null || value === undefined) this.buffer[this.at++] = Tag.Null;
    else if (typeof value === "boolean") this.buffer[this.at++] = value ? Tag.True : Tag.False;
    else if (typeof value === "object") this.object(value, depth);
    else if (typeof value === "bigint") this.text(Tag.BigInt, value.toString());
    else if (value === DEFAULT) this.buffer[this.at++] = Tag.Default;
    else this.text(Tag.Unbindable, describeType(value));
  }

  private object(value: object, depth: number): void {
    if (Array.isArray(value)) this.list(value, depth);
    else if (value instanceof Date || types.isDate(value)) this.date(value);
    else if (ArrayBuffer.isView(value)) this.bytes(value);
    else if (hasOwnSpelling(value)) this.text(Tag.Text, String(value.toPostgres()));
    else this.json(value);
  }

  private number(tag: Tag, value: number): void {
    this.buffer[this.at] = tag;
    this.view.setFloat64(this.at + 1, value, true);
    this.at += 9;
  }

  private text(tag: Tag, value: string): void {
    const { length } = value;
    this.reserve(5 + (length < 1 << 16 ? 3 * length : Buffer.byteLength(value)));
    const { buffer } = this;
    const start = this.at + 5;
    let size = 0;
    if (length <= SHORT_TEXT) {
      for (let code = 0; size < length && (code = value.charCodeAt(size)) < 0x80; size++) {
        buffer[start + size] = code;
      }
    }
    if (size < length) size = buffer.write(value, start);
    this.header(tag, size);
    this.at += size;
  }

  private bytes(value: ArrayBufferView): void {
    this.reserve(5 + value.byteLength);
    this.header(Tag.Bytes, value.byteLength);
    this.buffer.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), this.at);
    this.at += value.byteLength;
  }

  private date(value: Date): void {
    const time = value.getTime();
    if (Number.isNaN(time)) return this.text(Tag.Unbindable, describeType(value));
    this.number(Tag.Date, time);
    this.view.setFloat64(this.at, this.zone.offsetAt(value), true);
    this.at += 8;
  }

  private list(items: readonly unknown[], depth: number): void {
    if (depth === MAX_DEPTH) {
      throw new InvalidValueError(`An array is nested over ${MAX_DEPTH} levels deep, or contains itself.`);
    }
    const { length } = items;
    this.header(Tag.List, length);
    for (let i = 0; i < length; i++) this.value(items[i], depth + 1);
  }

  private json(value: object): void {
    // JSON would turn each of these into `{}`.
    if (types.isPromise(value) || types.isMap(value) || types.isSet(value) || types.isAnyArrayBuffer(value)) {
      return this.text(Tag.Unbindable, `a value of class ${value.constructor.name}`);
    }
    let json: string | undefined;
    try {
      json = JSON.stringify(value);
    } catch (error) {
      return this.text(Tag.Unbindable, `an object with no JSON form (${(error as Error).message})`);
    }
    this.text(json === undefined ? Tag.Unbindable : Tag.Json, json ?? "an object with no JSON form");
  }

  private header(tag: Tag, length: number): void {
    this.buffer[this.at] = tag;
    this.view.setUint32(this.at + 1, length, true);
    this.at += 5;
  }

  private reserve(size: number): void {
    const needed = this.at + size;
    if (needed <= this.buffer.length) return;
    if (needed > MAX_BYTES) throw new InvalidValueError("The values of one call may take at most 2 GiB.");
    const full = this.buffer;
    this.allocate(Math.min(Math.max(needed, 2 * full.length), MAX_BYTES));
    full.copy(this.buffer, 0, 0, this.at);
  }
}

/** pg's convention for values such as intervals. */
function hasOwnSpelling(value: object): value is { toPostgres(): unknown } {
  return typeof (value as { toPostgres?: unknown }).toPostgres === "function";
}
