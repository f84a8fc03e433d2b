/** The rows of a query, or these properties of its error, so that both can be compared with a stock driver's. */
export function outcome(query: Promise<unknown>, properties = ["code", "message"]): Promise<unknown> {
  return query.catch((error: Record<string, unknown>) =>
    Object.fromEntries(properties.map((name) => [name, error[name]])),
  );
}
