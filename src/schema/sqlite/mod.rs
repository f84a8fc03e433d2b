//! SQLite keeps each table's own text and can alter little of it, so tables are parsed, and rebuilt to change them.

mod ddl;
mod parse;
mod read;

use super::command::Command;
use super::dialogue::Dialogue;
use super::diff::Changes;
use super::flavor::Flavor;
use super::loss::Misfit;
use super::model::{Column, Generation, Index, Name, Table};
use super::refusal;
use super::rename::Rename;
use super::script::{Script, Step};
use super::sql::{Sql, clause, decimal, split_type, when};
use crate::error::Result;

const CHILD_TABLES: &str = "SELECT DISTINCT t.name FROM sqlite_master t, pragma_foreign_key_list(t.name) k \
    WHERE t.type = 'table'";

pub struct Sqlite<'a> {
    sql: Sql<'a>,
}

/// What a column turns its values into, by SQLite's rules for type names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Affinity {
    Text,
    Real,
    Numeric,
    None,
}

fn affinity(column: &Column) -> Affinity {
    let has = |parts: &[&str]| parts.iter().any(|part| column.kind.contains(part));
    match () {
        () if has(&["int"]) => Affinity::Numeric,
        () if has(&["char", "clob", "text"]) => Affinity::Text,
        () if has(&["blob"]) || column.kind.is_empty() => Affinity::None,
        () if has(&["real", "floa", "doub"]) => Affinity::Real,
        () => Affinity::Numeric,
    }
}

/// Moves the arguments in the type's text to the column's fields.
fn parse_type(column: &mut Column) {
    let text = std::mem::take(&mut column.kind);
    // TypeORM adds a word that means nothing here to the type of an array.
    let (name, arguments) = split_type(text.trim_end_matches(" array"));
    column.kind = if matches!(name.as_str(), "enum" | "simple-enum") { "varchar".to_owned() } else { name };
    match (arguments.as_slice(), affinity(column)) {
        ([length], Affinity::Text | Affinity::None) => column.length = Some((*length).to_owned()),
        ([precision, rest @ ..], _) => {
            (column.precision, column.scale) =
                (precision.parse().ok(), rest.first().and_then(|it| it.parse().ok()));
        }
        _ => {}
    }
}

impl<'a> Sqlite<'a> {
    pub fn new(sql: Sql<'a>) -> Self {
        Self { sql }
    }
}

impl<'a> Flavor<'a> for Sqlite<'a> {
    fn sql(&self) -> Sql<'a> {
        self.sql
    }

    fn command(&self, command: &Command) -> Option<Vec<String>> {
        let sql = self.sql;
        Some(vec![match command {
            // A database is a file, which is made by opening it.
            Command::CreateDatabase { .. } | Command::DropDatabase { .. } => return Some(Vec::new()),
            Command::CreateSchema { .. } | Command::DropSchema { .. } => return Some(Vec::new()),
            Command::CurrentDatabase => {
                "SELECT file FROM pragma_database_list WHERE name = 'main'".to_owned()
            }
            Command::Truncate { table, cascade: false } => format!("DELETE FROM {}", sql.path(table)),
            Command::ForeignKeysEnforced => "PRAGMA foreign_keys".to_owned(),
            Command::EnforceForeignKeys { on } => {
                format!("PRAGMA foreign_keys = {}", if *on { "ON" } else { "OFF" })
            }
            Command::ChildTables => CHILD_TABLES.to_owned(),
            Command::Orphans { table } => {
                format!("SELECT count(*) AS count FROM pragma_foreign_key_check({})", sql.string(&table.name))
            }
            // In exclusive mode, a write keeps its lock on the file until the file is closed.
            Command::TryLock { key } => {
                return Some(vec![
                    format!("ATTACH {} AS ironloom_lock", sql.string(key)),
                    "PRAGMA ironloom_lock.locking_mode = EXCLUSIVE".to_owned(),
                    "PRAGMA ironloom_lock.user_version = 1".to_owned(),
                    "SELECT 1".to_owned(),
                ]);
            }
            Command::Unlock { .. } => "DETACH ironloom_lock".to_owned(),
            _ => return None,
        }])
    }

    fn normalize(&self, table: &mut Table) -> Result<()> {
        (table.comment, table.engine) = (None, None);
        table.uniques.iter_mut().for_each(|key| key.deferrable = None);
        let key = table.key_columns().to_vec();
        for column in &mut table.columns {
            parse_type(column);
            // An integer key counts up by itself, which is all that TypeORM gives an identity column here.
            column.generation.take_if(|generation| *generation != Generation::Increment);
            if column.generation.is_some() {
                if key != [column.name.clone()] {
                    let name = format!("\"{}\".\"{}\"", table.id, column.name);
                    return Err(refusal(format!(
                        "{name} counts up, which on SQLite only a table's whole primary key can."
                    )));
                }
                (column.kind, column.length, column.precision) = ("integer".to_owned(), None, None);
            }
            if column.is_computed() {
                column.generated_type.get_or_insert_with(|| "VIRTUAL".to_owned());
            }
            column.members.take_if(|members| members.is_empty() || column.is_array);
            column.length.take_if(|_| column.members.is_some());
            column.scale.take_if(|_| column.precision.is_none());
            (column.unsigned, column.is_array, column.srid) = (false, false, None);
            (column.comment, column.charset, column.on_update) = (None, None, None);
            (column.enum_type, column.generated_identity, column.spatial_feature_type) = (None, None, None);
        }
        Ok(())
    }

    fn normalize_index(&self, index: &mut Index) {
        (index.is_spatial, index.is_fulltext, index.is_concurrent) = (false, false, false);
        (index.method, index.parser) = (None, None);
    }

    fn type_of(&self, column: &Column) -> String {
        let digits = column.precision.map(|precision| format!("{precision}{}", clause(",", column.scale)));
        let arguments = column.length.clone().or(digits).map(|list| format!("({list})"));
        format!("{}{}", column.kind, arguments.unwrap_or_default())
    }

    fn inherit(&self, _table: &Table, old: &Column, new: &mut Column) {
        let is_same =
            |name: &String| old.collation.as_ref().is_some_and(|old| old.eq_ignore_ascii_case(name));
        if new.collation.as_ref().is_none_or(is_same) {
            new.collation.clone_from(&old.collation);
        }
    }

    fn equivalent(
        &self,
        _db: &Dialogue,
        _table: &Name,
        column: Option<&Column>,
        left: &str,
        right: &str,
    ) -> bool {
        let sql = self.sql;
        let number = |text: &str| match text.to_lowercase().as_str() {
            "true" => Some("1".to_owned()),
            "false" => Some("0".to_owned()),
            _ => decimal(&sql.constant(text)?),
        };
        let is_numeric =
            column.is_some_and(|column| matches!(affinity(column), Affinity::Numeric | Affinity::Real));
        let is_json = column.is_some_and(|column| column.kind.starts_with("json"));
        let words = |text: &str| -> Vec<String> {
            let sorted = |word: &str| {
                serde_json::from_str::<serde_json::Value>(word.strip_prefix('\'').filter(|_| is_json)?).ok()
            };
            let respell = |word: String| {
                sorted(&word).map_or(word, |mut json| {
                    json.sort_all_objects();
                    format!("'{json}")
                })
            };
            sql.canonical(text).into_iter().map(respell).collect()
        };
        words(left) == words(right) || (is_numeric && number(left).is_some() && number(left) == number(right))
    }

    fn renames(&self) -> (bool, bool) {
        (false, false)
    }

    /// Lengths are not enforced, but a copy turns `'007'` into 7.
    fn misfit(&self, _table: &Table, old: &Column, new: &Column) -> Option<Misfit> {
        let name = self.sql.quote(&old.name);
        let loses_members =
            old.members.is_none() || old.members().iter().any(|member| !new.members().contains(member));
        if new.members.is_some() && loses_members {
            return Some(Misfit::refused(format!("{name} NOT IN ({})", self.sql.strings(new.members()))));
        }
        let target = match affinity(new) {
            same if same == affinity(old) => return None,
            Affinity::None | Affinity::Text => return None,
            Affinity::Real => "REAL",
            Affinity::Numeric => "NUMERIC",
        };
        let number = format!("CAST({name} AS {target})");
        let is_respelt = format!("{name} = {number} AND {name} <> CAST({number} AS TEXT)");
        Some(Misfit::rounded(format!(
            "CASE typeof({name}) WHEN 'text' THEN {is_respelt} WHEN 'integer' THEN {name} <> {number} END"
        )))
    }

    fn allow_null(&self, _table: &Name, _column: &Column) -> Option<String> {
        None
    }

    fn write_rename(&self, rename: &Rename, _before: &Table, _after: &Table, script: &mut Script) {
        script.push(self.rename_text(rename));
    }

    fn write(&self, changes: &Changes, script: &mut Script) {
        self.write_changes(changes, script);
    }

    fn create_index(&self, table: &Name, index: &Index) -> Step {
        let sql = self.sql;
        Step::from(format!(
            "CREATE {}INDEX {} ON {} {}{}",
            when(index.is_unique, "UNIQUE "),
            sql.path(&table.sibling(&index.name)),
            sql.quote(&table.name),
            index.body.clone().unwrap_or_else(|| format!("({})", sql.names(&index.column_names))),
            clause(" WHERE ", index.condition.as_ref()),
        ))
    }

    fn drop_index(&self, table: &Name, index: &Index) -> Step {
        format!("DROP INDEX {}", self.sql.path(&table.sibling(&index.name))).into()
    }

    fn ledger_place(&self, _id: &Name, _is_view: bool) -> [Option<String>; 2] {
        [None, None]
    }
}
