/** The third step, once every column exists: indexes, constraints and relation ids. */
import { suggestion } from "../../errors/describe";
import type { ForeignKeyMetadataArgs } from "../args";
import { firstPerProperty } from "../args-storage";
import { columnNamed, columnsNamed, pathIn, type Place, propertiesIn } from "../column-lookup";
import type { ColumnMetadata } from "../column-metadata";
import { CheckMetadata, ExclusionMetadata, ForeignKeyMetadata, IndexMetadata } from "../constraint-metadata";
import { InvalidEntityError } from "../errors";
import { RelationIdMetadata } from "../relation-metadata";
import { addIndex, addUnique, type Draft, likeKey } from "./draft";
import { checkOptions } from "./option-names";
import { type FindEntity, pickProperty, relatedEntity } from "./relations";

export function addConstraints(
  { entity, declarations, scopes, uniqueColumns }: Draft,
  find: FindEntity,
): void {
  const own = { entityMetadata: entity };
  for (const column of uniqueColumns)
    addUnique({ ...own, embeddedMetadata: column.embeddedMetadata, columns: [column] });
  for (const { targets, embedded } of scopes) {
    const place = { ...own, embeddedMetadata: embedded };
    for (const args of declarations.of("indices", targets)) {
      checkOptions("index", args, { ...own, label: `of ${entity.name}` });
      addIndex(new IndexMetadata({ ...place, args }));
    }
    for (const args of declarations.of("uniques", targets)) addUnique({ ...place, args });
    for (const args of declarations.of("foreignKeys", targets)) addForeignKey(place, args, find);
  }
  const discriminator = entity.columns.find((column) => column.isDiscriminator);
  const isIndexed = entity.indices.some(
    ({ columns }) => columns.length === 1 && columns[0] === discriminator,
  );
  if (discriminator && !isIndexed) addIndex(new IndexMetadata({ ...own, columns: [discriminator] }));
  const [{ targets }] = scopes;
  entity.checks = declarations.of("checks", targets).map((args) => new CheckMetadata({ ...own, args }));
  if (!entity.types.hasExclusions) return;
  entity.exclusions = declarations
    .of("exclusions", targets)
    .map((args) => new ExclusionMetadata({ ...own, args }));
}

function addForeignKey(place: Place, args: ForeignKeyMetadataArgs, find: FindEntity): void {
  const { entityMetadata: entity } = place;
  const { propertyName, inverseSide } = args;
  const subject = `A foreign key of ${entity.name}`;
  const other = relatedEntity(args.type, propertyName ? `${entity.name}#${propertyName}` : subject, find);
  const columns = columnsNamed(
    place,
    propertyName ? [propertyName] : args.columnNames?.slice(),
    "A foreign key",
  );
  const names = inverseSide ? [pickProperty(inverseSide, other)] : args.referencedColumnNames;
  const keys =
    names?.map((name) => columnNamed(other, name, subject)) ??
    other.columns.filter((column) => column.isPrimary);
  if (keys.length !== columns.length) {
    throw new InvalidEntityError(`${subject} has ${columns.length} columns, but refers to ${keys.length}.`);
  }
  columns.forEach((column, position) => column.type ?? takeTypeOf(keys[position]!, column));
  const key = new ForeignKeyMetadata({
    ...args,
    ...place,
    columns,
    referencedEntityMetadata: other,
    referencedColumns: keys,
  });
  const same = entity.foreignKeys.findIndex(({ name }) => name === key.name);
  if (same < 0) entity.foreignKeys.push(key);
  else if (args.onDelete || args.onUpdate) entity.foreignKeys[same] = key;
}

function takeTypeOf(key: ColumnMetadata, column: ColumnMetadata): void {
  const { type, length = "", unsigned } = likeKey(key);
  Object.assign(column, { type, length, unsigned }).build();
}

export function addRelationIds({ entity, declarations, scopes }: Draft): void {
  for (const { targets, embedded } of scopes) {
    const place = { entityMetadata: entity, embeddedMetadata: embedded };
    for (const args of firstPerProperty(declarations.of("relationIds", targets))) {
      const { relation: pick } = args;
      const path = typeof pick === "string" ? pathIn(place, pick) : String(pick(propertiesIn(place)));
      const relation = entity.findRelationWithPropertyPath(path);
      if (!relation) {
        const hint = suggestion(
          path,
          entity.relations.map(({ propertyPath }) => propertyPath),
        );
        throw new InvalidEntityError(
          `The relation id ${entity.name}.${args.propertyName} names no relation.${hint}`,
        );
      }
      entity.relationIds.push(new RelationIdMetadata(entity, args, relation, embedded));
    }
  }
}
