//! What each family of databases has to provide.

use super::command::Command;
use super::dialogue::Dialogue;
use super::diff::{Changes, TableChange};
use super::loss::Misfit;
use super::model::{Catalog, Column, Index, Name, Schema, Surroundings, Table};
use super::rename::Rename;
use super::script::{Script, Step};
use super::sql::Sql;
use crate::error::Result;

/// Which end of a foreign key a table is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Child,
    Parent,
}

/// Reads a database's catalog.
pub trait Reader {
    /// Which of these exist. As in TypeORM, a server's views count as tables.
    fn survey(&self, db: &Dialogue, names: &[Name]) -> Result<Vec<Name>>;

    /// The named tables and views, or all that share the ledger's namespace.
    fn read(&self, db: &Dialogue, names: Option<&[Name]>) -> Result<Catalog>;

    /// Drops everything in these namespaces.
    fn clear(&self, db: &Dialogue, namespaces: &[Option<String>]) -> Result<Script>;
}

/// Compares and writes.
pub trait Flavor<'a>: Reader {
    fn sql(&self) -> Sql<'a>;

    /// The commands that are not standard SQL. `None` if the database has no such thing.
    fn command(&self, command: &Command) -> Option<Vec<String>>;

    /// Called before anything below.
    fn enter(&mut self, _surroundings: &Surroundings) {}

    /// Gives a table the form in which the database would report it, and drops what the database has no use for.
    fn normalize(&self, table: &mut Table) -> Result<()>;

    /// How TypeORM would write an entity's default, if not as it is.
    fn entity_default(&self, _default: &str) -> Option<String> {
        None
    }

    fn normalize_index(&self, index: &mut Index);

    /// Looks up what lies outside both schemas and bears on the change. `owned` says that `to` has the last word.
    fn consider(&mut self, _db: &Dialogue, _from: &Schema, _to: &mut Schema, _owned: bool) -> Result<()> {
        Ok(())
    }

    /// Equal for two normalized columns that have the same type.
    fn type_of(&self, column: &Column) -> String;

    /// Passes on to `new` what it leaves open.
    fn inherit(&self, _table: &Table, _old: &Column, _new: &mut Column) {}

    /// Whether two spellings mean the same: as the default of `column`, or else over the rows of `table`.
    fn equivalent(
        &self,
        db: &Dialogue,
        table: &Name,
        column: Option<&Column>,
        left: &str,
        right: &str,
    ) -> bool;

    /// Whether the column has to be dropped and added again. `retyped` are the table's columns that change type.
    fn must_replace(&self, _old: &Column, _new: &Column, _retyped: &[&str]) -> bool {
        false
    }

    /// Whether checks and partial indexes over the column have to be made again.
    fn recasts(&self, _old: &Column, _new: &Column) -> bool {
        false
    }

    /// Whether a foreign key over `columns` has to make way for the change.
    fn disturbs(&self, _change: &TableChange, _columns: &[String], _end: End) -> bool {
        false
    }

    /// Whether indexes and constraints can be renamed in place.
    fn renames(&self) -> (bool, bool);

    /// The values of `old` that `new` cannot hold. `None` if there are none, whatever the table holds.
    fn misfit(&self, table: &Table, old: &Column, new: &Column) -> Option<Misfit>;

    /// The verb of an update that does not fail over a value that it cannot convert.
    fn forgiving_update(&self) -> &'static str {
        "UPDATE"
    }

    /// The statement that lets a column hold NULL, if there is one.
    fn allow_null(&self, table: &Name, column: &Column) -> Option<String>;

    fn write_rename(&self, rename: &Rename, before: &Table, after: &Table, script: &mut Script);

    fn write(&self, changes: &Changes, script: &mut Script);

    fn create_index(&self, table: &Name, index: &Index) -> Step;

    fn drop_index(&self, table: &Name, index: &Index) -> Step;

    /// The `database` and `schema` under which TypeORM looks for a row of the ledger.
    fn ledger_place(&self, id: &Name, is_view: bool) -> [Option<String>; 2];
}
