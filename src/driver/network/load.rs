//! Keeps bulk statements from tying up memory, on the server and here, after they have run.

use crate::statement::Statement;
use crate::wire::Value;

const LONG_SQL: usize = 32 * 1024;
const MOST_LONG_STATEMENTS: usize = 8;
const LARGE_MESSAGE: usize = 1024 * 1024;

/// The lengths of the long statements in a connection's cache, which tell them apart well enough.
#[derive(Default)]
pub struct LongStatements(Vec<usize>);

impl LongStatements {
    /// Notes a statement that is about to be prepared. Returns whether the cache must be emptied first.
    pub fn overflow_with(&mut self, sql: &str) -> bool {
        if sql.len() < LONG_SQL || self.0.contains(&sql.len()) {
            return false;
        }
        let full = self.0.len() == MOST_LONG_STATEMENTS;
        if full {
            self.0.clear();
        }
        self.0.push(sql.len());
        full
    }
}

/// Whether sending the statement grows the connection's buffers enough to shrink them afterwards.
pub fn is_large(statement: &Statement) -> bool {
    statement.sql.len() + weight(&statement.params) > LARGE_MESSAGE
}

/// Roughly the bytes that the values take on the wire.
pub fn weight(values: &[Value]) -> usize {
    let weigh = |value: &Value| match value {
        Value::Text(text) | Value::Json(text) => 4 + text.len(),
        Value::Bytes(bytes) => 4 + bytes.len(),
        Value::List(items) => 20 + weight(items),
        _ => 12,
    };
    values.iter().map(weigh).sum()
}
