//! TypeORM's metadata table. It keeps the SQL of views and computed columns as written, which databases do not.

use super::dialogue::{Dialogue, Row};
use super::diff::Changes;
use super::flavor::Flavor;
use super::model::{Catalog, Column, Name, Schema, Table, View};
use super::script::{Script, Step};
use super::sql::joined;
use crate::error::Result;

const COLUMNS: [&str; 6] = ["database", "schema", "table", "type", "name", "value"];

/// A row, in the order of `COLUMNS`.
#[derive(Debug, PartialEq)]
pub struct Entry([Option<String>; 6]);

impl Entry {
    pub fn of_view(flavor: &dyn Flavor, view: &View) -> Self {
        let [database, schema] = flavor.ledger_place(&view.id, true);
        let kind = if view.materialized { "MATERIALIZED_VIEW" } else { "VIEW" };
        Self([
            database,
            schema,
            None,
            Some(kind.into()),
            Some(view.id.name.clone()),
            Some(view.expression.clone()),
        ])
    }

    fn of_column(flavor: &dyn Flavor, table: &Name, column: &Column) -> Self {
        let [database, schema] = flavor.ledger_place(table, false);
        let (table, kind) = (Some(table.name.clone()), Some("GENERATED_COLUMN".into()));
        Self([database, schema, table, kind, Some(column.name.clone()), column.as_expression.clone()])
    }

    pub fn of_columns(flavor: &dyn Flavor, schema: &Schema) -> Vec<Self> {
        let computed = schema.columns().filter(|(_, column)| column.is_computed());
        computed.map(|(table, column)| Self::of_column(flavor, &table.id, column)).collect()
    }

    /// The database's name is no part of it: a generated migration carries that of the database it was made on.
    fn key(&self) -> impl Iterator<Item = (&'static str, &String)> {
        COLUMNS
            .into_iter()
            .zip(&self.0)
            .take(5)
            .skip(1)
            .filter_map(|(column, value)| Some((column, value.as_ref()?)))
    }

    fn find(&self, rows: &[Row]) -> Option<String> {
        rows.iter()
            .rfind(|row| self.key().all(|(column, value)| row.get(column) == Some(value)))?
            .owned("value")
    }

    pub fn insert(&self, flavor: &dyn Flavor) -> Step {
        let sql = flavor.sql();
        let (columns, values) =
            (joined(COLUMNS, |name| sql.quote(name)), joined(1..=6, |n| sql.placeholder(n)));
        let query = format!("INSERT INTO {}({columns}) VALUES ({values})", sql.path(&sql.settings.ledger));
        Step { query, parameters: Some(self.0.to_vec()), ..Step::default() }
    }

    pub fn delete(&self, flavor: &dyn Flavor) -> Step {
        let sql = flavor.sql();
        let test = |((column, _), number)| format!("{} = {}", sql.quote(column), sql.placeholder(number));
        let tests: Vec<_> = self.key().zip(1..).map(test).collect();
        let query = format!("DELETE FROM {} WHERE {}", sql.path(&sql.settings.ledger), tests.join(" AND "));
        Step {
            query,
            parameters: Some(self.key().map(|(_, value)| Some(value.clone())).collect()),
            ..Step::default()
        }
    }
}

/// Replaces the database's spellings by the recorded ones.
pub fn apply(flavor: &dyn Flavor, db: &Dialogue, catalog: &mut Catalog) -> Result<()> {
    let schema = &mut catalog.schema;
    let is_needed = !schema.views.is_empty() || schema.columns().any(|(_, column)| column.is_computed());
    if !catalog.surroundings.has_ledger || !is_needed {
        return Ok(());
    }
    let sql = flavor.sql();
    let rows = db.rows(format!("SELECT * FROM {}", sql.path(&sql.settings.ledger)));
    db.wait()?;
    for view in &mut schema.views {
        if let Some(expression) = Entry::of_view(flavor, view).find(rows) {
            (view.expression, view.recorded) = (expression, true);
        }
    }
    for table in &mut schema.tables {
        for column in table.columns.iter_mut().filter(|column| column.is_computed()) {
            if let Some(expression) = Entry::of_column(flavor, &table.id, column).find(rows) {
                column.as_expression = Some(expression);
            }
        }
    }
    Ok(())
}

/// A generated migration may meet a database that has the table, or one that does not.
pub fn create(flavor: &dyn Flavor, script: &mut Script) -> Result<()> {
    let column = |name: &str| Column {
        name: name.to_owned(),
        kind: if name == "value" { "text" } else { "varchar" }.to_owned(),
        is_nullable: name != "type",
        ..Column::default()
    };
    let columns = ["type", "database", "schema", "table", "name", "value"].map(column).to_vec();
    let mut table = Table { id: flavor.sql().settings.ledger.clone(), columns, ..Table::default() };
    flavor.normalize(&mut table)?;
    let (nothing, ledger) = (Schema::default(), Schema { tables: vec![table], views: Vec::new() });
    let mut plain = Script::default();
    flavor.write(&Changes::new(flavor, &nothing, &ledger, &[]), &mut plain);
    for step in plain {
        script.push(step.query.replacen("CREATE TABLE", "CREATE TABLE IF NOT EXISTS", 1));
    }
    Ok(())
}

pub fn ensure<'a>(flavor: &mut (dyn Flavor<'a> + 'a), db: &Dialogue) -> Result<Script> {
    let mut script = Script::default();
    if flavor.survey(db, std::slice::from_ref(&flavor.sql().settings.ledger))?.is_empty() {
        create(flavor, &mut script)?;
    }
    Ok(script)
}
