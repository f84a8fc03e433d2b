import { basename, resolve } from "node:path";
import { type Query, stepOf } from "../schema/sql-in-memory";

export interface FileFlags {
  outputJs?: boolean;
  esm?: boolean;
  pretty?: boolean;
  timestamp?: number;
}

/** A project that installed the package as "typeorm" can import it only by that name. */
const PACKAGE = basename(resolve(__dirname, "../..")) === "typeorm" ? "typeorm" : "ironloom";

const QUOTED_OR_PUNCTUATION = /'(?:[^'\\]|\\.)*'|"[^"]*"|`[^`]*`|[()]|, /gs;

/** Breaks a table's definition into lines. SQL with a backslash is left alone, as its strings are hard to delimit. */
function prettified(sql: string): string {
  if (!/^(?:CREATE|ALTER) TABLE/.test(sql) || /[\\$\n]/.test(sql)) return sql;
  const top = sql.startsWith("CREATE") ? 1 : 0;
  let depth = 0;
  return sql.replaceAll(QUOTED_OR_PUNCTUATION, (token) => {
    if (token === "(") return ++depth === top ? "(\n      " : token;
    if (token === ")") return depth-- === top ? "\n    )" : token;
    return token === ", " && depth === top ? ",\n      " : token;
  });
}

function statement({ query, parameters, destroys = [] }: Query, pretty: boolean): string {
  const text = (pretty ? prettified(query) : query).replaceAll(/[\\`]|\$\{/g, "\\$&").replaceAll("\r", "\\r");
  const marks = destroys.map((loss) => `    // DESTRUCTIVE: ${loss.replaceAll(/\s+/g, " ")}\n`).join("");
  return `${marks}    await queryRunner.query(\`${text}\`${parameters ? `, ${JSON.stringify(parameters)}` : ""});\n`;
}

export function migrationFile(
  name: string,
  up: readonly Query[],
  down: readonly Query[],
  flags: FileFlags,
): string {
  const { outputJs = false, esm = false, pretty = false } = flags;
  const method = (direction: string, queries: readonly Query[]): string => {
    const head = outputJs
      ? `  /** @param {import("${PACKAGE}").QueryRunner} queryRunner */\n  async ${direction}(queryRunner)`
      : `  public async ${direction}(queryRunner: QueryRunner): Promise<void>`;
    return `${head} {\n${queries.map((query) => statement(query, pretty)).join("")}  }\n`;
  };
  const opening = outputJs
    ? `/** @implements {import("${PACKAGE}").MigrationInterface} */\n${esm ? "export" : "module.exports ="} class ${name}`
    : `import type { MigrationInterface, QueryRunner } from "${PACKAGE}";\n\n` +
      `export class ${name} implements MigrationInterface`;
  const standalone = up.some((query) => stepOf(query).standalone)
    ? `  // A concurrent index cannot be built in a transaction. Run this with --transaction each.\n  transaction = false;\n`
    : "";
  return `${opening} {\n  name = "${name}";\n${standalone}\n${method("up", up)}\n${method("down", down)}}\n`;
}

export function entityFile(name: string): string {
  return (
    `import { Entity, PrimaryGeneratedColumn } from "${PACKAGE}";\n\n` +
    `@Entity()\nexport class ${name} {\n  @PrimaryGeneratedColumn()\n  id!: number;\n}\n`
  );
}

export function subscriberFile(name: string): string {
  return (
    `import { type EntitySubscriberInterface, EventSubscriber } from "${PACKAGE}";\n\n` +
    `@EventSubscriber()\nexport class ${name} implements EntitySubscriberInterface {}\n`
  );
}
