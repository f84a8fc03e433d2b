//! PostgreSQL: every change is made in place, inside a transaction.

mod convert;
mod ddl;
mod enums;
mod read;
mod types;

use serde_json::Value;

use super::command::Command;
use super::dialogue::Dialogue;
use super::diff::{Changes, TableChange};
use super::flavor::{End, Flavor};
use super::loss::Misfit;
use super::model::{Column, Generation, Index, Name, Schema, Surroundings, Table};
use super::rename::Rename;
use super::script::{Script, Step};
use super::sql::{Sql, clause, when};
use crate::error::Result;

pub struct Postgres<'a> {
    sql: Sql<'a>,
    current: Option<String>,
    /// The enum types that exist whatever becomes of the tables at hand.
    lasting: Vec<enums::EnumType>,
}

impl<'a> Postgres<'a> {
    pub fn new(sql: Sql<'a>) -> Self {
        Self { sql, current: sql.server().schema.clone(), lasting: Vec::new() }
    }

    /// Always with its schema, since a type of the same name in `pg_catalog` would win.
    fn type_path(&self, id: &Name) -> String {
        self.sql.path(&Name {
            namespace: id.namespace.clone().or_else(|| self.current.clone()),
            name: id.name.clone(),
        })
    }
}

impl<'a> Flavor<'a> for Postgres<'a> {
    fn sql(&self) -> Sql<'a> {
        self.sql
    }

    fn command(&self, command: &Command) -> Option<Vec<String>> {
        let sql = self.sql;
        Some(vec![match command {
            Command::Databases => {
                "SELECT datname FROM pg_database WHERE NOT datistemplate ORDER BY 1".to_owned()
            }
            Command::Schemas => "SELECT nspname FROM pg_namespace ORDER BY 1".to_owned(),
            Command::CurrentDatabase => "SELECT current_database()".to_owned(),
            Command::CurrentSchema => "SELECT current_schema()".to_owned(),
            Command::Extensions => "SELECT extname FROM pg_extension".to_owned(),
            Command::CreateDatabase { name, .. } => format!("CREATE DATABASE {}", sql.quote(name)),
            Command::CreateSchema { name, lenient } => {
                format!("CREATE SCHEMA {}{}", when(*lenient, "IF NOT EXISTS "), sql.quote(name))
            }
            Command::DropSchema { name, lenient, cascade } => {
                format!(
                    "DROP SCHEMA {}{}{}",
                    when(*lenient, "IF EXISTS "),
                    sql.quote(name),
                    when(*cascade, " CASCADE")
                )
            }
            Command::CreateExtension { name } => {
                format!("CREATE EXTENSION IF NOT EXISTS {}", sql.quote(name))
            }
            Command::Truncate { table, cascade: true } => {
                format!("TRUNCATE TABLE {} CASCADE", sql.path(table))
            }
            Command::TryLock { key } => {
                format!("SELECT pg_try_advisory_lock({}::bigint)::int", sql.string(key))
            }
            Command::Unlock { key } => format!("SELECT pg_advisory_unlock({}::bigint)", sql.string(key)),
            _ => return None,
        }])
    }

    fn enter(&mut self, surroundings: &Surroundings) {
        self.current = surroundings.current.clone().or(self.current.take());
    }

    fn normalize(&self, table: &mut Table) -> Result<()> {
        self.normalize_table(table)
    }

    fn entity_default(&self, default: &str) -> Option<String> {
        types::clock_default(default)
    }

    fn normalize_index(&self, index: &mut Index) {
        types::shorten(&mut index.name);
        index.column_names.iter_mut().for_each(types::shorten);
        let usual = if index.is_spatial { "gist" } else { "btree" };
        index.method = Some(index.method.as_deref().unwrap_or(usual).to_lowercase());
        (index.is_spatial, index.is_fulltext, index.parser) = (false, false, None);
    }

    fn consider(&mut self, db: &Dialogue, from: &Schema, to: &mut Schema, owned: bool) -> Result<()> {
        self.consider_enums(db, from, to, owned)
    }

    fn type_of(&self, column: &Column) -> String {
        self.type_text(column)
    }

    fn inherit(&self, _table: &Table, old: &Column, new: &mut Column) {
        // A serial column may also be declared by its default, and either function makes a UUID.
        let counts = new.default.as_ref().is_some_and(|default| {
            default.starts_with("nextval(")
                && old.sequence.as_ref().is_some_and(|sequence| default.contains(sequence))
        });
        if counts {
            (new.generation, new.default) = (old.generation, None);
        }
        if old.generation == new.generation {
            new.sequence.clone_from(&old.sequence);
            if new.generation == Some(Generation::Uuid) {
                new.default.clone_from(&old.default);
            }
        }
    }

    /// The server rewrites every expression that it stores, so it is asked to rewrite both.
    fn equivalent(
        &self,
        db: &Dialogue,
        table: &Name,
        column: Option<&Column>,
        left: &str,
        right: &str,
    ) -> bool {
        let sql = self.sql;
        let is_plain =
            column.is_some() && sql.constant(left).is_some() && sql.constant(left) == sql.constant(right);
        let words = |text: &str| sql.canonical(types::clock_default(text).as_deref().unwrap_or(text));
        if is_plain || words(left) == words(right) {
            return true;
        }
        let cast = clause("::", column.map(|column| self.type_text(column)));
        let source = when(column.is_none(), &format!(" FROM ONLY {}", sql.path(table))).to_owned();
        let rows = db.attempt(format!(
            "EXPLAIN (VERBOSE, FORMAT JSON) SELECT ({left}){cast}, ({right}){cast}{source}"
        ));
        let plan = rows.first().and_then(|row| row.json::<Value>("QUERY PLAN"));
        let output = plan.as_ref().and_then(|plan| plan.pointer("/0/Plan/Output")?.as_array());
        matches!(output.map(Vec::as_slice), Some([left, right]) if left == right)
    }

    fn must_replace(&self, old: &Column, new: &Column, retyped: &[&str]) -> bool {
        new.as_expression.as_ref().is_some_and(|expression| {
            (&old.as_expression, &old.generated_type) != (&new.as_expression, &new.generated_type)
                || retyped.iter().any(|column| *column == new.name || self.sql.mentions(expression, column))
        })
    }

    fn recasts(&self, old: &Column, new: &Column) -> bool {
        (&old.kind, old.is_array, &old.members) != (&new.kind, new.is_array, &new.members)
            || old.enum_type != new.enum_type
    }

    fn disturbs(&self, change: &TableChange, columns: &[String], end: End) -> bool {
        let is_recast = |name: &String| {
            change.altered.iter().any(|(old, new)| old.name == *name && self.recasts(old, new))
        };
        let is_target =
            |key: &[String]| key.len() == columns.len() && key.iter().all(|name| columns.contains(name));
        columns.iter().any(|name| change.drops(name) || is_recast(name))
            || (end == End::Parent && change.dropped_keys().any(is_target))
    }

    fn renames(&self) -> (bool, bool) {
        (true, true)
    }

    fn misfit(&self, _table: &Table, old: &Column, new: &Column) -> Option<Misfit> {
        self.find_misfit(old, new)
    }

    fn allow_null(&self, table: &Name, column: &Column) -> Option<String> {
        Some(format!(
            "ALTER TABLE {} ALTER COLUMN {} DROP NOT NULL",
            self.sql.path(table),
            self.sql.quote(&column.name)
        ))
    }

    fn write_rename(&self, rename: &Rename, before: &Table, after: &Table, script: &mut Script) {
        let sql = self.sql;
        let subject =
            rename.column.as_ref().map(|column| format!("COLUMN {} ", sql.quote(column))).unwrap_or_default();
        script.push(format!(
            "ALTER TABLE {} RENAME {subject}TO {}",
            sql.path(&before.id),
            sql.quote(&rename.to)
        ));
        for (old, new) in before.columns.iter().zip(&after.columns) {
            if let (Some(old), Some(new)) = (&old.sequence, &new.sequence)
                && old != new
            {
                script.push(format!(
                    "ALTER SEQUENCE {} RENAME TO {}",
                    sql.path(&before.id.sibling(old)),
                    sql.quote(new)
                ));
            }
        }
    }

    fn write(&self, changes: &Changes, script: &mut Script) {
        self.write_changes(changes, script);
    }

    fn create_index(&self, table: &Name, index: &Index) -> Step {
        let sql = self.sql;
        let query = format!(
            "CREATE {}INDEX {}{} ON {}{} {}{}",
            when(index.is_unique, "UNIQUE "),
            when(index.is_concurrent, "CONCURRENTLY "),
            sql.quote(&index.name),
            sql.path(table),
            clause(
                " USING ",
                index.method.as_ref().filter(|method| *method != "btree").map(|method| sql.quote(method))
            ),
            index.body.clone().unwrap_or_else(|| format!("({})", sql.names(&index.column_names))),
            clause(" WHERE ", index.condition.as_ref()),
        );
        Step { query, standalone: index.is_concurrent, ..Step::default() }
    }

    fn drop_index(&self, table: &Name, index: &Index) -> Step {
        let path = self.sql.path(&table.sibling(&index.name));
        let query = format!("DROP INDEX {}{path}", when(index.is_concurrent, "CONCURRENTLY "));
        Step { query, standalone: index.is_concurrent, ..Step::default() }
    }

    fn ledger_place(&self, id: &Name, is_view: bool) -> [Option<String>; 2] {
        [
            self.sql.server().database.clone().filter(|_| !is_view),
            id.namespace.clone().or_else(|| self.current.clone()),
        ]
    }
}
