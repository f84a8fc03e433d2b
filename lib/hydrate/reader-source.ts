import { literal } from "../engine/generate";
import type { EmbeddedMetadata } from "../metadata/embedded-metadata";
import type { EntityMetadata } from "../metadata/entity-metadata";
import { markPartial } from "../persist/partial-relations";
import { type Layout, mayHideRow, type Variant, variantsOf } from "./layout";

/**
 * Writes the statements that build an entity. They see the call's `Hydration` as `call`, and each of `bindings`.
 * Properties are assigned one by one in a fixed order, so that all entities of a layout share a hidden class.
 */
export class ReaderSource {
  readonly bindings: Record<string, unknown> = {};
  private names = 0;

  /** `cell` gives the expression for a cell's value. */
  constructor(private readonly cell: (at: number) => string) {}

  /** Leaves the entity in the variable `into`, which the caller declares. */
  entity(layout: Layout, into: string): string {
    let source = "";
    const related = (layout.joined ?? []).map(({ layout: inner, presence }) => {
      const name = this.name();
      source += `let ${name}=null;if(${this.cell(presence)}!==null){${this.entity(inner, name)}}\n`;
      return name;
    });
    const [own, ...others] = variantsOf(layout);
    const fill = (variant: Variant): string => this.variant(variant, layout.plain === true, related, into);
    if (others.length === 0) return source + fill(own!);
    source += `switch(String(${this.cell(layout.discriminator!)})){\n`;
    for (const other of others) {
      source += `case ${literal(String(other.metadata.discriminatorValue))}:{${fill(other)}break;}\n`;
    }
    return `${source}default:{${fill(own!)}}}\n`;
  }

  private variant(variant: Variant, plain: boolean, related: string[], entity: string): string {
    let source = `${entity}=${this.creation(variant.metadata, plain)};\n`;
    const { typename } = variant.metadata.dataSource.options;
    if (typename) source += `${entity}[${literal(typename)}]=${literal(variant.metadata.name)};\n`;
    const holders = new Map<EmbeddedMetadata, string>();
    const holderOf = (embedded: EmbeddedMetadata | undefined): string => {
      if (!embedded) return entity;
      let name = holders.get(embedded);
      if (name === undefined) {
        const place = `${holderOf(embedded.parentEmbeddedMetadata)}[${literal(embedded.propertyName)}]`;
        const made = plain ? "{}" : `${this.bind(embedded)}.create({fromDeserializer:true})`;
        holders.set(embedded, (name = this.name()));
        source += `const ${name}=${place}??=${made};\n`;
      }
      return name;
    };
    for (const [column, at] of variant.columns) {
      const holder = holderOf(column.embeddedMetadata);
      const value = column.fromDatabase
        ? `${this.bind(column.fromDatabase)}(${this.cell(at)})`
        : this.cell(at);
      source += `${holder}[${literal(column.propertyName)}]=${value};\n`;
    }
    for (const [relation, index] of variant.joined) {
      const holder = holderOf(relation.embeddedMetadata);
      source += `${holder}[${literal(plain ? relation.propertyName : relation.storageName)}]=${related[index]};\n`;
      if (mayHideRow(relation)) {
        source += `if(${related[index]}===null)${this.bind(markPartial)}(${entity},${this.bind(relation)});\n`;
      }
    }
    for (const { queue, key } of variant.deferred) {
      const cells = key.length === 1 ? this.cell(key[0]!) : `[${key.map(this.cell).join()}]`;
      source += `{const queue=call.pending[${queue}];queue.owners.push(${entity});queue.keys.push(${cells});}\n`;
    }
    return source;
  }

  private creation(metadata: EntityMetadata, plain: boolean): string {
    if (plain) return "{}";
    if (metadata.onCreate || !metadata.isAlwaysUsingConstructor) {
      return `${this.bind(metadata)}.create(call?.runner,{fromDeserializer:true})`;
    }
    return typeof metadata.target === "function" ? `new ${this.bind(metadata.target)}()` : "{}";
  }

  private bind(value: unknown): string {
    const name = this.name();
    this.bindings[name] = value;
    return name;
  }

  private name(): string {
    return `v${this.names++}`;
  }
}
