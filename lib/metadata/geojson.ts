/** The GeoJSON (RFC 7946) that PostGIS columns hold. */

/** Longitude, latitude and perhaps altitude. */
export type Position = number[];

type Shape<Type extends string, Coordinates> = { type: Type; coordinates: Coordinates };

export type Point = Shape<"Point", Position>;
export type LineString = Shape<"LineString", Position[]>;
export type Polygon = Shape<"Polygon", Position[][]>;
export type MultiPoint = Shape<"MultiPoint", Position[]>;
export type MultiLineString = Shape<"MultiLineString", Position[][]>;
export type MultiPolygon = Shape<"MultiPolygon", Position[][][]>;

type Single = Point | LineString | Polygon | MultiPoint | MultiLineString | MultiPolygon;

export type GeometryCollection = { type: "GeometryCollection"; geometries: Single[] };
export type Geometry = Single | GeometryCollection;
export type Geography = Geometry;

export type Feature = {
  type: "Feature";
  geometry: Geometry;
  id?: string | number;
  bbox?: number[];
  properties: Record<string, unknown> | null;
};

export type FeatureCollection = { type: "FeatureCollection"; bbox?: number[]; features: Feature[] };
export type GeoJSON = Geometry | Feature | FeatureCollection;
