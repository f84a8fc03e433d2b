import { suggestion } from "../../errors/describe";
import type { EntityMetadata } from "../entity-metadata";
import { InvalidEntityError } from "../errors";

const KNOWN = {
  column: new Set(
    `type name length nullable primary unique generated autoIncrement select insert update default onUpdate comment
    precision scale unsigned charset collation enum enumValues enumName primaryKeyConstraintName
    foreignKeyConstraintName asExpression generatedType generatedIdentity hstoreType array transformer
    spatialFeatureType srid query utc`.split(/\s+/),
  ),
  relation: new Set(
    `cascade nullable onDelete onUpdate deferrable createForeignKeyConstraints lazy eager persistence
    orphanedRowAction mappedBy inverseSide fkProperty joinColumn references joinTable`.split(/\s+/),
  ),
  index: new Set(
    "target name columns unique spatial fulltext parser where concurrent type synchronize".split(" "),
  ),
};

/** A misspelt option is an error. Any other stranger gets a warning, since libraries put their own beside ours. */
export function checkOptions(
  kind: keyof typeof KNOWN,
  options: object,
  member: { readonly label: string; readonly entityMetadata: EntityMetadata },
): void {
  for (const name in options) {
    if (KNOWN[kind].has(name)) continue;
    const message = `"${name}" is not an option of the ${kind} ${member.label}.`;
    const likely = suggestion(name, KNOWN[kind]);
    if (likely) throw new InvalidEntityError(message + likely);
    member.entityMetadata.dataSource.logger.log("warn", `${message} It has no effect.`);
  }
}
