//! The statements that change SQLite's tables.

use super::{CHILD_TABLES, Sqlite};
use crate::schema::diff::{Changes, TableChange};
use crate::schema::flavor::Flavor;
use crate::schema::loss::Loss;
use crate::schema::model::{Column, Key, Member, Name, Table};
use crate::schema::rename::Rename;
use crate::schema::script::{Script, Step};
use crate::schema::sql::{clause, when};

fn counter(table: &Table) -> Option<&Column> {
    table.columns.iter().find(|column| column.generation.is_some())
}

/// Whether the rowid is no column of the table, and so would be handed out anew by a plain copy.
fn hides_rowid(table: &Table) -> bool {
    let is_alias =
        matches!(table.key_columns(), [name] if table.column(name).is_some_and(|it| it.kind == "integer"));
    !table.without_rowid
        && !is_alias
        && table.columns.iter().all(|column| !column.name.eq_ignore_ascii_case("rowid"))
}

impl Sqlite<'_> {
    pub(super) fn write_changes(&self, changes: &Changes, script: &mut Script) {
        for table in changes.dropped.iter().rev() {
            script.push(self.drop_table(table, vec![Loss::of_table(self, table)], false));
        }
        // Names of indexes are shared by the whole database, so all are freed before any is taken.
        for change in &changes.kept {
            change
                .indices
                .dropped
                .iter()
                .for_each(|index| script.push(self.drop_index(&change.before.id, index)));
        }
        for change in &changes.kept {
            if self.alters_in_place(change) {
                self.alter_table(change, script);
            } else {
                self.rebuild(change, changes.renames, script);
            }
        }
        for table in &changes.created {
            script.push(self.create_table(table, &table.id));
            table.indices.iter().for_each(|index| script.push(self.create_index(&table.id, index)));
        }
    }

    pub(super) fn rename_text(&self, rename: &Rename) -> String {
        let subject = rename.column.as_ref().map(|column| format!("COLUMN {} ", self.sql.quote(column)));
        let (path, name) = (self.sql.path(&rename.table), self.sql.quote(&rename.to));
        format!("ALTER TABLE {path} RENAME {}TO {name}", subject.unwrap_or_default())
    }

    /// `key` is the primary key, if it is this column alone.
    fn column_text(&self, column: &Column, key: Option<&Key>) -> String {
        let sql = self.sql;
        let name = sql.quote(&column.name);
        let members = column.members.as_ref().map(|members| {
            let list: Vec<_> = members.iter().map(|member| sql.string(member)).collect();
            format!(" CHECK( {name} IN ({}) )", list.join(","))
        });
        let computed = column.as_expression.as_ref().zip(column.generated_type.as_ref());
        let collation = column.collation.as_ref().map(|collation| {
            if collation.bytes().all(|byte| byte.is_ascii_alphabetic()) {
                collation.clone()
            } else {
                sql.quote(collation)
            }
        });
        format!(
            "{name} {}{}{}{}{}{}{}{}",
            self.type_of(column),
            members.unwrap_or_default(),
            key.map(|key| format!(" {}PRIMARY KEY", sql.constraint(key.name()))).unwrap_or_default(),
            when(column.generation.is_some(), " AUTOINCREMENT"),
            clause(" COLLATE ", collation),
            when(!column.is_nullable, &format!(" NOT NULL{}", clause(" ", column.extra.as_ref()))),
            computed.map(|(expression, kind)| format!(" AS ({expression}) {kind}")).unwrap_or_default(),
            column.default.as_ref().map(|default| format!(" DEFAULT ({default})")).unwrap_or_default(),
        )
    }

    fn create_table(&self, table: &Table, id: &Name) -> String {
        let sql = self.sql;
        let is_inline =
            |key: &&Key| key.column_names.len() == 1 && (key.body.is_none() || counter(table).is_some());
        let inline = table.primary_key.as_ref().filter(is_inline);
        let key_text = |word: &str, key: &Key| {
            let list = key.body.clone().unwrap_or_else(|| format!("({})", sql.names(&key.column_names)));
            format!("{}{word} {list}", sql.constraint(key.name()))
        };
        let column_text = |column: &Column| {
            self.column_text(column, inline.filter(|key| key.column_names.contains(&column.name)))
        };
        let parts: Vec<_> = (table.columns.iter().map(column_text))
            .chain(table.uniques.iter().map(|key| key_text("UNIQUE", key)))
            .chain(
                table
                    .checks
                    .iter()
                    .map(|check| format!("{}CHECK ({})", sql.constraint(check.name()), check.expression)),
            )
            .chain(
                table
                    .foreign_keys
                    .iter()
                    .map(|key| sql.foreign_key(key, &format!("{} ", sql.quote(&key.references.name)))),
            )
            .chain(
                table.primary_key.iter().filter(|_| inline.is_none()).map(|key| key_text("PRIMARY KEY", key)),
            )
            .collect();
        let options = match (table.strict, table.without_rowid) {
            (true, true) => " STRICT, WITHOUT ROWID",
            (true, false) => " STRICT",
            (false, true) => " WITHOUT ROWID",
            (false, false) => "",
        };
        format!("CREATE TABLE {} ({}){options}", sql.path(id), parts.join(", "))
    }

    /// A table that is only being rebuilt is its own child too, through its copy.
    fn drop_table(&self, table: &Table, losses: Vec<Loss>, is_rebuilt: bool) -> Step {
        let name = self.sql.string(&table.id.name);
        let children = format!(
            "{CHILD_TABLES} AND k.\"table\" = {name} COLLATE NOCASE{}",
            when(!is_rebuilt, &format!(" AND t.name <> {name} COLLATE NOCASE")),
        );
        Step {
            query: format!("DROP TABLE {}", self.sql.path(&table.id)),
            losses,
            children: Some(children),
            ..Step::default()
        }
    }

    fn alters_in_place(&self, change: &TableChange) -> bool {
        let can_add = |column: &&Column| match &column.default {
            _ if column.is_computed() => false,
            Some(default) => self.sql.constant(default).is_some(),
            None => column.is_nullable,
        };
        let keeps_a_column =
            change.before.columns.iter().any(|it| !it.is_computed() && !change.drops(&it.name));
        change.altered.is_empty()
            && change.keeps_constraints()
            && change.before.without_rowid == change.after.without_rowid
            && change.added.iter().all(can_add)
            && change.dropped.iter().all(|column| !column.is_computed())
            && keeps_a_column
    }

    fn alter_table(&self, change: &TableChange, script: &mut Script) {
        let id = &change.after.id;
        for column in &change.dropped {
            let query =
                format!("ALTER TABLE {} DROP COLUMN {}", self.sql.path(id), self.sql.quote(&column.name));
            script.push_risky(query, Loss::of_dropped(self, change.before, column));
        }
        for column in &change.added {
            script.push(format!(
                "ALTER TABLE {} ADD COLUMN {}",
                self.sql.path(id),
                self.column_text(column, None)
            ));
        }
        change.indices.added.iter().for_each(|index| script.push(self.create_index(id, index)));
    }

    /// The procedure of SQLite's manual. Whoever runs it has to switch foreign keys off first.
    fn rebuild(&self, change: &TableChange, renames: &[Rename], script: &mut Script) {
        let (sql, before, after) = (self.sql, change.before, change.after);
        let (id, copy) = (&after.id, after.id.sibling(format!("temporary_{}", after.id.name)));
        script.push(self.create_table(after, &copy));
        let kept = after
            .columns
            .iter()
            .filter(|column| !column.is_computed() && before.column(&column.name).is_some());
        let rowid = (hides_rowid(after) && !before.without_rowid).then(|| "rowid".to_owned());
        let mut targets: Vec<_> =
            rowid.into_iter().chain(kept.map(|column| sql.quote(&column.name))).collect();
        if targets.is_empty() {
            targets.push("rowid".to_owned());
        }
        let list = targets.join(", ");
        // ABORT overrides a constraint's ON CONFLICT IGNORE or REPLACE, which would drop rows in silence.
        script.push(format!(
            "INSERT OR ABORT INTO {}({list}) SELECT {list} FROM {}",
            sql.path(&copy),
            sql.path(id)
        ));
        if counter(before).is_some() && counter(after).is_some() {
            let counters = sql.path(&id.sibling("sqlite_sequence"));
            let (old, new) = (sql.string(&id.name), sql.string(&copy.name));
            script.push(format!("DELETE FROM {counters} WHERE name = {new}"));
            script.push(format!(
                "INSERT INTO {counters} SELECT {new}, seq FROM {counters} WHERE name = {old} COLLATE NOCASE"
            ));
        }
        script.push(self.drop_table(before, Loss::of_change(self, change), true));
        // Otherwise the rename checks every view and trigger, and finds the table missing.
        script.push("PRAGMA legacy_alter_table = ON".to_owned());
        script.push(self.rename_text(&Rename { table: copy, column: None, to: id.name.clone() }));
        script.push("PRAGMA legacy_alter_table = OFF".to_owned());
        after.indices.iter().for_each(|index| script.push(self.create_index(id, index)));

        // The triggers were read under the old names. They are made under those, and SQLite then updates them.
        let has_triggers = !after.triggers.is_empty();
        let own: Vec<_> = renames.iter().filter(|rename| has_triggers && rename.target() == *id).collect();
        own.iter().rev().for_each(|rename| script.push(self.rename_text(&rename.inverse())));
        after.triggers.iter().for_each(|trigger| script.push(trigger.clone()));
        own.iter().for_each(|rename| script.push(self.rename_text(rename)));
    }
}
