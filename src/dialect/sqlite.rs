//! What differs on SQLite. The engine carries its own copy, so nothing here depends on a version.

use super::Capabilities;
use super::syntax::{RawParams, Syntax, Traits, months_in, seconds_in};
use crate::query::form::Comparison;
use crate::server::Server;

#[derive(Debug)]
pub struct Sqlite;

const TRAITS: Traits = Traits {
    quote: "\"",
    numbered_placeholders: false,
    max_params: 32_766,
    raw_params: RawParams::Flattened,
    casts_fractions: false,
    literal_after: &[],
    reruns: true,
    now: "datetime('now')",
    // A deferred transaction that reads and then writes fails at once if another has written meanwhile.
    begin: "BEGIN IMMEDIATE",
    no_limit: " LIMIT -1",
    // SQLite looks at a bare bound limit when it plans, and so plans again on every run.
    before_limit: "+",
    no_table: "",
    // Without the SELECT it uses no index.
    row_list: ("(SELECT * FROM (VALUES ", "))"),
    slow_row_lists: false,
    default_row: " DEFAULT VALUES",
    default_keyword: false,
    truncate: false,
    truncate_cascade: false,
    on_constraint: false,
    nulls_ordering: true,
    aggregate_filter: true,
    neighbour_default: true,
    extended_update: false,
    join_needs_on: false,
    restricted_subqueries: false,
    locks_inner_only: false,
};

/// A time as it is stored, after SQLite's `modifiers`.
fn stored(format: &str, modifiers: &str) -> String {
    format!("strftime('{format}', {{0}}{modifiers})")
}

fn part(of: &str, letter: char) -> String {
    format!("CAST(strftime('%{letter}', {of}) AS INTEGER)")
}

/// The whole months from the second argument to the first.
fn whole_months() -> String {
    let month = |of| format!("({} * 12 + {})", part(of, 'Y'), part(of, 'm'));
    let months = format!("({} - {})", month("{0}"), month("{1}"));
    let (later, earlier) = ("strftime('%d%H%M%f', {0})", "strftime('%d%H%M%f', {1})");
    format!("({months} - ({months} > 0 AND {later} < {earlier}) + ({months} < 0 AND {later} > {earlier}))")
}

impl Syntax for Sqlite {
    fn traits(&self) -> &'static Traits {
        &TRAITS
    }

    fn capabilities(&self, _: &Server) -> Capabilities {
        Capabilities {
            insert_returning: true,
            update_returning: true,
            delete_returning: true,
            conflict_target: true,
            materialized_cte: true,
            transactional_ddl: true,
            max_alias_length: 1 << 16,
            ..Capabilities::default()
        }
    }

    /// With one writer every transaction is serializable, which meets each level.
    fn begin_at(&self, _: &str) -> Vec<String> {
        vec![TRAITS.begin.into()]
    }

    fn comparison(&self, _: Comparison, _: &Server) -> Option<&'static str> {
        None
    }

    fn function(&self, name: &str, unit: &str) -> Option<String> {
        const MIDNIGHT: &str = "%Y-%m-%d 00:00:00.000";
        const FULL: &str = "%Y-%m-%d %H:%M:%f";
        Some(match (name, unit) {
            ("cast", "text") => "CAST({0} AS TEXT)".into(),
            ("cast", "integer") => "CAST({0} AS INTEGER)".into(),
            ("cast", "float") => "CAST({0} AS REAL)".into(),
            ("cast", "boolean") => "({0} != 0)".into(),
            ("greatest", _) => "MAX({*})".into(),
            ("least", _) => "MIN({*})".into(),
            ("length", _) => "LENGTH({0})".into(),
            ("distinctRow", _) => "json_array({*})".into(),
            ("distinctField", _) => "quote({0})".into(),
            ("random", _) => "((RANDOM() & 9007199254740991) / 9007199254740992.0)".into(),
            ("dateTrunc", "year") => stored(MIDNIGHT, ", 'start of year'"),
            ("dateTrunc", "quarter") => stored(
                MIDNIGHT,
                &format!(", 'start of month', -(({} - 1) % 3) || ' months'", part("{0}", 'm')),
            ),
            ("dateTrunc", "month") => stored(MIDNIGHT, ", 'start of month'"),
            ("dateTrunc", "week") => stored(MIDNIGHT, ", '-6 days', 'weekday 1'"),
            ("dateTrunc", "day") => stored(MIDNIGHT, ""),
            ("dateTrunc", "hour") => stored("%Y-%m-%d %H:00:00.000", ""),
            ("dateTrunc", "minute") => stored("%Y-%m-%d %H:%M:00.000", ""),
            ("dateTrunc", "second") => stored("%Y-%m-%d %H:%M:%S.000", ""),
            ("datePart", "year") => part("{0}", 'Y'),
            ("datePart", "month") => part("{0}", 'm'),
            ("datePart", "week") => part("{0}", 'V'),
            ("datePart", "day") => part("{0}", 'd'),
            ("datePart", "dayOfWeek") => part("{0}", 'w'),
            ("datePart", "dayOfYear") => part("{0}", 'j'),
            ("datePart", "hour") => part("{0}", 'H'),
            ("datePart", "minute") => part("{0}", 'M'),
            ("datePart", "second") => part("{0}", 'S'),
            ("dateAdd", _) => match seconds_in(unit) {
                Some(seconds) => stored(FULL, &format!(", ({{1}} * {seconds}) || ' seconds'")),
                None => stored(FULL, &format!(", ({{1}} * {}) || ' months', 'floor'", months_in(unit)?)),
            },
            ("dateDiff", _) => match seconds_in(unit) {
                Some(seconds) => format!(
                    "CAST(ROUND(unixepoch({{0}}, 'subsec') - unixepoch({{1}}, 'subsec'), 3) / {seconds} AS INTEGER)"
                ),
                None => format!("({} / {})", whole_months(), months_in(unit)?),
            },
            ("json", "text") => {
                "IIF(json_type({0}, {1}) IN ('true', 'false'), {0} -> {1}, CAST({0} ->> {1} AS TEXT))".into()
            }
            ("json", "number") => "CAST({0} ->> {1} AS NUMERIC)".into(),
            ("json", "boolean") => "({0} ->> {1})".into(),
            ("json", "json") => "({0} -> {1})".into(),
            ("percentile", "cont") => "percentile_cont({0}, {1})".into(),
            ("percentile", "disc") => "percentile_disc({0}, {1})".into(),
            _ => return None,
        })
    }
}
