//! Single statements that need no diff.

use serde::Deserialize;

use super::flavor::Flavor;
use super::model::Name;
use super::sql::when;
use crate::error::{Error, Result};

/// `lenient` asks for `IF EXISTS` or `IF NOT EXISTS`.
#[derive(Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Command {
    Databases,
    Schemas,
    CurrentDatabase,
    CurrentSchema,
    Extensions,
    CreateDatabase {
        name: String,
        lenient: bool,
    },
    DropDatabase {
        name: String,
        lenient: bool,
    },
    CreateSchema {
        name: String,
        lenient: bool,
    },
    DropSchema {
        name: String,
        lenient: bool,
        cascade: bool,
    },
    CreateExtension {
        name: String,
    },
    Truncate {
        table: Name,
        cascade: bool,
    },
    AnyRow {
        table: Name,
    },
    /// The rows of the migrations table, newest first.
    History {
        table: Name,
    },
    Record {
        table: Name,
    },
    Forget {
        table: Name,
    },
    ForeignKeysEnforced,
    EnforceForeignKeys {
        on: bool,
    },
    ChildTables,
    Orphans {
        table: Name,
    },
    /// Its last statement yields 1 if the lock was free.
    TryLock {
        key: String,
    },
    Unlock {
        key: String,
    },
    Savepoint,
    ReleaseSavepoint,
    UndoSavepoint,
}

pub fn write(flavor: &dyn Flavor, command: &Command) -> Result<Vec<String>> {
    if let Some(statements) = flavor.command(command) {
        return Ok(statements);
    }
    let sql = flavor.sql();
    let lacks = |feature: &str| Err(Error::unsupported(format!("{} has no {feature}.", sql.product())));
    let [id, timestamp, name] = ["id", "timestamp", "name"].map(|column| sql.quote(column));
    let [first, second] = [1, 2].map(|number| sql.placeholder(number));
    Ok(vec![match command {
        Command::CreateDatabase { name, lenient } => {
            format!("CREATE DATABASE {}{}", when(*lenient, "IF NOT EXISTS "), sql.quote(name))
        }
        Command::DropDatabase { name, lenient } => {
            format!("DROP DATABASE {}{}", when(*lenient, "IF EXISTS "), sql.quote(name))
        }
        Command::CreateSchema { .. } | Command::DropSchema { .. } => {
            return lacks("schemas within a database");
        }
        Command::CreateExtension { .. } => return lacks("extensions"),
        Command::Truncate { cascade: true, .. } => return lacks("TRUNCATE with CASCADE"),
        Command::Truncate { table, .. } => format!("TRUNCATE TABLE {}", sql.path(table)),
        Command::AnyRow { table } => format!("SELECT 1 FROM {} LIMIT 1", sql.path(table)),
        Command::History { table } => {
            format!("SELECT {id}, {timestamp}, {name} FROM {} ORDER BY {id} DESC", sql.path(table))
        }
        Command::Record { table } => {
            format!("INSERT INTO {}({timestamp}, {name}) VALUES ({first}, {second})", sql.path(table))
        }
        Command::Forget { table } => {
            format!("DELETE FROM {} WHERE {timestamp} = {first} AND {name} = {second}", sql.path(table))
        }
        Command::Savepoint => "SAVEPOINT ironloom_probe".to_owned(),
        Command::ReleaseSavepoint => "RELEASE SAVEPOINT ironloom_probe".to_owned(),
        Command::UndoSavepoint => "ROLLBACK TO SAVEPOINT ironloom_probe".to_owned(),
        // A question about something that this database does not have.
        _ => return Ok(Vec::new()),
    }])
}
