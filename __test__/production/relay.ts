import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Stands between a client and a test server, to make the network fail at a chosen moment. */
export class Relay {
  port = 0;
  /** How many times the client has spoken, which is its number of round trips. */
  requests = 0;
  /** The server gets a request with this text, and the client then loses the connection before the answer. */
  cutAfter: string | undefined;
  /** New connections are accepted, and never answered. */
  silent = false;
  readonly #sockets = new Set<Socket>();

  /** It lasts until the end of the test. */
  static async to(url: string): Promise<Relay> {
    const relay = new Relay();
    const server = createServer({ noDelay: true }, (client) => relay.#serve(client, new URL(url)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    relay.port = (server.address() as AddressInfo).port;
    onTestFinished(() => {
      server.close();
      relay.cut();
    });
    return relay;
  }

  /** The options that lead through the relay. */
  get options(): { host: string; port: number } {
    return { host: "127.0.0.1", port: this.port };
  }

  cut(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  #serve(client: Socket, { hostname, port, protocol }: URL): void {
    this.#track(client);
    if (this.silent) return;
    const usualPort = protocol.startsWith("postgres") ? 5432 : 3306;
    const server = this.#track(connect({ host: hostname, port: Number(port) || usualPort, noDelay: true }));
    let doomed = false;
    client.on("data", (request) => {
      this.requests++;
      doomed ||= this.cutAfter !== undefined && request.includes(this.cutAfter);
      server.write(request);
    });
    server.on("data", (answer) => (doomed ? client.destroy() : client.write(answer)));
    client.on("close", () => server.destroy());
    server.on("close", () => client.end());
  }

  #track(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
  }
}
