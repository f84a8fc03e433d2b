//! Opens a connection, sets up its session, and cancels its work from another.

use futures_util::TryFutureExt;
use sqlx::mysql::{MySqlConnectOptions, MySqlConnection, MySqlRow, MySqlSslMode};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, Row};

use super::error::connect_failed;
use crate::driver::Canceller;
use crate::driver::config::{Endpoint, Verification};
use crate::driver::network::cancel::canceller;
use crate::driver::network::dial::{Address, dial};
use crate::driver::network::socket::Socket;
use crate::error::{Error, Result};
use crate::server::{Product, Server, parse_version};

/// The server's default limit is 16,382 for all its clients together, and it takes 151 connections.
const STATEMENT_CAPACITY: usize = 100;
/// Tells servers apart, in case a load balancer takes the canceller to another one.
const SERVER_IDENTITY: &str = "CONCAT(@@hostname, ':', @@port, ':', @@server_id) AS identity";

pub struct Session {
    pub connection: MySqlConnection,
    pub socket: Option<Socket>,
    pub server: Server,
    pub canceller: Canceller,
    /// Whether a statement stays prepared after it has run.
    pub caches: bool,
}

pub async fn open(endpoint: &Endpoint) -> Result<Session> {
    let mut dialled = dial(endpoint, |address| options(endpoint, address), connect_failed).await?;
    let sql = format!(
        "{}; SELECT VERSION() AS version, DATABASE() AS db, @@sql_mode AS mode, \
         @@max_allowed_packet AS packet, CONNECTION_ID() AS id, {SERVER_IDENTITY}",
        set_names(&endpoint.mysql.charset.replace('`', ""))
    );
    let rows = dialled.connection.fetch_all(AssertSqlSafe(sql)).await.map_err(connect_failed)?;
    let row = rows.first().ok_or_else(|| Error::internal("The server did not describe itself"))?;

    let version = endpoint.version_override.clone().or_else(|| text(row, "version")).unwrap_or_default();
    let server = Server {
        product: if version.to_lowercase().contains("mariadb") { Product::MariaDb } else { Product::MySql },
        // Some proxies pass on the prefix with which MariaDB 10 greets old clients.
        version: parse_version(version.strip_prefix("5.5.5-").unwrap_or(&version)),
        database: text(row, "db"),
        schema: None,
        backslash_escapes: has_backslash_escapes(row),
        max_packet: text(row, "packet").and_then(|bytes| bytes.parse().ok()).unwrap_or(4 << 20),
    };
    let id = text(row, "id").and_then(|id| id.parse().ok()).unwrap_or_default();
    let identity = text(row, "identity");
    let canceller = canceller(endpoint, move |password| {
        let options = password.iter().fold(dialled.options.clone(), |options, fresh| options.password(fresh));
        kill_query(options, id, identity.clone()).map_err(connect_failed)
    });
    let caches = endpoint.statement_capacity(STATEMENT_CAPACITY) > 0;
    Ok(Session { connection: dialled.connection, socket: dialled.socket, server, canceller, caches })
}

/// Whatever the connection compares in, text always travels as UTF-8.
fn set_names(charset: &str) -> String {
    match charset.split_once('_') {
        // Only this form gives a bound string the same collation as a literal.
        Some(("utf8mb4", _)) => format!("SET NAMES utf8mb4 COLLATE `{charset}`"),
        Some(_) => format!("SET NAMES utf8mb4, collation_connection = `{charset}`"),
        None => format!("SET NAMES utf8mb4, character_set_connection = `{charset}`"),
    }
}

/// A column of a result of the text protocol.
pub fn text(row: &MySqlRow, name: &str) -> Option<String> {
    row.try_get_unchecked(name).ok()
}

/// For a row with `@@sql_mode AS mode`.
pub fn has_backslash_escapes(row: &MySqlRow) -> bool {
    !text(row, "mode").is_some_and(|mode| mode.contains("NO_BACKSLASH_ESCAPES"))
}

fn options(endpoint: &Endpoint, address: &Address) -> MySqlConnectOptions {
    let mut options = MySqlConnectOptions::new()
        .username(&endpoint.user)
        .found_rows(endpoint.mysql.found_rows)
        .enable_cleartext_plugin(endpoint.mysql.cleartext_password)
        // Even where none is kept, a statement stays in the cache from its preparation to its run.
        .statement_cache_capacity(endpoint.statement_capacity(STATEMENT_CAPACITY).max(1))
        // Like mysql2, leave the server's mode and zone alone.
        .pipes_as_concat(false)
        .no_engine_substitution(false)
        .timezone(None)
        .set_names(false);
    options = match address {
        Address::Tcp(address) => options.host(&address.ip().to_string()).port(address.port()),
        Address::Unix(path) => options.socket(path),
    };
    if let Some(password) = endpoint.password.as_ref().filter(|password| !password.is_empty()) {
        options = options.password(password);
    }
    if let Some(database) = &endpoint.database {
        options = options.database(database);
    }
    with_tls(options, endpoint)
}

fn with_tls(options: MySqlConnectOptions, endpoint: &Endpoint) -> MySqlConnectOptions {
    let Some(tls) = &endpoint.tls else { return options.ssl_mode(MySqlSslMode::Disabled) };
    let mode = match tls.verify {
        Verification::None => MySqlSslMode::Required,
        Verification::Chain => MySqlSslMode::VerifyCa,
        Verification::Full => MySqlSslMode::VerifyIdentity,
    };
    let mut options =
        options.ssl_mode(mode).tls_sni_servername(tls.server_name.as_ref().unwrap_or(&endpoint.host));
    if let Some(ca) = &tls.ca {
        options = options.ssl_ca_from_pem(ca.clone().into_bytes());
    }
    if let Some((cert, key)) = tls.cert.as_ref().zip(tls.key.as_ref()) {
        options = options.ssl_client_cert_from_pem(cert).ssl_client_key_from_pem(key);
    }
    options
}

async fn kill_query(options: MySqlConnectOptions, id: u64, identity: Option<String>) -> sqlx::Result<()> {
    let mut connection = options.connect().await?;
    let rows = connection.fetch_all(AssertSqlSafe(format!("SELECT {SERVER_IDENTITY}"))).await?;
    if rows.first().and_then(|row| text(row, "identity")) == identity {
        connection.execute(AssertSqlSafe(format!("KILL QUERY {id}"))).await?;
    }
    connection.close().await
}
