//! The server's errors, with the properties that pg gives them.

use sqlx::postgres::{PgDatabaseError, PgErrorPosition, PgSeverity};

use crate::driver::network::error::{broken, refused};
use crate::error::{Code, Damage, Error, Kind};

pub fn server_error(error: &sqlx::Error) -> Option<&PgDatabaseError> {
    error.as_database_error()?.try_downcast_ref()
}

pub fn connect_failed(error: sqlx::Error) -> Error {
    match server_error(&error) {
        Some(cause) => with_fields(Error::new(Code::ConnectionFailed, cause.message()), cause, 0),
        None => refused(&error),
    }
}

/// `prefix` is the length of what the driver put before the user's text.
pub fn query_failed(error: &sqlx::Error, ends_transaction: bool, prefix: usize) -> Error {
    let Some(cause) = server_error(error) else { return broken(error, "ECONNRESET") };
    let (kind, damage) = match cause.severity() {
        PgSeverity::Fatal | PgSeverity::Panic => (Kind::Connection, Damage::ConnectionLost),
        _ if ends_transaction => (kind(cause), Damage::TransactionEnded),
        _ => (kind(cause), Damage::TransactionAborted),
    };
    with_fields(Error::query_failed(kind, cause.message()), cause, prefix).with_damage(damage)
}

/// In the server's words, though it is found here.
pub fn wrong_count(supplied: usize, required: usize) -> Error {
    let message = format!(
        "bind message supplies {supplied} parameters, but prepared statement \"\" requires {required}"
    );
    Error::query_failed(Kind::Other, message).with_field("code", "08P01")
}

pub fn several_statements() -> Error {
    Error::query_failed(Kind::Other, "cannot insert multiple commands into a prepared statement")
        .with_field("code", "42601")
}

/// A few extensions define types that can only be sent as text.
pub fn lacks_binary_form(error: &PgDatabaseError) -> bool {
    let routine = error.routine().unwrap_or_default();
    error.code() == "42883" && ["getTypeBinary", "_send", "_recv"].iter().any(|part| routine.contains(part))
}

fn kind(error: &PgDatabaseError) -> Kind {
    match error.code() {
        "23505" => Kind::Unique,
        "23503" | "23001" => Kind::ForeignKey,
        "23502" => Kind::NotNull,
        "23514" => Kind::Check,
        "40001" | "40P01" => Kind::Deadlock,
        "55P03" | "57014" => Kind::Timeout,
        _ => Kind::Other,
    }
}

fn with_fields(error: Error, cause: &PgDatabaseError, prefix: usize) -> Error {
    let (position, internal_position, internal_query) = match cause.position() {
        Some(PgErrorPosition::Original(position)) => (Some(position.saturating_sub(prefix)), None, None),
        Some(PgErrorPosition::Internal { position, query }) => (None, Some(position), Some(query)),
        None => (None, None, None),
    };
    let digits = |number: Option<usize>| number.map(|number| number.to_string());
    error
        .with_field("severity", format!("{:?}", cause.severity()).to_uppercase())
        .with_field("code", cause.code())
        .with_field("detail", cause.detail())
        .with_field("hint", cause.hint())
        .with_field("position", digits(position))
        .with_field("internalPosition", digits(internal_position))
        .with_field("internalQuery", internal_query)
        .with_field("where", cause.r#where())
        .with_field("schema", cause.schema())
        .with_field("table", cause.table())
        .with_field("column", cause.column())
        .with_field("dataType", cause.data_type())
        .with_field("constraint", cause.constraint())
        .with_field("file", cause.file())
        .with_field("line", digits(cause.line()))
        .with_field("routine", cause.routine())
}
