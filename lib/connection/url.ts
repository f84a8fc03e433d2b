import { InvalidConfigError } from "../errors/input-errors";

// Not `URL`: it refuses an empty host, and passwords with an unescaped `#`, `/` or `?`, which TypeORM takes.
const SCHEME = /^[a-z][\w+.-]*:\/\//i;
const USER = /^([^:/?]*)(?::(.*))?@(?=[^@]*$)/s;
const USER_BEFORE_PATH = /^([^:/?]*)(?::([^/]*))?@/s;
/** The first `@` is in the value of a query parameter. */
const NO_USER = /^(?:\[[^\]]*\]|[^:/?@]*)(?::\d+)?(?:\/[^@?]*)?\?[^@]*=/;
const PLACE = /^(?:\[([^\]]*)\]|([^:/?]*))(?::(\d*))?(?:\/([^?]*))?(?:\?(.*))?$/s;

/** The parts and the query parameters of a connection URL, under the names that pg and mysql2 give them. */
export function parseUrl(url: unknown): Record<string, string | undefined> {
  if (typeof url !== "string" || !SCHEME.test(url)) throw malformed();
  const rest = url.replace(SCHEME, "");
  const user = NO_USER.test(rest) ? null : (USER_BEFORE_PATH.exec(rest) ?? USER.exec(rest));
  const place = PLACE.exec(rest.slice(user?.[0].length));
  if (place === null) throw malformed();
  return {
    user: decode(user?.[1]),
    password: decode(user?.[2]),
    host: decode(place[1] ?? place[2]),
    port: place[3],
    database: decode(place[4]),
    ...Object.fromEntries(new URLSearchParams(place[5])),
  };
}

/** A `%` that starts no escape stands for itself. */
function decode(part: string | undefined): string | undefined {
  return part?.replace(/(?:%[\da-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll("%", ""), "hex").toString(),
  );
}

function malformed(): InvalidConfigError {
  return new InvalidConfigError(
    "The connection URL must have the form scheme://user:password@host:port/database. Percent-encode special characters in it.",
  );
}
