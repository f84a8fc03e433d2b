//! What the PostgreSQL and MySQL drivers share.

pub mod cancel;
pub mod cell;
pub mod clock;
pub mod dial;
pub mod error;
pub mod inline;
pub mod load;
pub mod socket;

use crate::statement::{Command, Origin, Statement};

pub fn is_planned(statement: &Statement) -> bool {
    matches!(statement.origin, Origin::Planned | Origin::PlannedRead)
}

/// Whether the statement reads or writes rows. Such a statement can be prepared, and leaves nothing if it fails.
pub fn is_query(statement: &Statement) -> bool {
    matches!(statement.command(0), Command::Select | Command::Insert | Command::Update | Command::Delete)
}
