import { Column, Entity, PrimaryColumn } from "ironloom";
import { afterEach, describe, expect, it, vi } from "vitest";
import { eachDatabase } from "../support";

@Entity()
class Harvest {
  @PrimaryColumn() id!: number;
  @Column("date") day!: string;
  @Column() weighedAt!: Date;
}

const ZONES = ["UTC", "America/Los_Angeles", "Asia/Kathmandu", "Australia/Lord_Howe", "Pacific/Kiritimati"];
/** The last two fall just after the clocks of Los Angeles have changed. */
const INSTANTS = [
  "1975-06-30T23:59:59Z",
  "2031-01-01T00:00:00Z",
  "2031-03-09T10:30:00Z",
  "2031-11-02T10:30:00Z",
];
/** The clocks of Los Angeles skip the first, and show the second twice. */
const READINGS = ["2031-03-09 02:30:00", "2031-11-02 01:30:00", "2031-07-01 00:00:00", "1901-01-01 12:00:00"];

afterEach(() => void vi.unstubAllEnvs());

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const shared = db.dataSource({ entities: [Harvest] });

  it.each(ZONES)("an entity's date and instant come back unchanged in %s", async (zone) => {
    vi.stubEnv("TZ", zone);
    const source = db.family === "sqlite" ? shared : await db.open({ entities: [Harvest], timezone: "Z" });
    const harvest = { id: ZONES.indexOf(zone), day: "2031-03-01", weighedAt: new Date(INSTANTS[2]!) };
    await source.getRepository(Harvest).insert({ ...harvest });
    for (const reader of new Set([source, shared])) {
      expect(await reader.getRepository(Harvest).findOneBy({ id: harvest.id })).toMatchObject(
        reader === source ? harvest : { day: harvest.day },
      );
    }
  });

  if (db.family === "sqlite") return;
  const timestamp = db.pick({ postgres: "timestamp", mysql: "datetime", sqlite: "" });
  const text = db.pick({ postgres: "text", mysql: "char", sqlite: "" });
  const mark = db.pick({ postgres: "$1", mysql: "?", sqlite: "" });
  const write = `SELECT CAST(CAST(${mark} AS ${timestamp}) AS ${text}) AS v`;
  const read = `SELECT CAST(${mark} AS ${timestamp}) AS v, CAST(CAST('2031-03-09' AS ${text}) AS date) AS day`;

  describe.each(ZONES)("in %s", (zone) => {
    it("zoneless timestamps cross as under the stock driver", async () => {
      vi.stubEnv("TZ", zone);
      for (const date of INSTANTS.map((instant) => new Date(instant))) {
        expect(await shared.query(write, [date])).toEqual(await db.outside(write, [date]));
      }
      for (const reading of READINGS) {
        expect(await shared.query(read, [reading])).toEqual(await db.outside(read, [reading]));
      }
    });

    it("the zone means the same as an option as it does for the process", async () => {
      const source = await db.open({ timezone: zone, synchronize: false });
      const cross = (through: typeof source): Promise<unknown[]> =>
        Promise.all([
          ...INSTANTS.map((instant) => through.query(write, [new Date(instant)])),
          ...READINGS.map((reading) => through.query(read, [reading])),
        ]);
      const asOption = await cross(source);
      vi.stubEnv("TZ", zone);
      expect(asOption).toEqual(await cross(shared));
    });
  });

  if (db.family === "postgres") {
    it.each([
      ["Asia/Seoul", undefined],
      ["UTC+8", undefined],
      ["UTC", "-03:30"],
      ["Asia/Seoul", "Z"],
    ])("the session's clock agrees with a Date when TZ is %s and the option %s", async (zone, timezone) => {
      vi.stubEnv("TZ", zone);
      const source = await db.open({ timezone, synchronize: false });
      const [row] = await source.query("SELECT now() AS instant, localtimestamp AS reading");
      expect(row.reading).toEqual(row.instant);
    });

    it("a zone among the start-up options sets the session's", async () => {
      const source = await db.open({ extra: { options: "-c TimeZone=Asia/Tokyo" }, synchronize: false });
      expect(await source.query("SHOW TimeZone")).toEqual([{ TimeZone: "Asia/Tokyo" }]);
    });
  }
});
