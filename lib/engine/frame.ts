import { Cells, type Int8Mode } from "./cells";
import type { Command } from "./session";
import type { Zone } from "./zone";

/** As in `src/wire/frame.rs`. */
const enum Header {
  Flags,
  Names,
  Rows,
  Cells,
  WideLength,
  NarrowLength,
  BytesLength,
  Affected,
  Command,
  Size,
}

export const enum FrameFlag {
  StartsRows = 1,
  EndsSet = 2,
  EndsJob = 4,
  Failed = 8,
}

const COMMANDS: readonly Command[] = ["select", "insert", "update", "delete"];

/** One delivery from the engine. Its cells are the column names, the rows, then the insert id or the failure. */
export class Frame extends Cells {
  flags = 0;
  nameCount = 0;
  rowCount = 0;

  load(buffer: Buffer, int8: Int8Mode, zone: Zone): void {
    if (buffer !== this.buffer) {
      this.buffer = buffer;
      this.numbers = new Float64Array(buffer.buffer, 0, buffer.length >>> 3);
    }
    const { numbers } = this;
    this.flags = numbers[Header.Flags]! | 0;
    this.nameCount = numbers[Header.Names]! | 0;
    this.rowCount = numbers[Header.Rows]! | 0;
    const cells = numbers[Header.Cells]! | 0;
    const wideStart = 8 * (Header.Size + cells);
    const tagStart = wideStart + 2 * (numbers[Header.WideLength]! | 0);
    const narrowStart = tagStart + cells;
    const bytesStart = narrowStart + (numbers[Header.NarrowLength]! | 0);
    this.wide = wideStart === tagStart ? "" : buffer.toString("utf16le", wideStart, tagStart);
    this.narrow = narrowStart === bytesStart ? "" : buffer.toString("latin1", narrowStart, bytesStart);
    this.numberAt = Header.Size;
    this.tagAt = tagStart;
    this.bytesAt = bytesStart;
    this.narrowAt = this.wideAt = 0;
    this.int8 = int8;
    this.zone = zone;
  }

  get endsJob(): boolean {
    return (this.flags & FrameFlag.EndsJob) !== 0;
  }

  get affected(): number {
    return this.numbers[Header.Affected]!;
  }

  get command(): Command {
    return COMMANDS[this.numbers[Header.Command]!] ?? "other";
  }
}
