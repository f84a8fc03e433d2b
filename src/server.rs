//! What a data source is connected to, as the server itself reports it.

use serde::Serialize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Product {
    Postgres,
    MySql,
    MariaDb,
    Sqlite,
}

#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Server {
    pub product: Product,
    /// Major, minor and patch. Arrays compare in order, so `version >= [10, 5, 0]` reads as it should.
    pub version: [u32; 3],
    pub database: Option<String>,
    /// PostgreSQL's `current_schema()`.
    pub schema: Option<String>,
    /// Whether a backslash escapes the next character in an ordinary string literal.
    pub backslash_escapes: bool,
    /// The largest statement the server accepts, in bytes.
    pub max_packet: usize,
}

/// Reads the leading `major.minor.patch` of a version string. Missing parts are zero.
pub fn parse_version(text: &str) -> [u32; 3] {
    let digits = text.split(|c: char| !c.is_ascii_digit() && c != '.').next().unwrap_or_default();
    let mut parts = digits.split('.').map(|part| part.parse().unwrap_or(0));
    std::array::from_fn(|_| parts.next().unwrap_or(0))
}
