//! What a database's module tells the shared writer.
//!
//! A *pattern* is SQL in which `{0}`, `{1}` and so on stand for arguments, and `{*}` for all of them.

use super::Capabilities;
use crate::model::Column;
use crate::query::form::{Comparison, JsonStep};
use crate::server::Server;
use crate::statement::Read;

/// Differences that do not depend on the server's version.
#[derive(Debug)]
pub struct Traits {
    pub quote: &'static str,
    /// `$1` in place of `?`.
    pub numbered_placeholders: bool,
    pub max_params: usize,
    pub raw_params: RawParams,
    /// A bound fraction is a double, and would make arithmetic on decimals inexact, as a literal does not.
    pub casts_fractions: bool,
    /// Tokens after which no placeholder may stand.
    pub literal_after: &'static [&'static str],
    /// Running a statement again costs no round trip.
    pub reruns: bool,
    pub now: &'static str,
    pub begin: &'static str,
    /// What must precede an OFFSET that has no LIMIT.
    pub no_limit: &'static str,
    /// Goes before the placeholder of a LIMIT or an OFFSET.
    pub before_limit: &'static str,
    /// What a SELECT of no table needs before its WHERE.
    pub no_table: &'static str,
    /// Around the rows on the right of `(a, b) IN`.
    pub row_list: (&'static str, &'static str),
    /// The time to plan `(a, b) IN (…)` grows with the square of its length, unless it is kept from the indexes.
    pub slow_row_lists: bool,
    /// Follows the table's name in an insert that names no column.
    pub default_row: &'static str,
    pub default_keyword: bool,
    pub truncate: bool,
    pub truncate_cascade: bool,
    /// An upsert can name its conflict by the constraint.
    pub on_constraint: bool,
    pub nulls_ordering: bool,
    pub aggregate_filter: bool,
    /// LAG and LEAD take a third argument.
    pub neighbour_default: bool,
    /// UPDATE takes ORDER BY and LIMIT, and makes its assignments one after another.
    pub extended_update: bool,
    pub join_needs_on: bool,
    /// The subquery of IN can have no LIMIT, and cannot read the table that is being written.
    pub restricted_subqueries: bool,
    /// A locking clause fails if it covers the nullable side of an outer join.
    pub locks_inner_only: bool,
}

/// What the stock driver does with the values of `query(text, params)`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RawParams {
    Bound,
    /// An array gives one value to each of the next placeholders.
    Flattened,
    /// Values are written into the text.
    Expanded,
}

pub trait Syntax: std::fmt::Debug + Sync {
    fn traits(&self) -> &'static Traits;

    fn capabilities(&self, server: &Server) -> Capabilities;

    /// The statements that open a transaction at one of the four standard levels.
    fn begin_at(&self, level: &str) -> Vec<String>;

    /// A pattern, where it differs from `standard_comparison`.
    fn comparison(&self, comparison: Comparison, server: &Server) -> Option<&'static str>;

    /// A pattern, where it differs from `standard_function`. A name such as `dateTrunc.day` arrives in two parts.
    fn function(&self, name: &str, unit: &str) -> Option<String>;

    /// The text of the literal that the `json` functions take as their path.
    fn json_path(&self, path: &[JsonStep]) -> String {
        let step = |step: &JsonStep| match step {
            JsonStep::Index(index) => format!("[{index}]"),
            // MariaDB compares keys without decoding them, so the spelling must be that of `JSON.stringify`.
            JsonStep::Key(key) => format!(".{}", serde_json::Value::from(key.as_str())),
        };
        format!("${}", path.iter().map(step).collect::<String>())
    }

    /// A pattern that gives a column's value in the form that its entity holds.
    fn reading(&self, _column: &Column) -> Option<&'static str> {
        None
    }

    /// A pattern that gives the same value as the bare column, but in a form that the driver reads faster.
    fn faster_reading(&self, _column: &Column, _read: Read) -> Option<&'static str> {
        None
    }

    /// A pattern that turns an entity's value, given as text, into the column's.
    fn writing(&self, _column: &Column) -> Option<String> {
        None
    }

    /// A pattern for both sides of an equality, if the column's type has none of its own.
    fn equatable(&self, _column: &Column, _server: &Server) -> Option<&'static str> {
        None
    }

    /// A pattern that equals only the very same text, if the column's own equality may be looser.
    fn exactly(&self, _column: &Column) -> Option<&'static str> {
        None
    }

    /// Whether a cast to a table of this name would find a built-in type.
    fn is_type_name(&self, _name: &str) -> bool {
        false
    }

    fn share_lock(&self, _server: &Server) -> &'static str {
        " FOR SHARE"
    }

    /// What precedes a statement to limit its time, where the hint after SELECT is not enough.
    fn time_limit(&self, _milliseconds: u32, _server: &Server) -> Option<String> {
        None
    }
}

pub fn standard_comparison(comparison: Comparison) -> Option<&'static str> {
    Some(match comparison {
        Comparison::Equal => "{0} = {1}",
        Comparison::NotEqual => "{0} != {1}",
        Comparison::Less => "{0} < {1}",
        Comparison::AtMost => "{0} <= {1}",
        Comparison::Greater => "{0} > {1}",
        Comparison::AtLeast => "{0} >= {1}",
        Comparison::Distinct => "{0} IS DISTINCT FROM {1}",
        Comparison::NotDistinct => "{0} IS NOT DISTINCT FROM {1}",
        Comparison::Like => "{0} LIKE {1}",
        Comparison::Ilike => "UPPER({0}) LIKE UPPER({1})",
        Comparison::LikeEscaped => r"{0} LIKE {1} ESCAPE '\'",
        Comparison::IlikeEscaped => r"UPPER({0}) LIKE UPPER({1}) ESCAPE '\'",
        _ => return None,
    })
}

pub fn standard_function(name: &str) -> Option<String> {
    Some(match name {
        "coalesce" | "nullif" | "greatest" | "least" | "lower" | "upper" | "trim" | "replace" | "substr"
        | "abs" | "floor" | "ceil" | "round" | "sqrt" | "row_number" | "rank" | "dense_rank" | "ntile"
        | "percent_rank" | "cume_dist" | "lag" | "lead" | "first_value" | "last_value" | "nth_value" => {
            format!("{}({{*}})", name.to_ascii_uppercase())
        }
        "length" => "CHAR_LENGTH({0})".into(),
        "concat" => "({0} || {1})".into(),
        "indexOf" => "(INSTR({0}, {1}) - 1)".into(),
        "negate" => "(- {0})".into(),
        "currentDate" => "CURRENT_DATE".into(),
        "currentTime" => "CURRENT_TIME".into(),
        "currentTimestamp" => "CURRENT_TIMESTAMP".into(),
        // Tells the type of a bound value to a server that infers types.
        "typed" => "{0}".into(),
        // One of several arguments of COUNT(DISTINCT …).
        "distinctField" => "{0}".into(),
        _ => return None,
    })
}

/// The length of a unit of time that always has the same.
pub fn seconds_in(unit: &str) -> Option<u32> {
    Some(match unit {
        "second" => 1,
        "minute" => 60,
        "hour" => 3600,
        "day" => 86_400,
        "week" => 604_800,
        _ => return None,
    })
}

pub fn months_in(unit: &str) -> Option<u32> {
    Some(match unit {
        "month" => 1,
        "quarter" => 3,
        "year" => 12,
        _ => return None,
    })
}

pub fn is_time_unit(unit: &str) -> bool {
    seconds_in(unit).or(months_in(unit)).is_some()
}
