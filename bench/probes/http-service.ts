import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, connect } from "node:net";
import type { Operations } from "../contenders/contender";
import { newItem } from "../data";
import { quantile } from "../statistics";
import { scatter } from "../workloads";

const CLIENTS = 32;

/** Starts the service on a free loopback port, and gives the port. */
export async function serve(operations: Operations): Promise<number> {
  const routes: Record<string, (n: number) => unknown> = {
    item: (id) => operations.byId(id),
    items: (id) => operations.range(id - 1, 20),
    shops: (id) => operations.page(id - 1, 2),
    orders: async (id) => (await operations.insert([newItem(id)]), { id }),
  };
  const server = createServer(async (request, response) => {
    const [, route, id] = request.url!.split("/");
    response.setHeader("content-type", "application/json");
    response.end(`${JSON.stringify(await routes[route](Number(id)))}\n`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

/** Of twenty requests, fourteen read one row, three a list, two a page with relations, and one writes. */
const MIX = Object.entries({ "GET /item": 14, "GET /items": 3, "GET /shops": 2, "POST /orders": 1 }).flatMap(
  ([request, share]) => Array<string>(share).fill(request),
);

/** Loads the service from bare sockets, since Node's HTTP client would cost more than the service does. */
export async function load(port: number, milliseconds: number): Promise<{ perSecond: number; p99: number }> {
  const latencies: number[] = [];
  const started = performance.now();
  let issued = 0;

  const client = async (): Promise<void> => {
    const socket = connect(port, "127.0.0.1").setEncoding("latin1").setNoDelay();
    let [id, sent, reply] = [0, 0, ""];
    const send = (): void => {
      [id, sent, reply] = [scatter(issued, 997) + 1, performance.now(), ""];
      socket.write(`${MIX[scatter(issued++, MIX.length)]}/${id} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
    };
    send();
    for await (const chunk of socket) {
      reply += chunk;
      if (!/[\]}]\n$/.test(reply.slice(-2))) continue;
      assert.ok(reply.startsWith("HTTP/1.1 200") && reply.includes(`"id":${id}`), reply);
      latencies.push(performance.now() - sent);
      if (performance.now() - started >= milliseconds) return;
      send();
    }
    throw new Error("The service closed a connection.");
  };

  await Promise.all(Array.from({ length: CLIENTS }, client));
  return {
    perSecond: (latencies.length / (performance.now() - started)) * 1e3,
    p99: quantile(latencies, 0.99),
  };
}
