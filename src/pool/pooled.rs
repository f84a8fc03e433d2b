//! A connection that is out of its pool, and how a statement on it is stopped.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::connections::Pool;
use crate::driver::{Canceller, Connection};
use crate::error::{Damage, Error, Kind, Result};
use crate::statement::{Command, Statement};
use crate::wire::{Mailbox, Sink};

/// A request to cancel is lost if it reaches the server before the statement does, so it is repeated.
const CANCEL_AGAIN_AFTER: Duration = Duration::from_millis(200);
/// After this, the connection is closed under the statement.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(5);

/// Dropping it returns the connection, unless that is in doubt.
pub(super) struct Pooled {
    connection: Option<Connection>,
    pool: Arc<Pool>,
    opened: Instant,
    /// Set for as long as a statement runs, so that not even a panic can return a connection in mid-protocol.
    in_doubt: bool,
    // Last, so that the connection is back before the next caller is let in.
    _permit: OwnedSemaphorePermit,
}

impl Pooled {
    pub fn new(
        pool: Arc<Pool>,
        permit: OwnedSemaphorePermit,
        connection: Connection,
        opened: Instant,
    ) -> Self {
        Self { connection: Some(connection), pool, opened, in_doubt: false, _permit: permit }
    }

    pub fn connection(&self) -> Option<&Connection> {
        self.connection.as_ref()
    }

    pub fn is_from(&self, pool: &Arc<Pool>) -> bool {
        Arc::ptr_eq(&self.pool, pool)
    }

    pub fn discard(mut self) {
        self.in_doubt = true;
    }

    /// Stops the statement on the server if `mailbox` is cancelled. A write that ends all the same is a success.
    pub async fn run(
        &mut self,
        statement: &Arc<Statement>,
        sink: &mut Sink,
        mailbox: &Arc<Mailbox>,
    ) -> Result<()> {
        let connection = self.connection.as_mut().ok_or_else(Error::not_connected)?;
        let canceller = connection.canceller();
        let is_stream = mailbox.is_paced();
        if is_stream {
            self.pool.add_stream(mailbox);
        }
        self.in_doubt = true;
        let mut running = pin!(connection.run(statement, sink));
        let outcome = tokio::select! {
            biased;
            outcome = &mut running => outcome,
            () = mailbox.cancelled() => Box::pin(stop(running, canceller, statement.command(0))).await,
        };
        self.in_doubt = outcome.as_ref().is_err_and(|error| error.damage() == Damage::ConnectionLost);
        if is_stream {
            self.pool.remove_stream(mailbox);
        }
        outcome
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        self.pool.put_back(self.connection.take().filter(|_| !self.in_doubt), self.opened);
    }
}

async fn stop(
    mut running: Pin<&mut impl Future<Output = Result<()>>>,
    canceller: Canceller,
    command: Command,
) -> Result<()> {
    let attempts = async {
        loop {
            // Each request is awaited, so that none can arrive late and stop the connection's next statement.
            let (_, ended) = tokio::join!(canceller(), timeout(CANCEL_AGAIN_AFTER, &mut running));
            if let Ok(outcome) = ended {
                return outcome;
            }
        }
    };
    match timeout(CANCEL_TIMEOUT, attempts).await {
        // MySQL's SLEEP and GET_LOCK return a value when they are killed.
        Ok(Ok(())) if command == Command::Select => Err(Error::cancelled()),
        Ok(Ok(())) => Ok(()),
        Ok(Err(error)) if error.kind() == Some(Kind::Connection) && command != Command::Select => Err(error),
        Ok(Err(error)) => Err(Error::cancelled().with_damage(error.damage())),
        Err(_) if command == Command::Select => Err(Error::cancelled().with_damage(Damage::ConnectionLost)),
        Err(_) => Err(Error::query_failed(
            Kind::Connection,
            "The server did not stop the statement when asked, so its connection was closed. Outside a \
             transaction, the statement may still have taken effect.",
        )
        .with_damage(Damage::ConnectionLost)),
    }
}
