//! Tells when a connection's prepared statements may no longer fit the schema.
//!
//! The server plans a statement again by itself, but it keeps the parameter types that it first inferred, and
//! inside a transaction a changed result type is fatal.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use sqlx::postgres::PgDatabaseError;

use crate::statement::{Command, Origin, Statement};

/// Counts the schema changes that this process has made, so that its other connections need not fail to learn.
static SCHEMA_CHANGES: AtomicU64 = AtomicU64::new(0);

/// Most values that do not fit their type are simply wrong, and must not keep the cache empty.
const VALUE_SUSPICION_PAUSE: Duration = Duration::from_secs(5);

pub struct Staleness {
    /// Whether the current statement got as far as being prepared.
    pub is_prepared: bool,
    seen_changes: u64,
    /// A change may yet be committed or rolled back.
    change_pending: bool,
    value_suspected_at: Option<Instant>,
}

impl Staleness {
    pub fn new() -> Self {
        let seen_changes = SCHEMA_CHANGES.load(Ordering::Relaxed);
        Self { is_prepared: false, seen_changes, change_pending: false, value_suspected_at: None }
    }

    /// True once after each change.
    pub fn schema_changed(&mut self) -> bool {
        let changes = SCHEMA_CHANGES.load(Ordering::Relaxed);
        std::mem::replace(&mut self.seen_changes, changes) != changes
    }

    /// Takes note of a statement that has run.
    pub fn note(&mut self, statement: &Statement) {
        // A change from before the transaction was committed when it was made.
        self.change_pending &= !(statement.origin == Origin::Control && statement.sql.starts_with("BEGIN"));
        if mentions(statement, Command::Other, &["DEALLOCATE", "DISCARD"]) {
            self.seen_changes = u64::MAX;
        }
        // Creating or emptying a table makes nothing stale, and some applications do it for each request.
        let changes = mentions(statement, Command::Ddl, &["ALTER", "DROP", "REPLACE"]);
        let settles = self.change_pending
            && (statement.origin == Origin::Control
                || statement.commands.contains(&Command::RollbackToSavepoint)
                || ends_transaction(statement));
        if changes || settles {
            SCHEMA_CHANGES.fetch_add(1, Ordering::Relaxed);
            self.change_pending = changes || !ends_transaction(statement);
        }
    }

    pub fn may_explain(&mut self, error: &PgDatabaseError) -> bool {
        match error.code() {
            _ if !self.is_prepared => false,
            // A changed result type, a lost statement, a dropped type, and types that no longer match.
            "0A000" | "26000" | "XX000" | "42704" | "42725" | "42804" | "42846" | "42883" => true,
            // A value that the parameter's old type cannot hold.
            "22003" | "22007" | "22P02" => {
                let due = self.value_suspected_at.is_none_or(|at| at.elapsed() > VALUE_SUSPICION_PAUSE);
                if due {
                    self.value_suspected_at = Some(Instant::now());
                }
                due
            }
            _ => false,
        }
    }
}

pub fn ends_transaction(statement: &Statement) -> bool {
    match statement.origin {
        Origin::Control => matches!(&*statement.sql, "COMMIT" | "ROLLBACK"),
        _ => matches!(*statement.commands, [Command::Commit | Command::Rollback]),
    }
}

fn mentions(statement: &Statement, command: Command, verbs: &[&str]) -> bool {
    let mut words = statement.sql.split(|character: char| !character.is_ascii_alphabetic());
    statement.commands.contains(&command)
        && words.any(|word| verbs.iter().any(|verb| word.eq_ignore_ascii_case(verb)))
}
