import type { Cells } from "../engine/cells";
import { generate } from "../engine/generate";
import type { RowReader } from "../engine/session";
import type { ColumnMetadata } from "../metadata/column-metadata";
import type { EmbeddedMetadata } from "../metadata/embedded-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import type { ObjectLiteral } from "../metadata/types";
import { markPartial } from "../persist/partial-relations";
import { type Hydration, type Layout, mayHideRow, variantsOf } from "./layout";
import { ReaderSource } from "./reader-source";

// Each function here compiles code, so keep what it gives with the plan.

export type EntityReader = (cells: Cells, call?: Hydration) => ObjectLiteral;
export type EntityBuilder = (row: readonly unknown[], call?: Hydration) => ObjectLiteral;

/** Reads the next `width` cells as an entity. */
export function layoutReader(layout: Layout, width: number): EntityReader {
  const source = new ReaderSource((at) => `c${at}`);
  const cells = Array.from({ length: width }, (_, at) => `const c${at}=cells.next();`).join("");
  const body = `${cells}\nlet entity;${source.entity(layout, "entity")}return entity;`;
  const generated = generate<EntityReader>(
    `return function readEntity(cells,call){${body}}`,
    source.bindings,
  );
  if (generated) return generated;
  const [read, build] = [rowReader(width), plainBuilder(layout)];
  return (row, call) => build(read(row), call);
}

/** Makes an entity of some of the cells of a row. */
export function entityBuilder(layout: Layout): EntityBuilder {
  const source = new ReaderSource((at) => `row[${at}]`);
  const body = `let entity;${source.entity(layout, "entity")}return entity;`;
  return (
    generate<EntityBuilder>(`return function buildEntity(row,call){${body}}`, source.bindings) ??
    plainBuilder(layout)
  );
}

/** Reads a row that consists of `columns`, in that order. */
export function entityReader(
  metadata: EntityMetadata,
  columns: readonly ColumnMetadata[],
  plain = false,
): EntityReader {
  const found = columns.findIndex((column) => column.isDiscriminator);
  const discriminator = found < 0 ? undefined : found;
  const placed = columns.map((column, at) => [column, at] as const);
  return layoutReader({ metadata, columns: placed, discriminator, plain }, columns.length);
}

/** Reads the next `width` cells as an array. */
export function rowReader(width: number): RowReader<unknown[]> {
  return (cells) => {
    const row = new Array<unknown>(width);
    for (let at = 0; at < width; at++) row[at] = cells.next();
    return row;
  };
}

/** What `ReaderSource` writes, as a loop, for where code generation is forbidden. */
function plainBuilder(layout: Layout): EntityBuilder {
  const { discriminator, plain = false } = layout;
  const [own, ...others] = variantsOf(layout);
  const joined = (layout.joined ?? []).map((join) => ({
    presence: join.presence,
    build: plainBuilder(join.layout),
  }));
  const holderOf = (entity: ObjectLiteral, embedded: EmbeddedMetadata | undefined): ObjectLiteral => {
    if (!embedded) return entity;
    const outer = holderOf(entity, embedded.parentEmbeddedMetadata);
    return (outer[embedded.propertyName] ??= plain ? {} : embedded.create({ fromDeserializer: true }));
  };
  return (row, call) => {
    const variant =
      others.find(({ metadata }) => String(metadata.discriminatorValue) === String(row[discriminator!])) ??
      own!;
    const entity: ObjectLiteral = plain
      ? {}
      : variant.metadata.create(call?.runner, { fromDeserializer: true });
    const { typename } = variant.metadata.dataSource.options;
    if (typename) entity[typename] = variant.metadata.name;
    for (const [{ embeddedMetadata, propertyName, fromDatabase }, at] of variant.columns) {
      holderOf(entity, embeddedMetadata)[propertyName] = fromDatabase ? fromDatabase(row[at]) : row[at];
    }
    for (const [relation, index] of variant.joined) {
      const { presence, build } = joined[index]!;
      const related = row[presence] === null ? null : build(row, call);
      holderOf(entity, relation.embeddedMetadata)[plain ? relation.propertyName : relation.storageName] =
        related;
      if (related === null && mayHideRow(relation)) markPartial(entity, relation);
    }
    for (const { queue, key } of variant.deferred) {
      const { owners, keys } = call!.pending[queue]!;
      owners.push(entity);
      keys.push(key.length === 1 ? row[key[0]!] : key.map((at) => row[at]));
    }
    return entity;
  };
}
