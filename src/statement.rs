//! What the planner hands to a driver: SQL text and the values to bind.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::wire::Value;

#[derive(Debug, Clone)]
pub struct Statement {
    pub sql: Arc<str>,
    /// One value per placeholder, for each run in turn. Never `Default` or `Unbindable`.
    pub params: Vec<Value>,
    /// How often to run the text, all as one result set. Above 1 only on SQLite, where a run costs no round trip.
    pub runs: usize,
    /// How to read each result column. Columns past the end are read as `Read::Natural`.
    pub reads: Arc<[Read]>,
    /// The verb of each statement in the text. Only text written by the user has more than one.
    pub commands: Arc<[Command]>,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// Written by the planner, and likely to run again.
    Planned,
    /// Planned, and known to change and lock nothing: it may run twice, or on another connection.
    PlannedRead,
    /// Written by the user. It behaves as under pg, mysql2 or better-sqlite3.
    Raw,
    /// Transaction control and session set-up. It has no parameters and is not prepared.
    Control,
}

/// A statement's verb. After `WITH`, the verb of the main statement.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Command {
    Select,
    Insert,
    Update,
    Delete,
    /// `BEGIN` or `START TRANSACTION`.
    Begin,
    Commit,
    /// A whole transaction's `ROLLBACK`.
    Rollback,
    RollbackToSavepoint,
    /// `CREATE`, `ALTER`, `DROP` and the like, after which prepared statements may be stale.
    Ddl,
    Other,
}

/// The JavaScript value wanted from a result column. On an array it applies to each element.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Read {
    /// What pg, mysql2 or better-sqlite3 gives.
    #[default]
    Natural,
    /// The database's own spelling: `YYYY-MM-DD` for a date, every digit of a decimal.
    Text,
    /// Parsed JSON, also where the database stores it as text.
    Json,
    /// A boolean, also where the database stores 0 and 1.
    Boolean,
    /// A Date, also where the database stores UTC text.
    Instant,
    /// A 64-bit integer under the `int8` option, also where the database has only one integer type.
    Int8,
    /// A number, also from a 64-bit integer or a decimal: counts and averages.
    Number,
}

impl Statement {
    pub fn control(sql: impl Into<Arc<str>>) -> Self {
        Self {
            sql: sql.into(),
            params: Vec::new(),
            runs: 1,
            reads: Arc::default(),
            commands: Arc::default(),
            origin: Origin::Control,
        }
    }

    pub fn read(&self, column: usize) -> Read {
        self.reads.get(column).copied().unwrap_or_default()
    }

    /// The verb behind the result set with this index.
    pub fn command(&self, set: usize) -> Command {
        self.commands.get(set).copied().unwrap_or(Command::Other)
    }
}
