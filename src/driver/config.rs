//! How to reach one PostgreSQL or MySQL server, as `lib/connection` resolves it from options and URLs.
//!
//! Nothing here is `Debug`, so that no password or key can find its way into a message.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use serde::Deserialize;

use crate::error::Result;

pub type PasswordSource = Arc<dyn Fn() -> BoxFuture<'static, Result<String>> + Send + Sync>;

const CONNECT_TIMEOUT_MS: u64 = 10_000;
/// Below the idle limits of common load balancers and NAT gateways.
const KEEP_ALIVE_MS: u64 = 30_000;

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Endpoint {
    pub host: String,
    pub port: u16,
    /// The path of a Unix socket, which takes the place of host and port.
    pub socket: Option<String>,
    pub user: String,
    pub password: Option<String>,
    /// Where the password is a function. A canceller asks it, since the token that logged in may have expired.
    #[serde(skip)]
    pub password_source: Option<PasswordSource>,
    pub database: Option<String>,
    pub tls: Option<Tls>,
    connect_timeout: Option<u64>,
    keep_alive: Option<u64>,
    prepare: Option<bool>,
    statement_cache_size: Option<usize>,
    pub version_override: Option<String>,
    #[serde(default)]
    pub postgres: PostgresSession,
    #[serde(default)]
    pub mysql: MySqlSession,
}

impl Endpoint {
    /// `None` where the user asked for no limit.
    pub fn connect_timeout(&self) -> Option<Duration> {
        Some(self.connect_timeout.unwrap_or(CONNECT_TIMEOUT_MS))
            .filter(|&ms| ms > 0)
            .map(Duration::from_millis)
    }

    /// How long a connection is silent before TCP probes it. The kernel counts in whole seconds.
    pub fn keep_alive(&self) -> Duration {
        Duration::from_millis(self.keep_alive.filter(|&ms| ms > 0).unwrap_or(KEEP_ALIVE_MS).max(1000))
    }

    /// How many statements a connection keeps prepared. Zero if it is to prepare none.
    pub fn statement_capacity(&self, default: usize) -> usize {
        if self.prepare == Some(false) { 0 } else { self.statement_cache_size.unwrap_or(default) }
    }
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tls {
    pub verify: Verification,
    /// Every authority to trust, as PEM text.
    pub ca: Option<String>,
    pub cert: Option<String>,
    pub key: Option<String>,
    pub server_name: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Verification {
    None,
    Chain,
    /// The chain of trust and the host name.
    Full,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PostgresSession {
    pub application_name: Option<String>,
    pub parameters: Vec<(String, String)>,
    /// Spellings of the session's zone. The first that the server knows is used.
    pub time_zones: Vec<String>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MySqlSession {
    /// A character set, or a collation if it has an underscore.
    pub charset: String,
    pub found_rows: bool,
    pub multiple_statements: bool,
    pub cleartext_password: bool,
    /// The names of the temporal types that raw results keep as text.
    pub date_strings: Vec<String>,
    pub decimal_numbers: bool,
    pub json_strings: bool,
}
