import { types } from "node:util";
import parseInterval from "postgres-interval";
import { DEFAULT } from "../engine/session";

// JSON with every object wrapped as [tag, content], so that no stored value can pass for another type.

export function toText(value: unknown): string {
  return JSON.stringify(pack(value));
}

/** Makes new objects each time, in the caller's realm. */
export function fromText(text: string): unknown {
  return unpack(JSON.parse(text));
}

const Interval = parseInterval("00:00:01").constructor;

function pack(value: unknown): unknown {
  if (typeof value === "bigint") return ["bigint", String(value)];
  if (typeof value === "number" && !Number.isFinite(value)) return ["number", String(value)];
  if (value === undefined || value === DEFAULT) return null;
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return ["array", value.map(pack)];
  if (types.isDate(value)) return ["date", String(value.getTime())];
  if (ArrayBuffer.isView(value)) {
    return ["bytes", Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64")];
  }
  const entries = Object.entries(value).map(([name, member]) => [name, pack(member)]);
  return [value instanceof Interval ? "interval" : "object", entries];
}

function unpack(packed: unknown): unknown {
  if (!Array.isArray(packed)) return packed;
  const [tag, content] = packed as [string, never];
  switch (tag) {
    case "array":
      return (content as unknown[]).map(unpack);
    case "date":
      return new Date(Number(content));
    case "bigint":
      return BigInt(content);
    case "number":
      return Number(content);
    case "bytes":
      return Buffer.from(content as string, "base64");
    default: {
      const object = Object.fromEntries(
        (content as [string, unknown][]).map(([name, member]) => [name, unpack(member)]),
      );
      return tag === "interval" ? Object.setPrototypeOf(object, Interval.prototype) : object;
    }
  }
}
