//! Opens a connection, sets up its session, and cancels its work from another.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use futures_util::TryFutureExt;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgRow, PgSslMode};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, Row};

use super::error::{connect_failed, server_error};
use crate::driver::Canceller;
use crate::driver::config::{Endpoint, Verification};
use crate::driver::network::cancel::canceller;
use crate::driver::network::dial::{Address, dial};
use crate::driver::network::socket::Socket;
use crate::error::Result;
use crate::server::{Product, Server, parse_version};

const STATEMENT_CAPACITY: usize = 256;
const MAX_MESSAGE: usize = (1 << 30) - 2;
const INVALID_PARAMETER_VALUE: &str = "22023";
/// Tells servers apart, in case a load balancer takes the canceller to another one.
const SERVER_IDENTITY: &str = "extract(epoch FROM pg_catalog.pg_postmaster_start_time())::text";

pub struct Session {
    pub connection: PgConnection,
    pub socket: Option<Socket>,
    pub server: Server,
    pub canceller: Canceller,
    /// Only where nothing may be prepared: a comment to put before each statement. Behind a pooler the backend
    /// changes with each transaction, so this is what the canceller looks for.
    pub tag: Option<String>,
}

pub async fn open(endpoint: &Endpoint) -> Result<Session> {
    let mut dialled = dial(endpoint, |address| options(endpoint, address), connect_failed).await?;
    let row = set_up(&mut dialled.connection, &endpoint.postgres.time_zones).await.map_err(connect_failed)?;
    let text = |name: &str| row.try_get_unchecked::<String, _>(name).ok();
    let server = Server {
        product: Product::Postgres,
        version: parse_version(
            &endpoint.version_override.clone().or_else(|| text("version")).unwrap_or_default(),
        ),
        database: text("database"),
        schema: text("schema"),
        backslash_escapes: text("conforming").as_deref() == Some("off"),
        max_packet: MAX_MESSAGE,
    };
    let prepares = endpoint.statement_capacity(STATEMENT_CAPACITY) > 0;
    let tag = (!prepares).then(|| format!("/*{:016x}*/", RandomState::new().hash_one(std::process::id())));
    let [pid, identity] = ["pid", "identity"].map(|name| literal(&text(name).unwrap_or_default()));
    let cancel = match &tag {
        Some(tag) => format!(
            "SELECT pg_catalog.pg_cancel_backend(pid) FROM pg_catalog.pg_stat_activity \
             WHERE state = 'active' AND query LIKE '{tag}%'"
        ),
        None => format!("SELECT pg_catalog.pg_cancel_backend({pid}) WHERE {SERVER_IDENTITY} = {identity}"),
    };
    let canceller = canceller(endpoint, move |password| {
        let options = password.iter().fold(dialled.options.clone(), |options, fresh| options.password(fresh));
        run_apart(options, cancel.clone()).map_err(connect_failed)
    });
    Ok(Session { connection: dialled.connection, socket: dialled.socket, server, canceller, tag })
}

fn options(endpoint: &Endpoint, address: &Address) -> PgConnectOptions {
    let database = endpoint.database.as_ref().unwrap_or(&endpoint.user);
    let options = match &endpoint.password {
        Some(password) => PgConnectOptions::new_without_pgpass().password(password),
        None => with_password_file(endpoint, database),
    };
    let mut options =
        options.host(&endpoint.host).port(endpoint.port).username(&endpoint.user).database(database);
    options = match address {
        Address::Tcp(address) => options.hostaddr(address.ip()),
        Address::Unix(path) => options.socket(Path::new(path).parent().unwrap_or(Path::new("/"))),
    };
    if let Some(name) = &endpoint.postgres.application_name {
        options = options.application_name(name);
    }
    // Poolers refuse start-up parameters that they do not know, even empty ones.
    if !endpoint.postgres.parameters.is_empty() {
        options = options.options(endpoint.postgres.parameters.iter().cloned());
    }
    options = options
        .extra_float_digits(None)
        .statement_cache_capacity(endpoint.statement_capacity(STATEMENT_CAPACITY));
    with_tls(options, endpoint)
}

/// sqlx reads `~/.pgpass` only for options that come from a URL.
fn with_password_file(endpoint: &Endpoint, database: &str) -> PgConnectOptions {
    let [host, user, database] = [&endpoint.host, &endpoint.user, database]
        .map(|part| part.bytes().map(|byte| format!("%{byte:02x}")).collect::<String>());
    let url = format!("postgres://?host={host}&port={}&user={user}&dbname={database}", endpoint.port);
    url.parse().unwrap_or_else(|_| PgConnectOptions::new_without_pgpass())
}

fn with_tls(options: PgConnectOptions, endpoint: &Endpoint) -> PgConnectOptions {
    let Some(tls) = &endpoint.tls else { return options.ssl_mode(PgSslMode::Disable) };
    let mut options = options.ssl_mode(match tls.verify {
        Verification::None => PgSslMode::Require,
        Verification::Chain => PgSslMode::VerifyCa,
        Verification::Full => PgSslMode::VerifyFull,
    });
    if let Some(name) = &tls.server_name {
        options = options.host(name);
    }
    if let Some(ca) = &tls.ca {
        options = options.ssl_root_cert_from_pem(ca.clone().into_bytes());
    }
    if let (Some(cert), Some(key)) = (&tls.cert, &tls.key) {
        options = options.ssl_client_cert_from_pem(cert).ssl_client_key_from_pem(key);
    }
    options
}

/// The `E` form means the same under every setting, which is not known yet.
fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', r"\\").replace('\'', "''"))
}

/// sqlx asks for UTC when it connects, so the zone can only be set afterwards.
async fn set_up(connection: &mut PgConnection, zones: &[String]) -> sqlx::Result<PgRow> {
    let mut zones = zones.iter().peekable();
    loop {
        let zone = literal(zones.next().map_or("UTC", String::as_str));
        let sql = format!(
            "SELECT pg_catalog.set_config('TimeZone', {zone}, false), current_database() AS database, \
             current_schema() AS schema, current_setting('server_version') AS version, \
             current_setting('standard_conforming_strings') AS conforming, \
             pg_catalog.pg_backend_pid() AS pid, {SERVER_IDENTITY} AS identity"
        );
        let outcome = connection.fetch_one(AssertSqlSafe(sql)).await;
        let code = outcome.as_ref().err().and_then(server_error).map(|error| error.code());
        if code != Some(INVALID_PARAMETER_VALUE) || zones.peek().is_none() {
            return outcome;
        }
    }
}

async fn run_apart(options: PgConnectOptions, sql: String) -> sqlx::Result<()> {
    let mut connection = options.connect().await?;
    connection.execute(AssertSqlSafe(sql)).await?;
    connection.close().await
}
