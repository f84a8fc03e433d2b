/** Reads SQLite's binary JSON, which `jsonb()` makes and TypeORM stores in a `jsonb` column. */

const CONSTANTS = [null, true, false];
const [LAST_NUMBER, ESCAPED_TEXT, JSON5_TEXT, ARRAY, OBJECT] = [6, 8, 9, 11, 12];
/** SQLite's own limit. */
const DEEPEST = 1000;
const JSON5_ESCAPES: Record<string, string> = { "'": "'", v: "\\u000b", 0: "\\u0000", x: "\\u00", "\n": "" };

/** Each element is a header, with its kind and its size, and then its payload. */
function elements(bytes: Buffer, depth: number): unknown[] {
  const values: unknown[] = [];
  for (let at = 0; at < bytes.length;) {
    const header = bytes[at++]!;
    let size = header >> 4;
    if (size > 11) {
      const width = 1 << (size - 12);
      size = width === 8 ? Number(bytes.readBigUInt64BE(at)) : bytes.readUIntBE(at, width);
      at += width;
    }
    if (at + size > bytes.length || depth > DEEPEST) throw new RangeError("An element does not fit.");
    values.push(valueOf(header & 15, bytes.subarray(at, (at += size)), depth));
  }
  return values;
}

function valueOf(kind: number, payload: Buffer, depth: number): unknown {
  if (kind < CONSTANTS.length) return CONSTANTS[kind];
  if (kind === ARRAY) return elements(payload, depth + 1);
  if (kind === OBJECT) {
    const items = elements(payload, depth + 1);
    return Object.fromEntries(items.flatMap((key, at) => (at % 2 === 0 ? [[key, items[at + 1]]] : [])));
  }
  if (kind > OBJECT) throw new RangeError("An element is of no known kind.");
  const text = payload.toString();
  // Number() takes no sign before JSON5's hexadecimals.
  if (kind <= LAST_NUMBER) return Number(text.replace(/^[+-]/, "")) * (text.startsWith("-") ? -1 : 1);
  if (kind !== ESCAPED_TEXT && kind !== JSON5_TEXT) return text;
  const standard = text.replaceAll(/\\(.)|"/gs, (whole, letter?: string) =>
    letter === undefined ? '\\"' : (JSON5_ESCAPES[letter] ?? whole),
  );
  return JSON.parse(`"${standard}"`);
}

/** The engine has parsed JSON text already. A blob that is no binary JSON stays a blob. */
export function fromBinaryJson(cell: unknown): unknown {
  if (!Buffer.isBuffer(cell)) return cell;
  try {
    const values = elements(cell, 0);
    return values.length === 1 ? values[0] : cell;
  } catch {
    return cell;
  }
}
