export type UnsignedColumnType = "tinyint" | "smallint" | "mediumint" | "int" | "integer" | "bigint";

export type PrimaryGeneratedColumnType =
  | UnsignedColumnType
  | `int${2 | 4 | 8}`
  | "dec"
  | "decimal"
  | "fixed"
  | "numeric"
  | "number";

export type SpatialColumnType = "geometry" | "geography";

export type WithPrecisionColumnType =
  | "float"
  | "double"
  | "double precision"
  | "real"
  | "dec"
  | "decimal"
  | "fixed"
  | "numeric"
  | "number"
  | "datetime"
  | `${"time" | "timestamp"}${"" | "tz" | " with time zone" | " without time zone"}`;

export type WithLengthColumnType =
  | `${"" | "n" | "national "}${"char" | "varchar"}`
  | "character"
  | "character varying"
  | "varying character"
  | "native character"
  | "binary"
  | "varbinary"
  | "vector"
  | "halfvec";

export type SimpleColumnType =
  | `simple-${"array" | "json" | "enum"}`
  | `int${2 | 4 | 8}`
  | `float${4 | 8}`
  | `${"" | "tiny" | "medium" | "long"}${"text" | "blob"}`
  | `${"int4" | "int8" | "num" | "ts" | "tstz" | "date"}${"range" | "multirange"}`
  | `${"" | "multi"}${"point" | "linestring" | "polygon"}`
  | "unsigned big int"
  | "money"
  | "boolean"
  | "bool"
  | "citext"
  | "clob"
  | "bytea"
  | "date"
  | "interval"
  | "year"
  | "enum"
  | "set"
  | "uuid"
  | "xml"
  | "json"
  | "jsonb"
  | "jsonpath"
  | "hstore"
  | "line"
  | "lseg"
  | "box"
  | "circle"
  | "path"
  | "geometrycollection"
  | "cidr"
  | `inet${"" | 4 | 6}`
  | "macaddr"
  | "macaddr8"
  | "bit"
  | "bit varying"
  | "varbit"
  | "tsvector"
  | "tsquery"
  | "cube"
  | "ltree";

/** Refused when a data source starts. They are here so that code written for several databases compiles. */
type ForeignColumnType =
  | `${"datetime" | "varchar" | "nvarchar"}2`
  | `small${"datetime" | "money" | "decimal"}`
  | `${"int" | "float"}64`
  | "datetimeoffset"
  | "timestamp with local time zone"
  | "uniqueidentifier"
  | "rowversion"
  | "ntext"
  | "nclob"
  | "image"
  | "raw"
  | "string"
  | "bytes"
  | "array";

export type ColumnType =
  | ForeignColumnType
  | WithPrecisionColumnType
  | WithLengthColumnType
  | UnsignedColumnType
  | SpatialColumnType
  | SimpleColumnType
  | BigIntConstructor
  | BooleanConstructor
  | DateConstructor
  | NumberConstructor
  | StringConstructor;
