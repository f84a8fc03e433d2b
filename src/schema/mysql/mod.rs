//! MySQL and MariaDB. DDL commits by itself, so all changes to a table are made by one statement, which is atomic.

mod convert;
mod ddl;
mod read;
mod types;

use super::command::Command;
use super::dialogue::Dialogue;
use super::diff::{Changes, TableChange};
use super::flavor::{End, Flavor};
use super::loss::Misfit;
use super::model::{Column, Index, Member, Name, Surroundings, Table};
use super::rename::Rename;
use super::script::{Script, Step};
use super::sql::Sql;
use crate::error::Result;
use crate::server::Product;

pub struct MySql<'a> {
    sql: Sql<'a>,
    mariadb: bool,
    current: Option<String>,
}

impl<'a> MySql<'a> {
    pub fn new(sql: Sql<'a>) -> Self {
        let server = sql.server();
        Self { sql, mariadb: server.product == Product::MariaDb, current: server.database.clone() }
    }
}

impl<'a> Flavor<'a> for MySql<'a> {
    fn sql(&self) -> Sql<'a> {
        self.sql
    }

    fn command(&self, command: &Command) -> Option<Vec<String>> {
        let lock = |key: &str| self.sql.string(&format!("ironloom:{key}"));
        Some(vec![match command {
            Command::Databases => "SELECT SCHEMA_NAME FROM information_schema.SCHEMATA ORDER BY 1".to_owned(),
            Command::CurrentDatabase | Command::CurrentSchema => "SELECT DATABASE()".to_owned(),
            Command::ForeignKeysEnforced => "SELECT @@foreign_key_checks".to_owned(),
            Command::EnforceForeignKeys { on } => format!("SET foreign_key_checks = {}", u8::from(*on)),
            Command::TryLock { key } => format!("SELECT GET_LOCK({}, 0)", lock(key)),
            Command::Unlock { key } => format!("SELECT RELEASE_LOCK({})", lock(key)),
            _ => return None,
        }])
    }

    fn enter(&mut self, surroundings: &Surroundings) {
        (self.mariadb, self.current) = (surroundings.mariadb, surroundings.current.clone());
    }

    fn normalize(&self, table: &mut Table) -> Result<()> {
        self.normalize_table(table)
    }

    /// InnoDB builds every index online, and has one method.
    fn normalize_index(&self, index: &mut Index) {
        (index.is_concurrent, index.method) = (false, None);
    }

    fn type_of(&self, column: &Column) -> String {
        self.type_text(column)
    }

    fn inherit(&self, table: &Table, old: &Column, new: &mut Column) {
        types::inherit_collation(table, old, new);
        // MariaDB cannot make a computed column NOT NULL.
        if self.mariadb && old.is_computed() && new.is_computed() {
            new.is_nullable = old.is_nullable;
        }
    }

    fn equivalent(
        &self,
        db: &Dialogue,
        _table: &Name,
        column: Option<&Column>,
        left: &str,
        right: &str,
    ) -> bool {
        self.sql.canonical(left) == self.sql.canonical(right)
            || column.is_some_and(|column| self.is_same_default(db, column, left, right))
    }

    fn must_replace(&self, old: &Column, new: &Column, _retyped: &[&str]) -> bool {
        old.is_stored() != new.is_stored() || convert::is_inconvertible(old, new)
    }

    /// A foreign key needs an index at both ends, and lets neither end's columns change.
    fn disturbs(&self, change: &TableChange, columns: &[String], end: End) -> bool {
        let is_reshaped = |(old, new): &(&Column, &Column)| {
            **old != Column { default: old.default.clone(), comment: old.comment.clone(), ..(*new).clone() }
        };
        let own_indices =
            change.foreign_keys.dropped.iter().filter(|_| end == End::Child).map(|key| key.columns());
        columns.iter().any(|name| change.drops(name))
            || change.altered.iter().any(|pair| columns.contains(&pair.0.name) && is_reshaped(pair))
            || change.dropped_keys().chain(own_indices).any(|key| key.starts_with(columns))
    }

    fn renames(&self) -> (bool, bool) {
        let server = self.sql.server();
        (server.product != Product::MariaDb || server.version >= [10, 5, 2], false)
    }

    fn misfit(&self, table: &Table, old: &Column, new: &Column) -> Option<Misfit> {
        self.find_misfit(table, old, new)
    }

    fn forgiving_update(&self) -> &'static str {
        "UPDATE IGNORE"
    }

    fn allow_null(&self, table: &Name, column: &Column) -> Option<String> {
        let loose = Column { is_nullable: true, ..column.clone() };
        Some(format!("ALTER TABLE {} MODIFY {}", self.sql.path(table), self.column_text(&loose)))
    }

    fn write_rename(&self, rename: &Rename, before: &Table, after: &Table, script: &mut Script) {
        let path = self.sql.path(&before.id);
        script.push(match (&rename.column, after.column(&rename.to)) {
            (Some(old), Some(new)) => {
                format!("ALTER TABLE {path} CHANGE {} {}", self.sql.quote(old), self.column_text(new))
            }
            _ => format!("RENAME TABLE {path} TO {}", self.sql.path(&after.id)),
        });
    }

    fn write(&self, changes: &Changes, script: &mut Script) {
        self.write_changes(changes, script);
    }

    fn create_index(&self, table: &Name, index: &Index) -> Step {
        format!("ALTER TABLE {} ADD {}", self.sql.path(table), self.index_text(index)).into()
    }

    fn drop_index(&self, table: &Name, index: &Index) -> Step {
        format!("DROP INDEX {} ON {}", self.sql.quote(&index.name), self.sql.path(table)).into()
    }

    fn ledger_place(&self, id: &Name, _is_view: bool) -> [Option<String>; 2] {
        [None, id.namespace.clone().or_else(|| self.current.clone())]
    }
}
