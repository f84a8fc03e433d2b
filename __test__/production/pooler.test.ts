import { Column, Entity, In, PrimaryGeneratedColumn } from "ironloom";
import { expect, it, vi } from "vitest";
import { withServer } from "./own-server";
import { failure, PATIENCE } from "./probes";
import { pgBouncer, postgres } from "./recipes";

@Entity()
class Firing {
  @PrimaryGeneratedColumn() id!: number;
  @Column() note!: string;
  @Column("enum", { enum: ["ash", "salt"], array: true }) glazes!: string[];
  @Column("jsonb") readings!: object;
  @Column("bytea") photo!: Buffer;
  @Column("date") day!: string;
  @Column() litAt!: Date;
}

withServer("postgres", postgres(), (backend) => {
  withServer("behind PgBouncer in transaction mode", pgBouncer(backend), (pooler) => {
    const options = { prepare: false, poolSize: 12 };

    it("gives each of many clients its own answers, and prepares nothing", async () => {
      const source = await pooler.open({ ...options, entities: [Firing], synchronize: true });
      const firings = source.getRepository(Firing);

      async function client(n: number): Promise<void> {
        const firing = {
          note: `it's firing \\${n}`,
          glazes: ["ash", "salt"].slice(n % 3),
          readings: { cone: n },
          photo: Buffer.from([n % 256, 0]),
          day: "2031-03-01",
          litAt: new Date(1.9e12 + n),
        };
        const { id } = await source.transaction((manager) => manager.save(Firing, { ...firing }));
        expect(await firings.findBy({ id: In([id, -1]) })).toEqual([{ id, ...firing }]);
        expect(await source.query(`SELECT $1::int + ${n} AS sum`, [id])).toEqual([{ sum: id + n }]);
      }
      await Promise.all(Array.from({ length: 200 }, (_, n) => client(n)));

      const leftOver = Array.from({ length: 6 }, () =>
        source.query("SELECT name FROM pg_prepared_statements"),
      );
      expect((await Promise.all(leftOver)).flat()).toEqual([]);
    });

    it("keeps each client's time zone, on whichever backend it lands", async () => {
      const zones = ["Asia/Seoul", "America/Lima"];
      const sources = await Promise.all(zones.map((timezone) => pooler.open({ ...options, timezone })));
      for (let round = 0; round < 6; round++) {
        const shown = await Promise.all(sources.map((source) => source.query("SHOW TimeZone")));
        expect(shown.flat()).toEqual(zones.map((TimeZone) => ({ TimeZone })));
      }
    });

    it("stops the statement that was cancelled, and not its neighbour", async () => {
      const source = await pooler.open(options);
      const sleepers = async (): Promise<string[]> => {
        const rows = await backend.outside("SELECT query FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
        return rows.map(({ query }) => query.split(" AS ")[1]).toSorted();
      };
      const controllers = { first: new AbortController(), second: new AbortController() };
      const outcomes = Object.entries(controllers).map(([name, { signal }]) =>
        failure(source.query(`SELECT pg_sleep(600) AS ${name}`, [], { signal })),
      );
      await vi.waitFor(async () => expect(await sleepers()).toEqual(["first", "second"]), PATIENCE);
      controllers.first.abort();
      await vi.waitFor(async () => expect(await sleepers()).toEqual(["second"]), PATIENCE);
      controllers.second.abort();
      await vi.waitFor(async () => expect(await sleepers()).toEqual([]), PATIENCE);
      for (const outcome of outcomes) expect(await outcome).toMatchObject({ code: "ORM_QUERY_CANCELLED" });
    });
  });
});
