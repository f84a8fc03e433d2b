//! The statements that change MySQL's tables.

use super::MySql;
use crate::schema::diff::{Changes, TableChange};
use crate::schema::loss::Loss;
use crate::schema::model::{Column, ForeignKey, Index, Key, Member, Rule, Table};
use crate::schema::script::Script;
use crate::schema::sql::{clause, when};

/// The server makes an index for a foreign key unless another index, or another key's, can serve it.
fn has_own_index(table: &Table, key: &ForeignKey) -> bool {
    key.has_own_index.unwrap_or_else(|| {
        let later = table.foreign_keys.iter().skip_while(|other| *other != key).skip(1);
        let longer = table.foreign_keys.iter().filter(|other| other.columns().len() > key.columns().len());
        let mut lists = (table.indices.iter().map(Member::columns))
            .chain([table.key_columns()])
            .chain(later.chain(longer).map(Member::columns));
        !lists.any(|columns| columns.starts_with(key.columns()))
    })
}

impl MySql<'_> {
    pub(super) fn write_changes(&self, changes: &Changes, script: &mut Script) {
        let sql = self.sql;
        let alter = |table: &Table, actions: &[String]| {
            format!("ALTER TABLE {} {}", sql.path(&table.id), actions.join(", "))
        };
        let dropped = changes.dropped_foreign_keys();
        for keys in dropped.chunk_by(|(left, _), (right, _)| left.id == right.id) {
            let name = |key: &ForeignKey| sql.quote(key.name().unwrap_or_default());
            let mut actions: Vec<_> =
                keys.iter().map(|(_, key)| format!("DROP FOREIGN KEY {}", name(key))).collect();
            let indexed = keys
                .iter()
                .filter(|(table, key)| changes.to.table(&table.id).is_some() && has_own_index(table, key));
            actions.extend(
                indexed
                    .map(|(_, key)| format!("DROP INDEX {}{}", when(self.mariadb, "IF EXISTS "), name(key))),
            );
            keys.iter().take(1).for_each(|(table, _)| script.push(alter(table, &actions)));
        }
        for table in &changes.dropped {
            script.push_risky(format!("DROP TABLE {}", sql.path(&table.id)), [Loss::of_table(self, table)]);
        }
        for change in &changes.kept {
            let actions = self.actions(change);
            if !actions.is_empty() {
                script.push_risky(alter(change.after, &actions), Loss::of_change(self, change));
            }
        }

        // Adding a foreign key later copies the table, so parents are made first and keys are made with their table.
        let mut waiting = changes.created.clone();
        let mut postponed: Vec<(&Table, Vec<&ForeignKey>)> = Vec::new();
        while !waiting.is_empty() {
            let is_ready = |table: &Table, key: &ForeignKey, waiting: &[&Table]| {
                key.references == table.id || waiting.iter().all(|other| other.id != key.references)
            };
            let next = waiting
                .iter()
                .position(|table| table.foreign_keys.iter().all(|key| is_ready(table, key, &waiting)));
            let table = waiting.remove(next.unwrap_or(0));
            let (now, later) =
                table.foreign_keys.iter().partition::<Vec<_>, _>(|key| is_ready(table, key, &waiting));
            script.push(self.create_table(table, &now));
            postponed.push((table, later));
        }
        postponed.extend(changes.kept.iter().map(|change| (change.after, change.foreign_keys.added.clone())));
        for (table, keys) in postponed.iter().filter(|(_, keys)| !keys.is_empty()) {
            let actions: Vec<_> =
                keys.iter().map(|key| format!("ADD {}", self.foreign_key_text(table, key))).collect();
            script.push(alter(table, &actions));
        }
    }

    /// A parent without a database's name would be looked for in the child's database.
    fn foreign_key_text(&self, table: &Table, key: &ForeignKey) -> String {
        let mut parent = key.references.clone();
        if table.id.namespace.is_some() {
            parent.namespace = parent.namespace.or_else(|| self.current.clone());
        }
        self.sql.foreign_key(key, &self.sql.path(&parent))
    }

    pub(super) fn column_text(&self, column: &Column) -> String {
        let sql = self.sql;
        let computed = column.as_expression.as_ref().zip(column.generated_type.as_ref());
        let nullability = match (column.is_nullable, computed.is_some() && self.mariadb) {
            (_, true) => "",
            (true, _) => " NULL",
            (false, _) => " NOT NULL",
        };
        // MySQL takes a default for these types only as an expression.
        let is_large = ["text", "blob", "json"].iter().any(|suffix| column.kind.ends_with(suffix));
        let default = column.default.as_ref().map(|default| {
            if is_large && !self.mariadb && !default.starts_with('(') {
                format!("({default})")
            } else {
                default.clone()
            }
        });
        format!(
            "{} {}{}{}{}{nullability}{}{}{}{}{}{}",
            sql.quote(&column.name),
            column.declared.clone().unwrap_or_else(|| self.type_text(column)),
            clause(" CHARACTER SET ", column.charset.as_ref().map(|name| sql.string(name))),
            clause(" COLLATE ", column.collation.as_ref().map(|name| sql.string(name))),
            computed.map(|(expression, kind)| format!(" AS ({expression}) {kind}")).unwrap_or_default(),
            clause(" SRID ", column.srid),
            when(column.generation.is_some(), " AUTO_INCREMENT"),
            clause(" DEFAULT ", default),
            clause(" ON UPDATE ", column.on_update.as_ref()),
            clause(" ", column.extra.as_ref()),
            clause(" COMMENT ", column.comment.as_ref().map(|text| sql.string(text))),
        )
    }

    fn column_list(&self, body: &Option<String>, columns: &[String]) -> String {
        body.clone().unwrap_or_else(|| format!("({})", self.sql.names(columns)))
    }

    pub(super) fn index_text(&self, index: &Index) -> String {
        let kinds =
            [(index.is_unique, "UNIQUE "), (index.is_spatial, "SPATIAL "), (index.is_fulltext, "FULLTEXT ")];
        format!(
            "{}INDEX {} {}{}",
            kinds.iter().find(|(is, _)| *is).map_or("", |(_, word)| word),
            self.sql.quote(&index.name),
            self.column_list(&index.body, &index.column_names),
            clause(
                " WITH PARSER ",
                index.parser.as_ref().filter(|_| index.is_fulltext).map(|name| self.sql.quote(name))
            ),
        )
    }

    fn key_text(&self, key: &Key) -> String {
        format!("PRIMARY KEY {}", self.column_list(&key.body, &key.column_names))
    }

    fn check_text(&self, check: &Rule) -> String {
        format!("{}CHECK ({})", self.sql.constraint(check.name()), check.expression)
    }

    fn engine(&self, table: &Table) -> String {
        let engine = table.engine.as_deref().unwrap_or("InnoDB");
        let is_word = engine.bytes().all(|byte| byte.is_ascii_alphanumeric());
        format!("ENGINE={}", if is_word { engine.to_owned() } else { self.sql.string(engine) })
    }

    fn create_table(&self, table: &Table, keys: &[&ForeignKey]) -> String {
        let parts: Vec<_> = (table.columns.iter().map(|column| self.column_text(column)))
            .chain(table.indices.iter().map(|index| self.index_text(index)))
            .chain(table.checks.iter().map(|check| self.check_text(check)))
            .chain(keys.iter().map(|key| self.foreign_key_text(table, key)))
            .chain(table.primary_key.iter().map(|key| self.key_text(key)))
            .collect();
        format!(
            "CREATE TABLE {} ({}) {}{}{}",
            self.sql.path(&table.id),
            parts.join(", "),
            self.engine(table),
            clause(" COLLATE=", table.collation.as_ref().map(|name| self.sql.string(name))),
            clause(" COMMENT=", table.comment.as_ref().map(|text| self.sql.string(text))),
        )
    }

    fn actions(&self, change: &TableChange) -> Vec<String> {
        let TableChange { before, after, indices, checks, primary_key, .. } = change;
        let quote = |name: &str| self.sql.quote(name);
        let drop_check = if self.mariadb { "DROP CONSTRAINT" } else { "DROP CHECK" };
        let mut added = change.added.clone();
        added.sort_by_key(|column| column.is_computed());
        let mut actions: Vec<_> = (checks
            .dropped
            .iter()
            .filter_map(|it| it.name())
            .map(|it| format!("{drop_check} {}", quote(it))))
        .chain(indices.dropped.iter().map(|index| format!("DROP INDEX {}", quote(&index.name))))
        .chain(
            indices
                .renamed
                .iter()
                .map(|(old, new)| format!("RENAME INDEX {} TO {}", quote(&old.name), quote(&new.name))),
        )
        .chain(primary_key.dropped.iter().map(|_| "DROP PRIMARY KEY".to_owned()))
        .chain(change.dropped.iter().map(|column| format!("DROP COLUMN {}", quote(&column.name))))
        .chain(change.altered.iter().map(|(_, new)| format!("MODIFY {}", self.column_text(new))))
        .chain(added.iter().map(|column| format!("ADD {}", self.column_text(column))))
        .chain(primary_key.added.iter().map(|key| format!("ADD {}", self.key_text(key))))
        .chain(indices.added.iter().map(|index| format!("ADD {}", self.index_text(index))))
        .chain(checks.added.iter().map(|check| format!("ADD {}", self.check_text(check))))
        .collect();
        if before.comment != after.comment {
            actions
                .push(format!("COMMENT={}", self.sql.string(after.comment.as_deref().unwrap_or_default())));
        }
        if !self.engine(before).eq_ignore_ascii_case(&self.engine(after)) {
            actions.push(self.engine(after));
        }
        actions
    }
}
