import { Frame } from "./frame";
import { Packer } from "./pack";

/** Holds a full chunk, and the values of an ordinary batch. */
const USUAL_SIZE = 512 * 1024;
const MAX_KEPT_SIZE = 4 * 1024 * 1024;

let spare: Scratch | undefined;

/**
 * The memory through which values go out and frames come in. One is enough, except that a constructor, a
 * transformer or a `toJSON` may start a query while it is in use.
 */
export class Scratch extends Packer {
  readonly frame = new Frame();

  static borrow(): Scratch {
    const scratch = spare ?? new Scratch(USUAL_SIZE);
    spare = undefined;
    return scratch;
  }

  giveBack(): void {
    spare = this.buffer.length <= MAX_KEPT_SIZE ? this : spare;
  }
}
