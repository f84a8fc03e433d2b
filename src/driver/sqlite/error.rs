//! SQLite's result codes, as better-sqlite3 names them.

use std::path::Path;

use libsqlite3_sys as sys;

use crate::error::{Code, Error, Kind};

macro_rules! names {
    ($($name:ident)*) => { &[$((sys::$name, stringify!($name))),*] };
}

/// An extended code that is not here goes by the name of its primary code.
const NAMES: &[(i32, &str)] = names!(
    SQLITE_ERROR SQLITE_INTERNAL SQLITE_PERM SQLITE_ABORT SQLITE_BUSY SQLITE_LOCKED SQLITE_NOMEM SQLITE_READONLY
    SQLITE_INTERRUPT SQLITE_IOERR SQLITE_CORRUPT SQLITE_NOTFOUND SQLITE_FULL SQLITE_CANTOPEN SQLITE_PROTOCOL
    SQLITE_SCHEMA SQLITE_TOOBIG SQLITE_CONSTRAINT SQLITE_MISMATCH SQLITE_MISUSE SQLITE_AUTH SQLITE_RANGE
    SQLITE_NOTADB SQLITE_ABORT_ROLLBACK SQLITE_BUSY_RECOVERY SQLITE_BUSY_SNAPSHOT SQLITE_READONLY_DBMOVED
    SQLITE_READONLY_DIRECTORY SQLITE_IOERR_READ SQLITE_IOERR_SHORT_READ SQLITE_IOERR_WRITE SQLITE_IOERR_FSYNC
    SQLITE_CONSTRAINT_CHECK SQLITE_CONSTRAINT_COMMITHOOK SQLITE_CONSTRAINT_DATATYPE SQLITE_CONSTRAINT_FOREIGNKEY
    SQLITE_CONSTRAINT_FUNCTION SQLITE_CONSTRAINT_NOTNULL SQLITE_CONSTRAINT_PRIMARYKEY SQLITE_CONSTRAINT_ROWID
    SQLITE_CONSTRAINT_TRIGGER SQLITE_CONSTRAINT_UNIQUE SQLITE_CONSTRAINT_VTAB
);

pub fn from_code(code: i32, message: &str) -> Error {
    let kind = match code {
        sys::SQLITE_CONSTRAINT_UNIQUE | sys::SQLITE_CONSTRAINT_PRIMARYKEY | sys::SQLITE_CONSTRAINT_ROWID => {
            Kind::Unique
        }
        sys::SQLITE_CONSTRAINT_FOREIGNKEY => Kind::ForeignKey,
        // RESTRICT is carried out by a trigger of SQLite's own.
        sys::SQLITE_CONSTRAINT_TRIGGER if message.starts_with("FOREIGN KEY") => Kind::ForeignKey,
        sys::SQLITE_CONSTRAINT_NOTNULL => Kind::NotNull,
        sys::SQLITE_CONSTRAINT_CHECK => Kind::Check,
        _ if code & 0xff == sys::SQLITE_BUSY => Kind::Deadlock,
        _ => Kind::Other,
    };
    Error::query_failed(kind, message).with_field("name", "SqliteError").with_field("code", name(code))
}

pub fn is_busy(error: &Error) -> bool {
    error.kind() == Some(Kind::Deadlock)
}

pub fn cannot_open(path: &Path, cause: &sqlx::Error) -> Error {
    let refusal = cause.as_database_error();
    let code = refusal.and_then(|refusal| refusal.code()?.parse().ok());
    let reason = refusal.map_or_else(|| cause.to_string(), |refusal| refusal.message().to_owned());
    open_failure(path, &reason).with_field("code", code.and_then(name))
}

pub fn cannot_set_up(path: &Path, cause: Error) -> Error {
    open_failure(path, &cause.to_string()).with_field("code", cause.field("code").cloned())
}

fn open_failure(path: &Path, reason: &str) -> Error {
    Error::new(
        Code::ConnectionFailed,
        format!("Cannot open the SQLite database {}: {reason}", path.display()),
    )
}

fn name(code: i32) -> Option<&'static str> {
    let find = |wanted| NAMES.iter().find(|(known, _)| *known == wanted);
    find(code).or_else(|| find(code & 0xff)).map(|(_, name)| *name)
}
