//! Tables and views as data. `lib/schema/definitions.ts` holds the same shapes.

use serde::{Deserialize, Serialize};

/// `namespace` is a PostgreSQL schema, a MySQL database or an attached SQLite database. `None` is the current one.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Name {
    pub namespace: Option<String>,
    pub name: String,
}

impl Name {
    pub fn sibling(&self, name: impl Into<String>) -> Self {
        Self { namespace: self.namespace.clone(), name: name.into() }
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.namespace {
            Some(namespace) => write!(f, "{namespace}.{}", self.name),
            None => f.write_str(&self.name),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Generation {
    Increment,
    Identity,
    Uuid,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Column {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub length: Option<String>,
    pub precision: Option<u32>,
    pub scale: Option<i32>,
    pub unsigned: bool,
    pub is_array: bool,
    pub is_nullable: bool,
    pub default: Option<String>,
    pub on_update: Option<String>,
    pub generation: Option<Generation>,
    pub generated_identity: Option<String>,
    pub as_expression: Option<String>,
    pub generated_type: Option<String>,
    pub comment: Option<String>,
    pub charset: Option<String>,
    pub collation: Option<String>,
    #[serde(rename = "enum")]
    pub members: Option<Vec<String>>,
    pub enum_type: Option<Name>,
    pub spatial_feature_type: Option<String>,
    pub srid: Option<u32>,
    /// The type as the database spells it, which may say more than the fields above.
    pub declared: Option<String>,
    /// Clauses that no option stands for. They are kept when the column is written again.
    pub extra: Option<String>,
    /// The sequence behind a PostgreSQL serial column.
    pub sequence: Option<String>,
}

impl Column {
    pub fn members(&self) -> &[String] {
        self.members.as_deref().unwrap_or_default()
    }

    pub fn limit(&self) -> Option<u64> {
        self.length.as_deref()?.parse().ok()
    }

    pub fn is_computed(&self) -> bool {
        self.as_expression.is_some()
    }

    pub fn is_stored(&self) -> bool {
        !self.is_computed() || self.generated_type.as_deref() == Some("STORED")
    }
}

/// A primary key or a unique constraint.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Key {
    pub name: Option<String>,
    pub column_names: Vec<String>,
    pub deferrable: Option<String>,
    /// SQLite's column list with its collations, orders and conflict clause, if it has any.
    pub body: Option<String>,
}

/// A check or an exclusion constraint.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Rule {
    pub name: Option<String>,
    pub expression: String,
    pub column_names: Vec<String>,
    pub deferrable: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Index {
    pub name: String,
    pub column_names: Vec<String>,
    pub is_unique: bool,
    pub is_spatial: bool,
    pub is_fulltext: bool,
    pub is_concurrent: bool,
    pub parser: Option<String>,
    #[serde(rename = "where")]
    pub condition: Option<String>,
    #[serde(rename = "type")]
    pub method: Option<String>,
    /// The column list as the database spells it, with orders, prefixes and operator classes.
    pub body: Option<String>,
    /// No entity can declare such an index, so synchronizing leaves it alone.
    pub has_expressions: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct ForeignKey {
    pub name: Option<String>,
    pub column_names: Vec<String>,
    pub references: Name,
    pub referenced_column_names: Vec<String>,
    pub on_delete: Option<String>,
    pub on_update: Option<String>,
    pub deferrable: Option<String>,
    /// Whether MySQL made an index of the same name for it. Unknown for a key that does not exist yet.
    pub has_own_index: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Table {
    pub id: Name,
    pub columns: Vec<Column>,
    pub primary_key: Option<Key>,
    pub uniques: Vec<Key>,
    pub checks: Vec<Rule>,
    pub exclusions: Vec<Rule>,
    pub indices: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    pub comment: Option<String>,
    pub engine: Option<String>,
    /// The MySQL collation of columns that name none.
    pub collation: Option<String>,
    pub without_rowid: bool,
    pub strict: bool,
    /// A module, such as SQLite's full-text search, defines it. It is never altered.
    pub is_virtual: bool,
    /// SQLite drops them with the table, so a rebuild has to make them again.
    pub triggers: Vec<String>,
}

impl Table {
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    pub fn key_columns(&self) -> &[String] {
        self.primary_key.as_ref().map_or(&[], |key| &key.column_names)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct View {
    pub id: Name,
    pub expression: String,
    pub materialized: bool,
    pub indices: Vec<Index>,
    /// Its expression is kept in the ledger.
    pub recorded: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Schema {
    pub tables: Vec<Table>,
    /// Each comes after the views that it reads.
    pub views: Vec<View>,
}

impl Schema {
    pub fn table(&self, id: &Name) -> Option<&Table> {
        self.tables.iter().find(|table| table.id == *id)
    }

    pub fn view(&self, id: &Name) -> Option<&View> {
        self.views.iter().find(|view| view.id == *id)
    }

    pub fn columns(&self) -> impl Iterator<Item = (&Table, &Column)> {
        self.tables.iter().flat_map(|table| table.columns.iter().map(move |column| (table, column)))
    }
}

/// What holds for a database as a whole.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Surroundings {
    pub has_ledger: bool,
    /// By the catalog itself, which `versionOverride` does not change.
    pub mariadb: bool,
    /// The name of the current namespace.
    pub current: Option<String>,
    /// PostgreSQL schemas that were asked about, and do not exist.
    pub missing_namespaces: Vec<String>,
}

/// Part of a database as it is now.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Catalog {
    #[serde(flatten)]
    pub schema: Schema,
    #[serde(flatten)]
    pub surroundings: Surroundings,
}

/// What a table's constraints and indexes have in common.
pub trait Member: Clone + PartialEq {
    fn name(&self) -> Option<&str>;

    fn rename(&mut self, name: Option<&str>);

    fn columns(&self) -> &[String];

    /// SQL of its own, which may mention further columns.
    fn expressions(&self) -> impl Iterator<Item = &str>;

    fn named(&self, name: Option<&str>) -> Self {
        let mut copy = self.clone();
        copy.rename(name);
        copy
    }
}

macro_rules! constraint {
    ($type:ty, |$this:ident| $expressions:expr) => {
        impl Member for $type {
            fn name(&self) -> Option<&str> {
                self.name.as_deref()
            }

            fn rename(&mut self, name: Option<&str>) {
                self.name = name.map(str::to_owned);
            }

            fn columns(&self) -> &[String] {
                &self.column_names
            }

            fn expressions(&self) -> impl Iterator<Item = &str> {
                let $this = self;
                $expressions.into_iter()
            }
        }
    };
}

constraint!(Key, |key| key.body.as_deref());
constraint!(Rule, |rule| Some(rule.expression.as_str()));
constraint!(ForeignKey, |_key| None);

impl Member for Index {
    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn rename(&mut self, name: Option<&str>) {
        self.name = name.unwrap_or_default().to_owned();
    }

    fn columns(&self) -> &[String] {
        &self.column_names
    }

    fn expressions(&self) -> impl Iterator<Item = &str> {
        self.condition.as_deref().into_iter().chain(self.body.as_deref())
    }
}
