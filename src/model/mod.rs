//! Tables, columns, keys and relations, as `lib/query/model.ts` describes them.

use std::collections::HashMap;

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::query::form::Expr;
use crate::statement::Read;

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Model {
    tables: Vec<Table>,
    /// Bare table names in the user's SQL are looked up in the tenant's schema.
    pub search_path: bool,
}

/// An entity or a junction. The classes of a single-table hierarchy each have their own.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Table {
    /// For messages.
    pub entity: String,
    pub schema: Option<String>,
    pub name: String,
    pub columns: Vec<Column>,
    /// The index of the column behind each path that hand-written SQL may use.
    paths: HashMap<String, usize>,
    relations: HashMap<String, Relation>,
    pub deleted_at: Option<String>,
    /// The column, and its values for this class and its descendants.
    pub discriminator: Option<(String, Vec<serde_json::Value>)>,
    pub tenancy: Option<Tenancy>,
}

#[derive(Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Tenancy {
    Column(String),
    Schema,
}

#[derive(Debug, Deserialize)]
pub struct Column {
    pub name: String,
    /// The database's name for the type, without length or `[]`.
    #[serde(rename = "type")]
    pub kind: String,
    pub array: bool,
    pub primary: bool,
    pub read: Read,
    pub srid: Option<i64>,
    pub default: Option<Expr>,
    /// For a virtual column: its query, split wherever the table's alias belongs.
    pub query: Option<Vec<String>>,
}

#[derive(Debug, Deserialize)]
pub struct Relation {
    pub junction: Option<Hop>,
    pub target: Hop,
    pub owning: bool,
}

/// One join on the way to a relation's far side.
#[derive(Debug, Deserialize)]
pub struct Hop {
    pub table: usize,
    /// Pairs of a column of this table and one of the table before it.
    pub on: Vec<(String, String)>,
}

impl Model {
    pub fn parse(json: &str) -> Result<Self> {
        Ok(serde_json::from_str(json)?)
    }

    pub fn table(&self, id: usize) -> Result<&Table> {
        self.tables.get(id).ok_or_else(|| Error::invalid_query("This entity belongs to another data source."))
    }
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn column_at(&self, path: &str) -> Option<&Column> {
        self.columns.get(*self.paths.get(path)?)
    }

    pub fn primary_key(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| column.primary)
    }

    pub fn relation(&self, path: &str) -> Result<&Relation> {
        self.relations
            .get(path)
            .ok_or_else(|| Error::invalid_query(format!("\"{path}\" is not a relation of {}.", self.entity)))
    }
}
