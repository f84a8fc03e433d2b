//! The server's errors, with the properties that mysql2 gives them.

use sqlx::mysql::MySqlDatabaseError;

use crate::driver::network::error::{broken, refused};
use crate::error::{Code, Damage, Error, Kind};

pub const PARSE_ERROR: u16 = 1064;
pub const LOCK_WAIT_TIMEOUT: u16 = 1205;
pub const UNSUPPORTED_PS: u16 = 1295;
pub const PS_MANY_PARAM: u16 = 1390;
pub const MAX_PREPARED_STMT_COUNT_REACHED: u16 = 1461;
pub const NEED_REPREPARE: u16 = 1615;

/// Each line has a number, and the names of that error and the following ones, without `ER_`. `-` marks a gap.
const NAMES: &str = include_str!("error-names.txt");

pub fn number(error: &sqlx::Error) -> Option<u16> {
    server_error(error).map(MySqlDatabaseError::number)
}

pub fn connect_failed(error: sqlx::Error) -> Error {
    match server_error(&error) {
        Some(cause) => with_fields(Error::new(Code::ConnectionFailed, cause.message()), cause),
        None => refused(&error),
    }
}

pub fn query_failed(error: &sqlx::Error) -> Error {
    let Some(cause) = server_error(error) else { return broken(error, "PROTOCOL_CONNECTION_LOST") };
    let (kind, damage) = match cause.number() {
        1022 | 1062 | 1169 | 1586 | 1859 => (Kind::Unique, Damage::None),
        1216 | 1217 | 1451 | 1452 => (Kind::ForeignKey, Damage::None),
        1048 | 1263 | 1364 => (Kind::NotNull, Damage::None),
        3819 => (Kind::Check, Damage::None),
        _ if is_mariadb_check(cause) => (Kind::Check, Damage::None),
        // A deadlock, a write conflict under snapshot isolation, and a conflict within a replication group.
        1213 | 1020 | 1614 | 3101 => (Kind::Deadlock, Damage::TransactionEnded),
        // A failed commit, and a full lock table.
        1180 | 1206 => (Kind::Other, Damage::TransactionEnded),
        LOCK_WAIT_TIMEOUT | 1969 | 3024 | 3572 => (Kind::Timeout, Damage::None),
        // The server hangs up after an oversized packet, which no other connection would take either.
        1153 => (Kind::Other, Damage::ConnectionLost),
        1053 | 1152..=1161 | 1184 | 1927 => (Kind::Connection, Damage::ConnectionLost),
        // MySQL's idle timeout. MariaDB gives the number to a harmless error.
        4031 if cause.message().contains("inactivity") => (Kind::Connection, Damage::ConnectionLost),
        _ => (Kind::Other, Damage::None),
    };
    with_fields(Error::query_failed(kind, cause.message()), cause).with_damage(damage)
}

fn server_error(error: &sqlx::Error) -> Option<&MySqlDatabaseError> {
    error.as_database_error()?.try_downcast_ref()
}

/// MySQL has an unrelated error under this number, with another SQLSTATE.
fn is_mariadb_check(error: &MySqlDatabaseError) -> bool {
    error.number() == 4025 && error.code() == Some("23000")
}

fn with_fields(error: Error, cause: &MySqlDatabaseError) -> Error {
    let code = match cause.number() {
        _ if is_mariadb_check(cause) => Some("ER_CONSTRAINT_FAILED".to_owned()),
        1265 => Some("WARN_DATA_TRUNCATED".to_owned()),
        number => name(number).map(|name| format!("ER_{name}")),
    };
    error
        .with_field("code", code)
        .with_field("errno", cause.number())
        .with_field("sqlState", cause.code().unwrap_or_default())
        .with_field("sqlMessage", cause.message())
}

fn name(number: u16) -> Option<&'static str> {
    let (offset, names) = NAMES.lines().rev().find_map(|line| {
        let (first, names) = line.split_once(' ')?;
        Some((number.checked_sub(first.parse().ok()?)?, names))
    })?;
    names.split(' ').nth(offset.into()).filter(|&name| name != "-")
}
