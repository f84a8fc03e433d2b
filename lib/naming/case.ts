/** `HTTPServer` becomes `http_server`, and `userV2Name` becomes `user_v2_name`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();
}

/** Drops each separator and capitalizes what follows it. Capitals inside a word stay. */
export function camelCase(name: string): string {
  return name
    .replace(/^[A-Z]/, (first) => first.toLowerCase())
    .replace(/[\s_-](\w)/g, (_, first: string) => first.toUpperCase());
}

/** Each word starts with a capital and goes on in lower case. */
export function titleCase(name: string): string {
  return name.replace(/\w\S*/g, (word) => word[0]!.toUpperCase() + word.slice(1).toLowerCase());
}

/** Cuts each word of a snake_case name to three letters, or each part of a camelCase word to two. */
export function abbreviate(name: string): string {
  return name.replace(/[^_]+/g, (word) => {
    const parts = word.split(/(?<=[a-z])(?=[A-Z])/);
    return parts.map((part) => part.slice(0, parts.length > 1 ? 2 : 3)).join("");
  });
}
