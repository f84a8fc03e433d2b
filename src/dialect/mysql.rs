//! What differs on MySQL and MariaDB.

use super::Capabilities;
use super::syntax::{RawParams, Syntax, Traits, is_time_unit};
use crate::model::Column;
use crate::query::form::Comparison;
use crate::server::{Product, Server};
use crate::statement::Read;

#[derive(Debug)]
pub struct MySql;

const TRAITS: Traits = Traits {
    quote: "`",
    numbered_placeholders: false,
    max_params: 65_535,
    raw_params: RawParams::Expanded,
    casts_fractions: true,
    literal_after: &[
        "->",
        "->>",
        "SEPARATOR",
        "IS",
        "NOT",
        "BY",
        "AS",
        "COLLATE",
        "OUTFILE",
        "DATE",
        "TIME",
        "TIMESTAMP",
    ],
    reruns: false,
    now: "CURRENT_TIMESTAMP(6)",
    begin: "START TRANSACTION",
    no_limit: " LIMIT 18446744073709551615",
    before_limit: "",
    no_table: " FROM DUAL",
    row_list: ("(", ")"),
    slow_row_lists: true,
    default_row: "() VALUES ()",
    default_keyword: true,
    truncate: true,
    truncate_cascade: false,
    on_constraint: false,
    nulls_ordering: false,
    aggregate_filter: false,
    neighbour_default: false,
    extended_update: true,
    join_needs_on: true,
    restricted_subqueries: true,
    locks_inner_only: false,
};

fn is_spatial(column: &Column) -> bool {
    let shape = column.kind.strip_prefix("multi").unwrap_or(&column.kind);
    matches!(shape, "geometry" | "point" | "linestring" | "polygon" | "geometrycollection")
}

impl Syntax for MySql {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    fn capabilities(&self, server: &Server) -> Capabilities {
        let mariadb = |minor| server.product == Product::MariaDb && server.version >= [10, minor, 0];
        let mysql_8 = server.product == Product::MySql && server.version >= [8, 0, 1];
        Capabilities {
            insert_returning: mariadb(5),
            delete_returning: mariadb(1),
            row_locks: true,
            lock_of: mysql_8,
            nowait: mysql_8 || mariadb(3),
            skip_locked: mysql_8 || mariadb(6),
            hints: true,
            max_alias_length: 64,
            ..Capabilities::default()
        }
    }

    fn begin_at(&self, level: &str) -> Vec<String> {
        vec![format!("SET TRANSACTION ISOLATION LEVEL {level}"), TRAITS.begin.into()]
    }

    fn comparison(&self, comparison: Comparison, server: &Server) -> Option<&'static str> {
        Some(match comparison {
            Comparison::Distinct => "NOT({0} <=> {1})",
            Comparison::NotDistinct => "{0} <=> {1}",
            Comparison::LikeEscaped if server.backslash_escapes => "{0} LIKE {1}",
            Comparison::IlikeEscaped if server.backslash_escapes => "UPPER({0}) LIKE UPPER({1})",
            Comparison::Regex => "{0} REGEXP {1}",
            Comparison::Search => "MATCH({0}) AGAINST({1})",
            Comparison::JsonContains => "JSON_CONTAINS({0}, {1})",
            _ => return None,
        })
    }

    fn function(&self, name: &str, unit: &str) -> Option<String> {
        let truncated = |of: &str, format: &str| format!("CAST(DATE_FORMAT({of}, '{format}') AS DATETIME)");
        Some(match (name, unit) {
            ("cast", "text") => "CAST({0} AS CHAR)".into(),
            ("cast", "integer") => "CAST(TRUNCATE(CAST({0} AS DECIMAL(65, 20)), 0) AS SIGNED)".into(),
            ("cast", "float") => "({0} + 0e0)".into(),
            ("cast", "boolean") => "({0} != 0)".into(),
            ("concat", _) => "CONCAT({0}, {1})".into(),
            ("distinctRow", _) => "{*}".into(),
            ("random", _) => "RAND()".into(),
            ("dateTrunc", "year") => truncated("{0}", "%Y-01-01"),
            ("dateTrunc", "quarter") => truncated("{0} - INTERVAL (MONTH({0}) - 1) % 3 MONTH", "%Y-%m-01"),
            ("dateTrunc", "month") => truncated("{0}", "%Y-%m-01"),
            ("dateTrunc", "week") => truncated("{0} - INTERVAL WEEKDAY({0}) DAY", "%Y-%m-%d"),
            ("dateTrunc", "day") => truncated("{0}", "%Y-%m-%d"),
            ("dateTrunc", "hour") => truncated("{0}", "%Y-%m-%d %H:00:00"),
            ("dateTrunc", "minute") => truncated("{0}", "%Y-%m-%d %H:%i:00"),
            ("dateTrunc", "second") => truncated("{0}", "%Y-%m-%d %H:%i:%s"),
            ("datePart", "dayOfWeek") => "(DAYOFWEEK({0}) - 1)".into(),
            ("datePart", "dayOfYear") => "DAYOFYEAR({0})".into(),
            ("datePart", "week") => "WEEK({0}, 3)".into(),
            ("datePart", _) if is_time_unit(unit) => format!("EXTRACT({unit} FROM {{0}})"),
            ("dateAdd", _) if is_time_unit(unit) => format!("TIMESTAMPADD({unit}, {{1}}, {{0}})"),
            ("dateDiff", _) if is_time_unit(unit) => format!("TIMESTAMPDIFF({unit}, {{1}}, {{0}})"),
            ("json", "text") => {
                "IF(JSON_TYPE(JSON_EXTRACT({0}, {1})) = 'NULL', NULL, JSON_UNQUOTE(JSON_EXTRACT({0}, {1})))"
                    .into()
            }
            ("json", "number") => "(NULLIF(JSON_UNQUOTE(JSON_EXTRACT({0}, {1})), 'null') + 0e0)".into(),
            ("json", "boolean") => "(NULLIF(JSON_UNQUOTE(JSON_EXTRACT({0}, {1})), 'null') = 'true')".into(),
            ("json", "json") => "JSON_EXTRACT({0}, {1})".into(),
            _ => return None,
        })
    }

    fn reading(&self, column: &Column) -> Option<&'static str> {
        is_spatial(column).then_some("ST_AsText({0})")
    }

    /// sqlx formats an unused error message for each temporal cell, which takes longer than the rest of the row.
    fn faster_reading(&self, column: &Column, read: Read) -> Option<&'static str> {
        match (column.kind.as_str(), read) {
            ("date" | "datetime" | "timestamp", Read::Instant | Read::Text) => Some("CAST({0} AS BINARY)"),
            ("time", _) => Some("CONCAT({0})"),
            _ => None,
        }
    }

    fn writing(&self, column: &Column) -> Option<String> {
        let srid = column.srid.map(|srid| format!(", {srid}")).unwrap_or_default();
        is_spatial(column).then(|| format!("ST_GeomFromText({{0}}{srid})"))
    }

    fn equatable(&self, column: &Column, server: &Server) -> Option<&'static str> {
        // MySQL compares a JSON column with a string as a JSON string. MariaDB stores JSON as text.
        (column.kind == "json" && server.product == Product::MySql).then_some("JSON_EXTRACT({0}, '$')")
    }

    /// Collations ignore case, accents and trailing spaces, and the integer 7 equals the text "7b".
    fn exactly(&self, column: &Column) -> Option<&'static str> {
        let loose = ["char", "text", "int"].iter().any(|word| column.kind.contains(word));
        loose.then_some("CAST(CAST({0} AS CHAR) AS BINARY)")
    }

    fn share_lock(&self, server: &Server) -> &'static str {
        if self.capabilities(server).lock_of { " FOR SHARE" } else { " LOCK IN SHARE MODE" }
    }

    fn time_limit(&self, milliseconds: u32, server: &Server) -> Option<String> {
        let seconds = f64::from(milliseconds) / 1000.0;
        (server.product == Product::MariaDb)
            .then(|| format!("SET STATEMENT max_statement_time = {seconds} FOR "))
    }
}
