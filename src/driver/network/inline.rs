//! Puts values into a statement's text, for the few cases in which the protocol cannot bind them.

use crate::error::{Error, Result};
use crate::query::lexer::{Kind, tokens};
use crate::server::Server;
use crate::statement::Statement;
use crate::wire::Value;

/// Appends the statement to `out`, with a `literal` in place of each placeholder.
pub fn write(
    out: &mut String,
    statement: &Statement,
    server: &Server,
    literal: impl Fn(&mut String, &Value) -> Result<()>,
) -> Result<()> {
    let (sql, values) = (&*statement.sql, &statement.params);
    let (mut copied, mut needed) = (0, 0);
    if !values.is_empty() {
        for token in tokens(sql, server) {
            let number = match token.kind {
                Kind::Question => needed + 1,
                Kind::Numbered => token.text.trim_start_matches('$').parse().unwrap_or(usize::MAX),
                _ => continue,
            };
            needed = needed.max(number);
            let Some(value) = values.get(number.wrapping_sub(1)) else { continue };
            out.push_str(sql.get(copied..token.start).unwrap_or_default());
            literal(out, value)?;
            copied = token.end();
        }
    }
    out.push_str(sql.get(copied..).unwrap_or_default());
    check_count(needed, values.len())
}

pub fn check_count(placeholders: usize, values: usize) -> Result<()> {
    if placeholders == values {
        return Ok(());
    }
    Err(Error::invalid_query(format!(
        "The statement has {placeholders} placeholders, but got {values} values"
    )))
}

/// Whether a second statement follows a semicolon. The text protocols of both servers would run it.
pub fn has_several_statements(sql: &str, server: &Server) -> bool {
    sql.contains(';')
        && tokens(sql, server)
            .skip_while(|token| token.kind != Kind::Semicolon)
            .any(|token| token.is_code() && token.kind != Kind::Semicolon)
}
