//! One connection to one database: binding values, running statements, decoding rows.

pub mod config;
mod connection;
mod mysql;
mod network;
mod postgres;
mod sqlite;

pub use connection::{Connection, Target};
use futures_util::future::BoxFuture;

use crate::error::Result;
use crate::server::Server;
use crate::statement::Statement;
use crate::wire::Sink;

/// Stops whatever its connection is running, from outside. It does nothing until it is awaited.
pub type Canceller = std::sync::Arc<dyn Fn() -> BoxFuture<'static, Result<()>> + Send + Sync>;

/// The pool never drops one of these futures half way without also dropping the connection.
pub trait Driver: Send + Sized + 'static {
    type Config;

    /// Fails at once, with `Code::ConnectionFailed`, if the server refuses.
    fn connect(config: &Self::Config) -> impl Future<Output = Result<(Self, Server)>> + Send;

    /// Reads every result of the statement into `sink`. An error tells the damage that it did.
    fn run(&mut self, statement: &Statement, sink: &mut Sink) -> impl Future<Output = Result<()>> + Send;

    /// Whether the server has closed the connection, as far as can be told without a round trip.
    fn is_closed(&self) -> bool;

    fn ping(&mut self) -> impl Future<Output = Result<()>> + Send;

    fn canceller(&self) -> Canceller;

    fn close(self) -> impl Future<Output = ()> + Send;
}
