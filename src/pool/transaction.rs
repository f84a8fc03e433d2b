//! What is known of the transaction on one connection. Nothing here talks to a server.
//!
//! sqlx hides the server's transaction status, and PostgreSQL answers the COMMIT of an aborted transaction
//! with success. So the state is kept here, from the verb and the outcome of each statement.

use crate::error::{Code, Damage, Error, Kind, Result};
use crate::statement::{Command, Statement};

#[derive(Default)]
pub(super) struct Transaction {
    /// 0 in autocommit, 1 in a transaction, and one more for each savepoint.
    pub depth: usize,
    /// The server committed at a schema change, and has no savepoints since.
    pub committed_implicitly: bool,
    failure: Option<Failure>,
}

struct Failure {
    cause: Error,
    /// No savepoint can undo it.
    is_final: bool,
}

impl Transaction {
    pub fn is_open(&self) -> bool {
        self.depth > 0
    }

    /// Nothing of the transaction is left to save.
    pub fn is_lost(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| failure.is_final)
    }

    /// Refuses a statement that would otherwise run in autocommit, after the server ended the transaction.
    pub fn check_usable(&self) -> Result<()> {
        if self.is_lost() { self.check_committable() } else { Ok(()) }
    }

    pub fn check_committable(&self) -> Result<()> {
        let Some(Failure { cause, .. }) = &self.failure else { return Ok(()) };
        // These must surface as they are, for callers who decide by them whether to try again.
        if cause.kind() == Some(Kind::Deadlock) || cause.code() == Code::CommitOutcomeUnknown {
            return Err(cause.clone());
        }
        let message =
            format!("The transaction was rolled back, because of an earlier failure in it: {cause}");
        Err(Error::new(Code::TransactionFailed, message).with_cause(cause.clone()))
    }

    pub fn note_failure(&mut self, statement: &Statement, error: &Error) {
        // After a deadlock only a fresh start helps, even where the server would let a savepoint absorb it.
        let is_final = error.kind() == Some(Kind::Deadlock)
            || matches!(error.damage(), Damage::TransactionEnded | Damage::ConnectionLost);
        if is_final || (error.damage() == Damage::TransactionAborted && self.failure.is_none()) {
            self.fail(error.clone().with_query(&statement.sql), is_final);
        }
    }

    pub fn fail(&mut self, cause: Error, is_final: bool) {
        if self.is_open() && !self.is_lost() {
            self.failure = Some(Failure { cause, is_final });
        }
    }

    /// Follows the transaction control in text that the user wrote, once that text has run.
    pub fn note_commands(&mut self, commands: &[Command], transactional_ddl: bool) -> Result<()> {
        let mut outcome = Ok(());
        for command in commands {
            match command {
                Command::Begin => (self.depth, self.committed_implicitly) = (self.depth.max(1), false),
                Command::Commit => outcome = outcome.and(std::mem::take(self).check_committable()),
                Command::Rollback => *self = Self::default(),
                Command::RollbackToSavepoint => self.recover(),
                Command::Ddl => self.committed_implicitly |= self.is_open() && !transactional_ddl,
                _ => {}
            }
        }
        outcome
    }

    /// Leaves the innermost level.
    pub fn leave(&mut self) {
        self.depth = self.depth.saturating_sub(1);
        if self.is_open() { self.recover() } else { *self = Self::default() }
    }

    fn recover(&mut self) {
        self.failure.take_if(|failure| !failure.is_final);
    }
}
