//! Transaction control.

use super::Dialect;
use crate::error::{Error, Result};
use crate::statement::Statement;

const LEVELS: [&str; 4] = ["READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];

impl Dialect {
    pub fn begin(&self, isolation: Option<&str>) -> Result<Vec<Statement>> {
        let Some(wanted) = isolation else { return Ok(vec![Statement::control(self.traits.begin)]) };
        let level = LEVELS.iter().find(|level| level.eq_ignore_ascii_case(wanted)).ok_or_else(|| {
            let (name, levels) = (self.name(), LEVELS.join(", "));
            Error::unsupported(format!(
                "{wanted} isolation level is not supported by {name}. Use one of {levels}."
            ))
        })?;
        Ok(self.syntax.begin_at(level).into_iter().map(Statement::control).collect())
    }

    pub fn commit(&self) -> Vec<Statement> {
        vec![Statement::control("COMMIT")]
    }

    pub fn rollback(&self) -> Vec<Statement> {
        vec![Statement::control("ROLLBACK")]
    }

    pub fn savepoint(&self, depth: usize) -> Vec<Statement> {
        vec![on_savepoint("SAVEPOINT", depth)]
    }

    pub fn release_savepoint(&self, depth: usize) -> Vec<Statement> {
        vec![on_savepoint("RELEASE SAVEPOINT", depth)]
    }

    /// Also releases the savepoint, which would otherwise last as long as the transaction.
    pub fn rollback_to(&self, depth: usize) -> Vec<Statement> {
        vec![on_savepoint("ROLLBACK TO SAVEPOINT", depth), on_savepoint("RELEASE SAVEPOINT", depth)]
    }
}

fn on_savepoint(verb: &str, depth: usize) -> Statement {
    Statement::control(format!("{verb} ironloom_{depth}"))
}
