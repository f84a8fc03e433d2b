//! Runs statements and transaction control on at most one connection at a time.

use std::sync::Arc;
use std::time::Instant;

use super::pooled::Pooled;
use super::source::Source;
use super::transaction::Transaction;
use crate::error::{Code, Damage, Error, Kind, Result};
use crate::statement::{Command, Origin, Statement};
use crate::wire::{Mailbox, Sink};

pub(super) struct Session {
    connection: Option<Pooled>,
    transaction: Transaction,
    prefers_replica: bool,
    /// It outlives the job, so a transaction may stay open.
    is_leased: bool,
    /// While above zero, it keeps its connection between jobs even outside a transaction.
    pub pins: usize,
    /// When its wait for a connection began, if that was before it asked for one.
    pub queued_since: Option<Instant>,
}

/// The job on whose behalf a session works.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub source: &'a Source,
    pub mailbox: &'a Arc<Mailbox>,
}

impl Session {
    pub fn new(prefers_replica: bool, is_leased: bool) -> Self {
        Self {
            connection: None,
            transaction: Transaction::default(),
            prefers_replica,
            is_leased,
            pins: 0,
            queued_since: None,
        }
    }

    pub async fn connect(&mut self, call: Call<'_>) -> Result<()> {
        self.acquire(call, self.prefers_replica).await
    }

    /// Returns the connection unless a transaction or a pin needs it.
    pub fn rest(&mut self) {
        if self.pins == 0 && !self.transaction.is_open() {
            self.connection = None;
        }
    }

    /// Several statements take effect together or not at all.
    pub async fn run(&mut self, call: Call<'_>, statements: Vec<Statement>, sink: &mut Sink) -> Result<()> {
        let statements: Vec<_> = statements.into_iter().map(Arc::new).collect();
        if statements.iter().all(|statement| statement.origin == Origin::PlannedRead) {
            return self.read(call, &statements, sink).await;
        }
        match statements.as_slice() {
            [statement] if statement.origin == Origin::Raw => {
                Box::pin(self.run_raw(call, statement, sink)).await
            }
            [statement] if statement.runs == 1 => self.run_each(call, &statements, sink).await,
            _ if self.transaction.committed_implicitly => self.run_each(call, &statements, sink).await,
            _ => Box::pin(self.run_atomically(call, &statements, sink)).await,
        }
    }

    pub async fn begin(&mut self, call: Call<'_>, isolation: Option<&str>) -> Result<()> {
        let dialect = call.source.dialect()?;
        if self.transaction.is_open() {
            self.transaction.check_committable()?;
            self.control(call, dialect.savepoint(self.transaction.depth)).await?;
        } else {
            let had_connection = self.connection.is_some();
            let mut outcome = self.control(call, dialect.begin(isolation)?).await;
            // It died in the pool, and nothing has been done on it.
            if !had_connection && outcome.as_ref().is_err_and(is_lost) {
                outcome = self.control(call, dialect.begin(isolation)?).await;
            }
            if outcome.is_err() {
                // A BEGIN that was cancelled may have run.
                self.roll_back_all(call.source).await;
            }
            outcome?;
        }
        self.transaction.depth += 1;
        Ok(())
    }

    /// After a failure the level stays open, and waits for `rollback`.
    pub async fn commit(&mut self, call: Call<'_>) -> Result<()> {
        let dialect = call.source.dialect()?;
        match self.transaction.depth {
            // The user's own SQL has ended it.
            0 => return Ok(()),
            1 => {
                if let Err(error) = self.commit_outermost(call).await {
                    // Its locks go now, whether or not the caller ever rolls back.
                    self.roll_back_all(call.source).await;
                    self.transaction.fail(error.clone(), true);
                    return Err(error);
                }
            }
            depth => {
                self.transaction.check_committable()?;
                self.control(call, dialect.release_savepoint(depth - 1)).await?;
            }
        }
        self.transaction.leave();
        Ok(())
    }

    /// Fails only if a savepoint could not be restored, which loses the transaction around it.
    pub async fn rollback(&mut self, source: &Source) -> Result<()> {
        let mut outcome = Ok(());
        match self.transaction.depth {
            0 => {}
            1 => self.roll_back_all(source).await,
            _ if self.transaction.is_lost() => {}
            depth => {
                let call = Call { source, mailbox: &source.uncancellable };
                outcome = self.control(call, source.dialect()?.rollback_to(depth - 1)).await;
                if let Err(error) = &outcome {
                    self.transaction.fail(error.clone(), true);
                }
            }
        }
        self.transaction.leave();
        outcome
    }

    pub async fn release(&mut self, source: &Source) {
        if self.transaction.is_open() {
            self.roll_back_all(source).await;
        }
        (self.transaction, self.connection) = (Transaction::default(), None);
    }

    /// A read that failed before any row was delivered gets a second try, on another connection.
    async fn read(&mut self, call: Call<'_>, statements: &[Arc<Statement>], sink: &mut Sink) -> Result<()> {
        let Call { source, mailbox } = call;
        sink.allow_early_stop(!self.is_leased || source.is_embedded);
        let is_tied = self.is_leased && self.connection.is_some();
        if is_tied || self.transaction.is_open() || statements.is_empty() {
            return self.run_each(call, statements, sink).await;
        }
        self.acquire(call, source.reads_elsewhere(self.prefers_replica, mailbox)).await?;
        let on_replica = self.connection.as_ref().is_some_and(|held| !held.is_from(&source.primary));
        let Err(error) = self.run_each(call, statements, sink).await else { return Ok(()) };
        // An embedded reader cannot see the writer's temporary tables or attached files.
        let may_retry = if source.is_embedded { on_replica } else { is_lost(&error) };
        let is_allowed = error.code() != Code::QueryCancelled && (!on_replica || source.replicas.may_retry());
        if !(may_retry && is_allowed && sink.rewind()) {
            return Err(error);
        }
        self.connection = None;
        Box::pin(self.run_each(call, statements, sink)).await
    }

    async fn run_atomically(
        &mut self,
        call: Call<'_>,
        statements: &[Arc<Statement>],
        sink: &mut Sink,
    ) -> Result<()> {
        self.begin(call, None).await?;
        let outcome = match self.run_each(call, statements, sink).await {
            Ok(()) => self.commit(call).await,
            failed => failed,
        };
        if outcome.is_err() {
            // The first error is the one to tell.
            let _ = self.rollback(call.source).await;
        }
        outcome
    }

    async fn run_raw(&mut self, call: Call<'_>, statement: &Arc<Statement>, sink: &mut Sink) -> Result<()> {
        if *statement.commands == [Command::Rollback] && self.transaction.is_lost() {
            self.roll_back_all(call.source).await;
            self.transaction = Transaction::default();
            return Ok(());
        }
        let was_open = self.transaction.is_open();
        let mut outcome = self.run_each(call, std::slice::from_ref(statement), sink).await;
        if outcome.is_ok() {
            let transactional_ddl = call.source.dialect()?.capabilities().transactional_ddl;
            outcome = self.transaction.note_commands(&statement.commands, transactional_ddl);
            match self.connection.as_ref().and_then(|held| held.connection()?.in_transaction()) {
                Some(true) => self.transaction.depth = self.transaction.depth.max(1),
                Some(false) => self.transaction = Transaction::default(),
                None => {}
            }
        } else if !was_open && statement.commands.contains(&Command::Begin) {
            self.roll_back_all(call.source).await;
        }
        if self.transaction.is_open() && !self.is_leased {
            self.release(call.source).await;
            return Err(Error::invalid_query(
                "This text left a transaction open on a connection of the pool, so it was rolled back. Use \
                 transaction(), or send it through a query runner.",
            ));
        }
        outcome
    }

    async fn commit_outermost(&mut self, call: Call<'_>) -> Result<()> {
        if self.connection.as_ref().and_then(Pooled::connection).is_some_and(|held| held.is_closed()) {
            self.discard();
            let cause = Error::query_failed(Kind::Connection, "The server closed the connection");
            self.transaction.fail(cause, true);
        }
        self.transaction.check_committable()?;
        self.control(call, call.source.dialect()?.commit()).await.map_err(|error| {
            if !is_lost(&error) {
                return error;
            }
            let message = "The connection was lost during COMMIT, so the outcome is unknown: the transaction may \
                           or may not have been committed.";
            Error::new(Code::CommitOutcomeUnknown, message).with_cause(error)
        })
    }

    /// If the server will not roll back, closing the connection makes it.
    async fn roll_back_all(&mut self, source: &Source) {
        let (Some(connection), Ok(dialect)) = (&mut self.connection, source.dialect()) else { return };
        if connection.connection().and_then(|held| held.in_transaction()) == Some(false) {
            return;
        }
        for statement in dialect.rollback() {
            if connection
                .run(&Arc::new(statement), &mut Sink::default(), &source.uncancellable)
                .await
                .is_err()
            {
                return self.discard();
            }
        }
    }

    async fn control(&mut self, call: Call<'_>, statements: Vec<Statement>) -> Result<()> {
        let statements: Vec<_> = statements.into_iter().map(Arc::new).collect();
        self.run_each(call, &statements, &mut Sink::default()).await
    }

    async fn run_each(
        &mut self,
        call: Call<'_>,
        statements: &[Arc<Statement>],
        sink: &mut Sink,
    ) -> Result<()> {
        for statement in statements {
            self.transaction.check_usable()?;
            self.acquire(call, self.prefers_replica).await?;
            let connection = self.connection.as_mut().ok_or_else(Error::not_connected)?;
            let mut unread = Sink::default();
            let sink = if statement.origin == Origin::Control { &mut unread } else { &mut *sink };
            if let Err(error) = connection.run(statement, sink, call.mailbox).await {
                self.transaction.note_failure(statement, &error);
                if is_lost(&error) {
                    self.discard();
                }
                return Err(error);
            }
        }
        Ok(())
    }

    async fn acquire(&mut self, call: Call<'_>, from_replica: bool) -> Result<()> {
        if call.mailbox.is_cancelled() {
            return Err(Error::cancelled());
        }
        if self.connection.is_none() {
            self.connection = Some(tokio::select! {
                biased;
                connection = call.source.acquire(from_replica, self.queued_since.take()) => connection?,
                () = call.mailbox.cancelled() => return Err(Error::cancelled()),
            });
        }
        Ok(())
    }

    fn discard(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.discard();
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.transaction.is_open() {
            self.discard();
        }
    }
}

fn is_lost(error: &Error) -> bool {
    error.damage() == Damage::ConnectionLost
}
