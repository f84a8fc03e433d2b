//! What differs on PostgreSQL.

use super::Capabilities;
use super::syntax::{RawParams, Syntax, Traits, is_time_unit, months_in, seconds_in};
use crate::model::Column;
use crate::query::form::{Comparison, JsonStep};
use crate::server::Server;
use crate::statement::Read;

#[derive(Debug)]
pub struct Postgres;

const TRAITS: Traits = Traits {
    quote: "\"",
    numbered_placeholders: true,
    max_params: 65_535,
    raw_params: RawParams::Bound,
    casts_fractions: false,
    literal_after: &[],
    reruns: false,
    now: "CURRENT_TIMESTAMP",
    begin: "BEGIN",
    no_limit: "",
    before_limit: "",
    no_table: "",
    row_list: ("(", ")"),
    slow_row_lists: false,
    default_row: " DEFAULT VALUES",
    default_keyword: true,
    truncate: true,
    truncate_cascade: true,
    on_constraint: true,
    nulls_ordering: true,
    aggregate_filter: true,
    neighbour_default: true,
    extended_update: false,
    join_needs_on: true,
    restricted_subqueries: false,
    locks_inner_only: true,
};

/// Built-in types for which the driver has no codec, and would ask the server to convert each value.
const TEXT_ONLY: &str = "money tsvector tsquery macaddr macaddr8 line lseg box path polygon jsonpath int4range \
    int8range numrange tsrange tstzrange daterange int4multirange int8multirange nummultirange tsmultirange \
    tstzmultirange datemultirange";
const TEXT_ONLY_EXTENSIONS: &str = "hstore ltree cube vector halfvec";
const OTHER_TYPES: &str = "aclitem any bit bool bpchar bytea char cid cidr circle cstring date event_trigger float4 \
    float8 inet int2 int4 int8 internal interval json jsonb language_handler name numeric oid point record \
    refcursor text tid time timestamp timestamptz timetz trigger unknown uuid varbit varchar void xid xml";

fn lists(list: &str, name: &str) -> bool {
    list.split(' ').any(|listed| listed == name)
}

impl Syntax for Postgres {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    fn capabilities(&self, server: &Server) -> Capabilities {
        Capabilities {
            insert_returning: true,
            update_returning: true,
            delete_returning: true,
            conflict_target: true,
            arrays: true,
            distinct_on: true,
            row_locks: true,
            key_locks: true,
            lock_of: true,
            nowait: true,
            skip_locked: true,
            writable_cte: true,
            materialized_cte: server.version >= [12, 0, 0],
            hints: false,
            schemas: true,
            transactional_ddl: true,
            max_alias_length: 63,
        }
    }

    fn begin_at(&self, level: &str) -> Vec<String> {
        vec![format!("BEGIN ISOLATION LEVEL {level}")]
    }

    fn comparison(&self, comparison: Comparison, _: &Server) -> Option<&'static str> {
        Some(match comparison {
            Comparison::LikeEscaped => "{0} LIKE {1}",
            Comparison::Ilike | Comparison::IlikeEscaped => "{0} ILIKE {1}",
            Comparison::Regex => "{0} ~ {1}",
            Comparison::Search => "{0} @@ plainto_tsquery({1})",
            Comparison::ArrayContains => "{0} @> {1}",
            Comparison::ArrayContainedBy => "{0} <@ {1}",
            Comparison::ArrayOverlap => "{0} && {1}",
            Comparison::JsonContains => "{0}::jsonb @> {1}",
            _ => return None,
        })
    }

    fn function(&self, name: &str, unit: &str) -> Option<String> {
        Some(match (name, unit) {
            ("typed" | "cast", "text") => "CAST({0} AS text)".into(),
            ("typed", "integer") => "CAST({0} AS integer)".into(),
            ("typed", "number") => "CAST({0} AS numeric)".into(),
            ("typed", "instant") => "CAST({0} AS timestamptz)".into(),
            ("typed" | "cast", "boolean") => "CAST({0} AS boolean)".into(),
            ("cast", "integer") => "CAST(TRUNC(CAST({0} AS numeric)) AS bigint)".into(),
            ("cast", "float") => "CAST({0} AS double precision)".into(),
            ("round", "to") => "ROUND(CAST({0} AS numeric), {1})".into(),
            ("indexOf", _) => "(STRPOS({0}, {1}) - 1)".into(),
            ("distinctRow", _) => "({*})".into(),
            ("random", _) => "RANDOM()".into(),
            ("dateTrunc", _) if is_time_unit(unit) => format!("DATE_TRUNC('{unit}', {{0}})"),
            ("datePart", "dayOfWeek") => "CAST(EXTRACT(DOW FROM {0}) AS integer)".into(),
            ("datePart", "dayOfYear") => "CAST(EXTRACT(DOY FROM {0}) AS integer)".into(),
            ("datePart", "second") => "CAST(FLOOR(EXTRACT(SECOND FROM {0})) AS integer)".into(),
            ("datePart", _) if is_time_unit(unit) => format!("CAST(EXTRACT({unit} FROM {{0}}) AS integer)"),
            ("dateAdd", _) if is_time_unit(unit) => format!("({{0}} + {{1}} * INTERVAL '1 {unit}')"),
            ("dateDiff", _) => match seconds_in(unit) {
                Some(seconds) => format!(
                    "TRUNC(EXTRACT(EPOCH FROM CAST({{0}} AS timestamp) - CAST({{1}} AS timestamp)) / {seconds})"
                ),
                None => format!(
                    "TRUNC((EXTRACT(YEAR FROM AGE({{0}}, {{1}})) * 12 + EXTRACT(MONTH FROM AGE({{0}}, {{1}}))) / {})",
                    months_in(unit)?
                ),
            },
            ("json", "text") => "(CAST({0} AS jsonb) #>> {1})".into(),
            ("json", "number") => "CAST(CAST({0} AS jsonb) #>> {1} AS numeric)".into(),
            ("json", "boolean") => "CAST(CAST({0} AS jsonb) #>> {1} AS boolean)".into(),
            ("json", "json") => "(CAST({0} AS jsonb) #> {1})".into(),
            ("percentile", "cont") => "PERCENTILE_CONT({1}) WITHIN GROUP (ORDER BY {0})".into(),
            ("percentile", "disc") => "PERCENTILE_DISC({1}) WITHIN GROUP (ORDER BY {0})".into(),
            ("percentile", "discDescending") => {
                "PERCENTILE_DISC({1}) WITHIN GROUP (ORDER BY {0} DESC)".into()
            }
            ("mode", "") => "MODE() WITHIN GROUP (ORDER BY {0})".into(),
            ("mode", "descending") => "MODE() WITHIN GROUP (ORDER BY {0} DESC)".into(),
            _ => return None,
        })
    }

    fn json_path(&self, path: &[JsonStep]) -> String {
        let step = |step: &JsonStep| match step {
            JsonStep::Index(index) => index.to_string(),
            JsonStep::Key(key) => super::literal::array_element(key),
        };
        format!("{{{}}}", path.iter().map(step).collect::<Vec<_>>().join(","))
    }

    fn reading(&self, column: &Column) -> Option<&'static str> {
        (lists("geometry geography", &column.kind) && !column.array).then_some("ST_AsGeoJSON({0})::json")
    }

    fn faster_reading(&self, column: &Column, _: Read) -> Option<&'static str> {
        (!column.array && (lists(TEXT_ONLY, &column.kind) || lists(TEXT_ONLY_EXTENSIONS, &column.kind)))
            .then_some("{0}::text")
    }

    fn writing(&self, column: &Column) -> Option<String> {
        match (column.kind.as_str(), column.srid) {
            _ if column.array => None,
            (kind @ ("geometry" | "geography"), Some(srid)) => {
                Some(format!("ST_SetSRID(ST_GeomFromGeoJSON({{0}}::text), {srid})::{kind}"))
            }
            (kind @ ("geometry" | "geography"), None) => {
                Some(format!("ST_GeomFromGeoJSON({{0}}::text)::{kind}"))
            }
            (kind, _) => lists(TEXT_ONLY, kind).then(|| format!("{{0}}::text::{kind}")),
        }
    }

    fn equatable(&self, column: &Column, _: &Server) -> Option<&'static str> {
        match (column.kind.as_str(), column.array) {
            ("json", false) => Some("{0}::jsonb"),
            ("json", true) => Some("{0}::jsonb[]"),
            ("point", false) => Some("{0}::point::text"),
            ("xml" | "polygon" | "jsonpath", false) => Some("{0}::text"),
            _ => None,
        }
    }

    fn is_type_name(&self, name: &str) -> bool {
        lists(TEXT_ONLY, name)
            || lists(OTHER_TYPES, name)
            || ["pg_", "reg", "any", "_"].iter().any(|p| name.starts_with(p))
    }
}
