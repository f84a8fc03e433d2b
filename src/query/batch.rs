//! Spreads the rows of a batch over as few statements as the server takes.

use std::mem::{replace, take};
use std::ops::Range;
use std::sync::Arc;

use super::bind::{Binder, placeholders};
use super::form::Slot;
use super::template::Template;
use crate::dialect::Dialect;
use crate::error::{Error, Result};
use crate::statement::Statement;
use crate::wire::Value;

/// A longer statement saves no more round trips than it costs to parse, and to keep prepared.
const MAX_PLACEHOLDERS: usize = 16_384;
/// For each row, the server tries the branches of a CASE one by one.
const MAX_CASES: usize = 64;
/// Each run has a fixed cost, such as the table that holds what RETURNING gives. More rows gain nothing further.
const ROWS_PER_RUN: usize = 32;
const MAX_BYTES: usize = 32 << 20;

#[derive(Debug)]
pub struct Batch {
    pub count: Slot,
    /// The slots that hold one value for each row.
    pub cells: Vec<Slot>,
    /// Serves any rows.
    pub general: Template,
    /// Serves many rows faster, if none of them asks for a default.
    pub bulk: Option<Template>,
}

impl Batch {
    /// Each statement is `blank` with a text and values of its own.
    pub fn bind(&self, dialect: &Dialect, blank: &Statement, values: &mut [Value]) -> Result<Vec<Statement>> {
        let count = match values.get(self.count) {
            Some(&Value::Int(count)) => usize::try_from(count).ok(),
            _ => None,
        };
        let count = count.ok_or_else(|| Error::internal("A batch has no row count"))?;
        let defaults =
            self.columns(values).any(|cells| cells.iter().any(|cell| matches!(cell, Value::Default)));
        let bulk = self.bulk.as_ref().filter(|_| count > 1 && !defaults);
        let template = bulk.unwrap_or(&self.general);
        let all = placeholders(dialect, &template.pieces, values);
        let per_row =
            template.rows().map(|row| placeholders(dialect, row, values)).reduce(|sum, more| sum + more);
        let fitting = per_row.map(|each| MAX_PLACEHOLDERS.saturating_sub(all - each) / each.max(1));
        let reruns = dialect.traits().reruns;
        let max_rows = match (bulk.is_some(), fitting) {
            (true, Some(rows)) => rows.min(if reruns { ROWS_PER_RUN } else { MAX_CASES }),
            (true, None) => usize::MAX,
            (false, Some(rows)) if !reruns => rows,
            (false, _) => 1,
        };
        let mut chunks = self.chunks(count, max_rows, MAX_BYTES.min(dialect.server().max_packet / 2), values);
        // Rows left over run one by one, so that two texts serve every count.
        if let Some(rest) = chunks.pop_if(|last| reruns && last.len() < max_rows) {
            chunks.extend(rest.map(|row| row..row + 1));
        }

        let mut binder = Binder::new(dialect, template, values);
        let mut statements: Vec<Statement> = Vec::new();
        let mut last_length = 0;
        for rows in chunks {
            let same_length = replace(&mut last_length, rows.len()) == rows.len();
            binder.silent = same_length && !defaults && !binder.inline && reruns;
            binder.sql.clear();
            binder.fill(Some(rows))?;
            match statements.last_mut().filter(|last| binder.silent || *last.sql == binder.sql) {
                Some(last) if reruns => {
                    last.runs += 1;
                    last.params.append(&mut binder.params);
                }
                same => {
                    let sql = same.map_or_else(|| Arc::from(binder.sql.as_str()), |last| last.sql.clone());
                    statements.push(Statement { sql, params: take(&mut binder.params), ..blank.clone() });
                }
            }
        }
        Ok(statements)
    }

    fn chunks(&self, count: usize, max_rows: usize, max_bytes: usize, values: &[Value]) -> Vec<Range<usize>> {
        if max_rows <= 1 || count <= 1 {
            return (0..count).map(|row| row..row + 1).collect();
        }
        let columns: Vec<&[Value]> = self.columns(values).collect();
        let mut chunks = Vec::new();
        let (mut start, mut bytes) = (0, 0);
        for row in 0..count {
            let size: usize = columns.iter().filter_map(|cells| cells.get(row)).map(size).sum();
            if row > start && (row - start == max_rows || bytes + size > max_bytes) {
                chunks.push(start..row);
                (start, bytes) = (row, 0);
            }
            bytes += size;
        }
        chunks.push(start..count);
        chunks
    }

    fn columns<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = &'a [Value]> {
        self.cells.iter().filter_map(|&slot| match values.get(slot) {
            Some(Value::List(cells)) => Some(cells.as_slice()),
            _ => None,
        })
    }
}

/// No less than a value takes on the wire.
fn size(value: &Value) -> usize {
    16 + match value {
        Value::Text(text) | Value::Json(text) | Value::BigInt(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        Value::List(items) => items.iter().map(size).sum(),
        _ => 0,
    }
}
