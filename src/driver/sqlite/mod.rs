//! SQLite. sqlx opens the file, and statements are stepped through the C API, since sqlx's row path copies
//! each cell and sends each row between threads.
//!
//! A statement that is known to be quick runs in place, on whichever thread asks. Anything else, and anything
//! that turns out to need a lock or more time, runs on a blocking thread.

mod connect;
mod database;
mod decode;
mod encode;
mod error;
mod ffi;
mod handlers;
mod inspect;

use std::sync::Arc;

pub use connect::Config;
use database::Database;
use handlers::Handlers;

use super::{Canceller, Driver};
use crate::error::{Damage, Error, Result};
use crate::server::Server;
use crate::statement::Statement;
use crate::wire::Sink;

pub struct Sqlite {
    /// Away while a blocking thread has it.
    database: Option<Box<Database>>,
    handlers: Arc<Handlers>,
    canceller: Canceller,
    is_wal: bool,
}

impl Sqlite {
    /// As `Driver::run`, without copying the statement for another thread.
    pub async fn run_shared(&mut self, statement: &Arc<Statement>, sink: &mut Sink) -> Result<()> {
        if let Some(outcome) = self.try_in_place(statement, sink) {
            return outcome;
        }
        let statement = statement.clone();
        let mut moved = std::mem::take(sink);
        let runtime = tokio::runtime::Handle::current();
        let outcome;
        (*sink, outcome) = self
            .off_thread(move |database| {
                // An early stop costs a network driver its connection. Here it costs nothing.
                let flush = |sink: &mut Sink| {
                    runtime.block_on(sink.flush()).map_err(|it| it.with_damage(Damage::None))
                };
                let outcome = database.run(&statement, &mut moved, flush);
                (moved, outcome)
            })
            .await?;
        outcome
    }

    pub fn try_in_place(&mut self, statement: &Statement, sink: &mut Sink) -> Option<Result<()>> {
        self.handlers.clear_cancellation();
        self.database.as_mut()?.try_in_place(statement, sink)
    }

    pub fn in_transaction(&self) -> bool {
        self.database.as_ref().is_some_and(|database| database.in_transaction())
    }

    pub fn is_wal(&self) -> bool {
        self.is_wal
    }

    async fn off_thread<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&mut Database) -> T + Send + 'static,
    ) -> Result<T> {
        let mut database = self.database.take().ok_or_else(lost)?;
        let task = tokio::task::spawn_blocking(move || (work(&mut database), database));
        let (result, database) = task.await.map_err(|_| lost())?;
        self.database = Some(database);
        Ok(result)
    }
}

impl Driver for Sqlite {
    type Config = Config;

    async fn connect(config: &Config) -> Result<(Self, Server)> {
        connect::open(config).await
    }

    async fn run(&mut self, statement: &Statement, sink: &mut Sink) -> Result<()> {
        self.run_shared(&Arc::new(statement.clone()), sink).await
    }

    fn is_closed(&self) -> bool {
        self.database.is_none()
    }

    async fn ping(&mut self) -> Result<()> {
        self.database.as_ref().map(drop).ok_or_else(lost)
    }

    fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    async fn close(mut self) {
        if let Some(database) = self.database.take() {
            database.close().await;
        }
    }
}

fn lost() -> Error {
    Error::internal("The thread that ran the SQLite statement failed").with_damage(Damage::ConnectionLost)
}
