import { availableDatabases, FAMILIES, selectedDatabases, URL_VARIABLES } from "./selection";
import { startServer, type ThrowawayServer } from "./throwaway-servers";

/** Finds a server for each selected database. Under CI, one that is missing fails the run. */
export default async function setup(): Promise<() => Promise<void>> {
  const started: ThrowawayServer[] = [];
  const stopServers = async (): Promise<void> =>
    void (await Promise.all(started.map((server) => server.stop())));

  try {
    for (const family of new Set(selectedDatabases().map((name) => FAMILIES[name]))) {
      if (family === "sqlite" || process.env[URL_VARIABLES[family]]) continue;
      const server = await startServer(family);
      if (!server) continue;
      started.push(server);
      process.env[URL_VARIABLES[family]] = server.url;
    }

    const skipped = selectedDatabases().filter((name) => !availableDatabases().includes(name));
    const notice =
      `SKIPPED: the tests on ${skipped.join(", ")}. Install PostgreSQL and MariaDB, ` +
      `or set ${Object.values(URL_VARIABLES).join(" and ")}.`;
    if (skipped.length > 0 && process.env.CI) throw new Error(notice);
    return async () => {
      await stopServers();
      if (skipped.length > 0) console.warn(notice);
    };
  } catch (error) {
    await stopServers();
    throw error;
  }
}
