//! Failures of the network and of TLS, under the codes that Node gives them.

use std::io::{self, ErrorKind};

use super::dial::Address;
use crate::error::{Code, Damage, Error, Kind};

/// How rustls words a failure, and Node's code for it.
const TLS_CODES: [(&str, &str); 5] = [
    ("UnknownIssuer", "UNABLE_TO_VERIFY_LEAF_SIGNATURE"),
    ("CaUsedAsEndEntity", "DEPTH_ZERO_SELF_SIGNED_CERT"),
    ("not valid for name", "ERR_TLS_CERT_ALTNAME_INVALID"),
    ("expired", "CERT_HAS_EXPIRED"),
    ("not valid yet", "CERT_NOT_YET_VALID"),
];

/// What a run stopped at. An error of sqlx is kept as it is until the driver has decided whether to try again.
pub enum Failure {
    Sqlx(sqlx::Error),
    Engine(Error),
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::Sqlx(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Engine(error)
    }
}

pub fn unknown_host(host: &str) -> Error {
    Error::new(Code::ConnectionFailed, format!("getaddrinfo ENOTFOUND {host}"))
        .with_field("code", "ENOTFOUND")
        .with_field("syscall", "getaddrinfo")
        .with_field("hostname", host)
}

pub fn unreachable(cause: &io::Error, address: &Address) -> Error {
    let error = match system_code(cause) {
        Some(code) => Error::new(Code::ConnectionFailed, format!("connect {code} {address}"))
            .with_field("code", code)
            .with_field("errno", cause.raw_os_error().map(|number| -number))
            .with_field("syscall", "connect"),
        None => {
            let message = format!("Cannot connect to {address}: {cause}");
            let code = TLS_CODES.iter().find(|(wording, _)| message.contains(wording)).map(|(_, code)| *code);
            Error::new(Code::ConnectionFailed, message).with_field("code", code)
        }
    };
    match address {
        Address::Tcp(address) => {
            error.with_field("address", address.ip().to_string()).with_field("port", address.port())
        }
        Address::Unix(path) => error.with_field("address", path.as_str()),
    }
}

/// A failure to connect that is neither the network's nor an error sent by the server.
pub fn refused(cause: &sqlx::Error) -> Error {
    Error::new(Code::ConnectionFailed, format!("Cannot connect: {cause}"))
}

/// Any failure of a statement that the server did not send. `closed` is the code for an orderly hang-up.
pub fn broken(cause: &sqlx::Error, closed: &'static str) -> Error {
    let error = match cause {
        sqlx::Error::Io(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
            Error::query_failed(Kind::Connection, "Connection terminated unexpectedly")
                .with_field("code", closed)
        }
        sqlx::Error::Io(cause) => Error::query_failed(Kind::Connection, format!("Connection lost: {cause}"))
            .with_field("code", system_code(cause).unwrap_or(closed)),
        // Not `Kind::Connection`: another connection would fare no better.
        other => Error::query_failed(Kind::Other, format!("The server's reply cannot be read: {other}")),
    };
    error.with_damage(Damage::ConnectionLost)
}

/// The rest of the reply stays unread, so the connection is of no further use.
pub fn malformed(column: &str) -> Error {
    Error::internal(format!("The server sent a malformed value in the column \"{column}\""))
        .with_damage(Damage::ConnectionLost)
}

fn system_code(error: &io::Error) -> Option<&'static str> {
    Some(match error.kind() {
        ErrorKind::ConnectionRefused => "ECONNREFUSED",
        ErrorKind::ConnectionReset | ErrorKind::UnexpectedEof => "ECONNRESET",
        ErrorKind::ConnectionAborted => "ECONNABORTED",
        ErrorKind::BrokenPipe => "EPIPE",
        ErrorKind::TimedOut => "ETIMEDOUT",
        ErrorKind::HostUnreachable => "EHOSTUNREACH",
        ErrorKind::NetworkUnreachable => "ENETUNREACH",
        ErrorKind::AddrNotAvailable => "EADDRNOTAVAIL",
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        _ => return None,
    })
}
