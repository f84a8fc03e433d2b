//! A connection to any of the databases, so that the pool is written once.

use std::sync::Arc;

use serde::Deserialize;

use super::config::{Endpoint, PasswordSource};
use super::mysql::MySql;
use super::postgres::Postgres;
use super::sqlite::{self, Sqlite};
use super::{Canceller, Driver};
use crate::error::Result;
use crate::server::Server;
use crate::statement::Statement;
use crate::wire::Sink;

#[derive(Clone, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Target {
    Postgres(Endpoint),
    MySql(Endpoint),
    Sqlite(sqlite::Config),
}

impl Target {
    /// The database is in this process, and takes one writer at a time.
    pub fn is_embedded(&self) -> bool {
        matches!(self, Self::Sqlite(_))
    }

    /// How further connections can read an embedded database while its writer is busy.
    pub fn reader(&self) -> Option<Self> {
        match self {
            Self::Sqlite(config) => config.reader().map(Self::Sqlite),
            _ => None,
        }
    }

    /// The source stays with the connection, for the logins that cancel its statements.
    pub fn with_password(&self, password: String, source: &PasswordSource) -> Self {
        let mut target = self.clone();
        if let Self::Postgres(endpoint) | Self::MySql(endpoint) = &mut target {
            endpoint.password = Some(password);
            endpoint.password_source = Some(source.clone());
        }
        target
    }
}

pub enum Connection {
    Postgres(Box<Postgres>),
    MySql(Box<MySql>),
    Sqlite(Sqlite),
}

macro_rules! each {
    ($connection:expr, $driver:ident => $work:expr) => {
        match $connection {
            Connection::Postgres($driver) => $work,
            Connection::MySql($driver) => $work,
            Connection::Sqlite($driver) => $work,
        }
    };
}

impl Connection {
    pub async fn open(target: &Target) -> Result<(Self, Server)> {
        match target {
            Target::Postgres(endpoint) => {
                Postgres::connect(endpoint).await.map(|(it, server)| (Self::Postgres(Box::new(it)), server))
            }
            Target::MySql(endpoint) => {
                MySql::connect(endpoint).await.map(|(it, server)| (Self::MySql(Box::new(it)), server))
            }
            Target::Sqlite(config) => {
                Sqlite::connect(config).await.map(|(it, server)| (Self::Sqlite(it), server))
            }
        }
    }

    // The network drivers' futures are large, and boxing keeps them out of the future of every job.
    pub async fn run(&mut self, statement: &Arc<Statement>, sink: &mut Sink) -> Result<()> {
        match self {
            Self::Postgres(driver) => Box::pin(driver.run(statement, sink)).await,
            Self::MySql(driver) => Box::pin(driver.run(statement, sink)).await,
            Self::Sqlite(driver) => driver.run_shared(statement, sink).await,
        }
    }

    /// Runs the statement here and now, where the driver knows that to be quick.
    pub fn try_in_place(&mut self, statement: &Statement, sink: &mut Sink) -> Option<Result<()>> {
        match self {
            Self::Sqlite(driver) => driver.try_in_place(statement, sink),
            _ => None,
        }
    }

    /// Whether a transaction is open, where the driver can tell.
    pub fn in_transaction(&self) -> Option<bool> {
        match self {
            Self::Sqlite(driver) => Some(driver.in_transaction()),
            _ => None,
        }
    }

    /// Whether an open read on another connection keeps this one from committing.
    pub fn is_blocked_by_readers(&self) -> bool {
        matches!(self, Self::Sqlite(driver) if !driver.is_wal())
    }

    pub fn is_closed(&self) -> bool {
        each!(self, driver => driver.is_closed())
    }

    pub async fn ping(&mut self) -> Result<()> {
        each!(self, driver => driver.ping().await)
    }

    pub fn canceller(&self) -> Canceller {
        each!(self, driver => driver.canceller())
    }

    pub async fn close(self) {
        each!(self, driver => driver.close().await)
    }
}
