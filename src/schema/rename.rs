//! Renaming a table or a column, along with everything that refers to it.

use serde::Deserialize;

use super::model::{Name, Schema, Table};
use super::sql::Sql;

#[derive(Debug, Clone, Deserialize)]
pub struct Rename {
    pub table: Name,
    /// If given, this column is renamed, and not the table.
    pub column: Option<String>,
    pub to: String,
}

impl Rename {
    /// The table's name afterwards.
    pub fn target(&self) -> Name {
        if self.column.is_some() { self.table.clone() } else { self.table.sibling(&self.to) }
    }

    pub fn inverse(&self) -> Self {
        let old = self.column.clone().unwrap_or_else(|| self.table.name.clone());
        Self { table: self.target(), column: self.column.as_ref().map(|_| self.to.clone()), to: old }
    }

    /// Does nothing to a schema that has the new name already.
    pub fn apply(&self, sql: Sql, schema: &mut Schema) {
        for table in &mut schema.tables {
            for key in table.foreign_keys.iter_mut().filter(|key| key.references == self.table) {
                key.references = self.target();
                self.rename_among(&mut key.referenced_column_names);
            }
            if table.id == self.table {
                let before = table.clone();
                table.id = self.target();
                self.rename_column(sql, table);
                follow_sequences(&before, table);
            }
        }
    }

    fn rename_among(&self, names: &mut [String]) {
        for name in names.iter_mut().filter(|name| Some(&**name) == self.column.as_ref()) {
            name.clone_from(&self.to);
        }
    }

    fn rename_column(&self, sql: Sql, table: &mut Table) {
        let Some(from) = self.column.as_ref().filter(|from| table.column(from).is_some()) else { return };
        let mut texts = Vec::new();
        for column in &mut table.columns {
            self.rename_among(std::slice::from_mut(&mut column.name));
            texts.extend(&mut column.as_expression);
        }
        for key in table.primary_key.iter_mut().chain(&mut table.uniques) {
            self.rename_among(&mut key.column_names);
            texts.extend(&mut key.body);
        }
        for rule in table.checks.iter_mut().chain(&mut table.exclusions) {
            self.rename_among(&mut rule.column_names);
            texts.push(&mut rule.expression);
        }
        for index in &mut table.indices {
            self.rename_among(&mut index.column_names);
            texts.extend(index.condition.iter_mut().chain(&mut index.body));
        }
        for key in &mut table.foreign_keys {
            self.rename_among(&mut key.column_names);
        }
        for text in texts {
            *text = sql.with_renamed(text, from, &self.to);
        }
    }
}

/// TypeORM recognises a serial column by its sequence's name.
fn follow_sequences(before: &Table, after: &mut Table) {
    for (old, new) in before.columns.iter().zip(&mut after.columns) {
        if old.sequence == Some(sequence_name(&before.id.name, &old.name)) {
            new.sequence = Some(sequence_name(&after.id.name, &new.name));
        }
    }
}

/// As PostgreSQL names the sequence of a serial column: the longer part is cut until the whole has 63 bytes.
pub fn sequence_name(table: &str, column: &str) -> String {
    let (mut table, mut column) = (table.to_owned(), column.to_owned());
    while table.len() + column.len() > 58 {
        if table.len() > column.len() { &mut table } else { &mut column }.pop();
    }
    format!("{table}_{column}_seq")
}
