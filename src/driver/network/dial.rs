//! Finds a server's addresses and connects to the first that answers.

use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::task::Poll;

use sqlx::ConnectOptions;

use super::error;
use super::socket::Socket;
use crate::driver::config::Endpoint;
use crate::error::{Code, Error, Result};

/// A capture fails only in a race with another thread, so a second try nearly always succeeds.
const CAPTURE_ATTEMPTS: usize = if cfg!(unix) { 3 } else { 1 };

#[derive(Clone)]
pub enum Address {
    Tcp(SocketAddr),
    Unix(String),
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Tcp(address) => write!(f, "{}:{}", address.ip(), address.port()),
            Self::Unix(path) => f.write_str(path),
        }
    }
}

pub struct Dialled<O: ConnectOptions<Connection: Sized>> {
    pub connection: O::Connection,
    pub socket: Option<Socket>,
    /// They lead to the same address again, whatever the host's name resolves to by then.
    pub options: O,
}

/// Applies the endpoint's time limit to all of `connecting`, the session's set-up included.
pub async fn in_time<T>(endpoint: &Endpoint, connecting: impl Future<Output = Result<T>>) -> Result<T> {
    let Some(limit) = endpoint.connect_timeout() else { return connecting.await };
    tokio::time::timeout(limit, connecting).await.unwrap_or_else(|_| {
        let server =
            endpoint.socket.clone().unwrap_or_else(|| format!("{}:{}", endpoint.host, endpoint.port));
        let message = format!("connect ETIMEDOUT {server}: no answer in {} ms", limit.as_millis());
        Err(Error::new(Code::ConnectionFailed, message).with_field("code", "ETIMEDOUT"))
    })
}

/// `refusal` describes an error that the server itself sent.
pub async fn dial<O: ConnectOptions<Connection: Sized>>(
    endpoint: &Endpoint,
    options_for: impl Fn(&Address) -> O,
    refusal: fn(sqlx::Error) -> Error,
) -> Result<Dialled<O>> {
    let mut failure = error::unknown_host(&endpoint.host);
    for address in resolve(endpoint).await? {
        let options = options_for(&address).disable_statement_logging();
        match connect(&options, &address).await {
            Ok((connection, socket)) => {
                if let (Some(socket), Address::Tcp(_)) = (&socket, &address) {
                    socket
                        .keep_alive(endpoint.keep_alive())
                        .map_err(|cause| error::unreachable(&cause, &address))?;
                }
                return Ok(Dialled { connection, socket, options });
            }
            Err(sqlx::Error::Io(cause)) => failure = error::unreachable(&cause, &address),
            Err(other) => return Err(refusal(other)),
        }
    }
    Err(failure)
}

async fn resolve(endpoint: &Endpoint) -> Result<Vec<Address>> {
    if let Some(path) = &endpoint.socket {
        return Ok(vec![Address::Unix(path.clone())]);
    }
    if let Ok(ip) = endpoint.host.parse::<IpAddr>() {
        return Ok(vec![Address::Tcp((ip, endpoint.port).into())]);
    }
    let found = tokio::net::lookup_host((endpoint.host.as_str(), endpoint.port)).await;
    let mut found: Vec<_> = found.map_err(|_| error::unknown_host(&endpoint.host))?.collect();
    // Addresses are tried in turn, and a broken IPv6 route tends to hang where a missing IPv4 one fails at once.
    found.sort_by_key(SocketAddr::is_ipv6);
    Ok(found.into_iter().map(Address::Tcp).collect())
}

async fn connect<O: ConnectOptions<Connection: Sized>>(
    options: &O,
    address: &Address,
) -> sqlx::Result<(O::Connection, Option<Socket>)> {
    let mut attempts = 0;
    loop {
        let mut connecting = pin!(options.connect());
        let (first, socket) = Socket::capture(connecting.as_mut()).await;
        let connection = match first {
            Poll::Ready(outcome) => outcome?,
            Poll::Pending => connecting.await?,
        };
        let socket = socket.filter(|socket| socket.leads_to(address));
        attempts += 1;
        if socket.is_some() || attempts == CAPTURE_ATTEMPTS {
            return Ok((connection, socket));
        }
    }
}
