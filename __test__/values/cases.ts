import type { EntitySchemaColumnOptions } from "ironloom";
import type { Family } from "../support";

/** A column, what is written to it, and what is read back if that differs. */
export type Case = [column: EntitySchemaColumnOptions, written: unknown, read?: unknown];

enum Cone {
  Low = 4,
  High = 10,
}

const MOMENT = new Date("2031-03-01T23:30:15.250Z");
const BYTES = Buffer.from([0, 255, 39, 92]);
const HUGE = "1152921504606846977";
const UUID = "0c1f4a52-7c3e-4b7e-9d55-3f2a8e6b1d90";

const EVERYWHERE: Case[] = [
  [{ type: Number }, -2147483648],
  [{ type: "smallint" }, "12", 12],
  [{ type: "bigint" }, HUGE],
  [{ type: "bigint" }, -BigInt(HUGE), `-${HUGE}`],
  [{ type: BigInt }, 5n],
  [{ type: "double precision" }, 0.1 + 0.2],
  [{ type: "real" }, 1.5],
  [{ type: String }, "naïve '窯' \\ 🏺"],
  [{ type: String }, 7.25, "7.25"],
  [{ type: "text" }, ""],
  [{ type: Boolean }, false],
  [{ type: "boolean" }, 1, true],
  [{ type: "boolean" }, "FALSE", false],
  [{ type: "uuid" }, UUID],
  [{ type: "date" }, "2031-03-01"],
  [{ type: "date" }, new Date(2031, 2, 1, 23, 59), "2031-03-01"],
  [{ type: "date", utc: true }, MOMENT, "2031-03-01"],
  [{ type: "time" }, "14:30:05"],
  [{ type: "time" }, "4:3:5", "04:03:05"],
  [{ type: "time" }, new Date(2031, 2, 1, 4, 5, 6), "04:05:06"],
  [{ type: "datetime", precision: 3 }, MOMENT],
  [{ type: "timestamptz", precision: 3 }, MOMENT.toISOString(), MOMENT],
  [{ type: Date }, "2031-03-01 08:00:00", new Date(2031, 2, 1, 8)],
  [{ type: "datetime", precision: 3 }, { toJSON: () => MOMENT.toISOString() }, MOMENT],
  [{ type: "blob" }, BYTES],
  [{ type: "blob" }, new Uint8Array(0), Buffer.alloc(0)],
  [{ type: "json" }, { a: [1, null, "é"] }],
  [{ type: "jsonb" }, "7.25"],
  [{ type: "jsonb" }, "true"],
  [{ type: "jsonb" }, 7.25],
  [{ type: "jsonb" }, false],
  [{ type: "jsonb" }, []],
  [{ type: "simple-json" }, { at: MOMENT }, { at: MOMENT.toISOString() }],
  [{ type: "simple-json" }, "null"],
  [{ type: "simple-array" }, ["a", 2, ""], ["a", "2", ""]],
  [{ type: "simple-array" }, []],
  [{ type: "enum", enum: ["matte", "gloss"] }, "gloss"],
  [{ type: "simple-enum", enum: Cone }, Cone.High],
];

const DECIMAL: Case = [{ type: "decimal", precision: 30, scale: 4 }, "12345678901234567890.1200"];

export const CASES: Record<Family, Case[]> = {
  postgres: [
    ...EVERYWHERE,
    DECIMAL,
    [{ type: "bigint" }, 5, "5"],
    [{ type: "float8" }, Number.NaN],
    [{ type: "char", length: 3 }, "a", "a  "],
    [{ type: "timestamp" }, "infinity", Infinity],
    [{ type: String }, true, "true"],
    [{ type: "timetz" }, "14:30:05+02"],
    [{ type: "interval" }, { days: 2, hours: 3 }],
    [{ type: "inet" }, "10.1.0.0/16"],
    [{ type: "bit", length: 4 }, "0110"],
    [{ type: "int4range" }, "[1,5)"],
    [{ type: "point" }, { x: 1.5, y: -2 }],
    [{ type: "circle" }, { x: 1, y: 2, radius: 3 }],
    [
      { type: "hstore", hstoreType: "object" },
      { 'a"\\': "=>", none: null },
    ],
    [{ type: "cube" }, [1, -2.5]],
    [{ type: "ltree" }, "kiln.top shelf", "kiln.top_shelf"],
    [{ type: "int", array: true }, [[1], [null]]],
    [{ type: "text", array: true }, ["a,b", '"', "NULL", null]],
    [{ type: "text", array: true }, []],
    [{ type: "date", array: true }, ["2031-03-01"], [new Date(2031, 2, 1)]],
    [{ type: "timestamptz", array: true }, [MOMENT]],
    [{ type: "bytea", array: true }, [BYTES]],
    [{ type: "jsonb", array: true }, [[1], "2", { a: 3 }]],
    [{ type: "enum", enum: Cone, array: true }, [Cone.High, Cone.Low]],
  ],
  mysql: [
    ...EVERYWHERE,
    DECIMAL,
    [{ type: "bigint" }, 5, "5"],
    [{ type: "bigint", unsigned: true }, "18446744073709551615"],
    [{ type: "tinyint" }, true, 1],
    [{ type: String }, true, "1"],
    [{ type: Date }, "20310301", new Date(2031, 2, 1)],
    [{ type: "year" }, 2031],
    [{ type: "bit" }, Buffer.from([1])],
    [{ type: "varbinary", length: 4 }, BYTES],
    [{ type: "set", enum: ["a", "b", "c"] }, ["a", "c"]],
    [{ type: "point" }, "POINT(1 2)"],
  ],
  sqlite: [
    ...EVERYWHERE,
    [{ type: "bigint" }, 5],
    [{ type: "decimal" }, "12.5", 12.5],
    [{ type: "simple-enum", enum: Cone, array: true }, [Cone.High, Cone.Low]],
  ],
};
