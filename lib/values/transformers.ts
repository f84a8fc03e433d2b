import type { ValueTransformer } from "../metadata/types";

type Transformers = ValueTransformer | ValueTransformer[];

export function transformTo(transformers: Transformers, value: unknown): unknown {
  if (!Array.isArray(transformers)) return transformers.to(value);
  return transformers.reduce((current, transformer) => transformer.to(current), value);
}

export function transformFrom(transformers: Transformers, value: unknown): unknown {
  if (!Array.isArray(transformers)) return transformers.from(value);
  return transformers.reduceRight((current, transformer) => transformer.from(current), value);
}
