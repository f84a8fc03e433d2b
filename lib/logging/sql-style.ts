// For the reader's eye only: what is sent to the database never passes through here.

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`/.source;
const KEYWORDS = new RegExp(`${QUOTED}|\\b([A-Z]{2,})\\b`, "g");
const CLAUSES = new RegExp(
  `${QUOTED}| ((?:(?:LEFT|RIGHT|INNER) )?JOIN|FROM|WHERE|GROUP BY|HAVING|ORDER BY|LIMIT|VALUES|SET|RETURNING)\\b`,
  "g",
);

export function highlight(sql: string): string {
  if (!process.stdout.isTTY || !process.stdout.hasColors()) return sql;
  return sql.replace(KEYWORDS, (match, keyword?: string) => (keyword ? `\x1b[94m${keyword}\x1b[39m` : match));
}

export function breakClauses(sql: string): string {
  return sql.replace(CLAUSES, (match, clause?: string) => (clause ? `\n  ${clause}` : match));
}
