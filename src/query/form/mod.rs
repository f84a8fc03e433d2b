//! The query form. `lib/query/form.ts` is its other half, and says what each part means.

mod expr;

use std::collections::HashMap;

use serde::Deserialize;

pub use self::expr::*;
use crate::error::{Error, Result};
use crate::statement::Read;

/// Levels of JSON. A nested condition takes two, and a subquery about five.
const MAX_NESTING: usize = 600;

pub type Slot = usize;
pub type Params = HashMap<String, Expr>;
pub type Assignment = (String, Expr);

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Form {
    Select(Box<Select>),
    Insert(Box<Insert>),
    Update(Box<Update>),
    UpdateEach(Box<UpdateEach>),
    Delete(Box<Delete>),
    Truncate {
        table: usize,
        #[serde(default)]
        cascade: bool,
    },
    Raw(Expr),
    Verbatim(String, usize),
}

/// Exactly one of `table`, `relation`, `query` and `expr` is given.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Source {
    pub table: Option<usize>,
    pub relation: Option<(Option<String>, String)>,
    pub query: Option<Box<Select>>,
    pub expr: Option<Expr>,
    pub alias: Option<String>,
    #[serde(default)]
    pub with_deleted: bool,
}

#[derive(Debug, Deserialize)]
pub struct Join {
    pub kind: JoinKind,
    pub source: Source,
    pub on: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum JoinKind {
    Inner,
    Left,
    Right,
}

#[derive(Debug, Deserialize)]
pub struct Output {
    pub expr: Expr,
    #[serde(rename = "as")]
    pub name: Option<String>,
    pub read: Option<Read>,
}

#[derive(Debug, Deserialize)]
pub struct Order {
    pub expr: Expr,
    #[serde(default)]
    pub desc: bool,
    pub nulls: Option<Nulls>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Nulls {
    First,
    Last,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lock {
    pub mode: LockMode,
    pub of: Option<Vec<String>>,
    pub on_locked: Option<OnLocked>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum LockMode {
    Update,
    Share,
    NoKeyUpdate,
    KeyShare,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum OnLocked {
    Nowait,
    Skip,
}

#[derive(Debug, Deserialize)]
pub struct Cte {
    pub name: String,
    #[serde(default)]
    pub columns: Vec<String>,
    pub body: Form,
    #[serde(default)]
    pub recursive: bool,
    pub materialized: Option<bool>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct Select {
    pub with: Vec<Cte>,
    pub params: Params,
    pub comment: Option<String>,
    pub bare_names: bool,
    pub outputs: Vec<Output>,
    pub from: Vec<Source>,
    pub joins: Vec<Join>,
    #[serde(rename = "where")]
    pub filter: Option<Expr>,
    pub distinct: Option<Distinct>,
    pub group_by: Vec<Expr>,
    pub having: Option<Expr>,
    pub compound: Vec<(SetOperator, Select)>,
    pub order_by: Vec<Order>,
    pub limit: Option<Expr>,
    pub offset: Option<Expr>,
    pub lock: Option<Lock>,
    pub with_deleted: bool,
    pub unscoped: bool,
    pub use_index: Vec<String>,
    pub max_execution_time: Option<u32>,
    pub append: Vec<(Clause, Expr)>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum Distinct {
    Rows(bool),
    On(Vec<Expr>),
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SetOperator {
    Union,
    UnionAll,
    Intersect,
    Except,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Clause {
    Outputs,
    From,
    Where,
    GroupBy,
    Having,
    OrderBy,
    Limit,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Write {
    #[serde(default)]
    pub with: Vec<Cte>,
    #[serde(default)]
    pub params: Params,
    pub comment: Option<String>,
    #[serde(default)]
    pub bare_names: bool,
    pub table: TableRef,
    pub alias: Option<String>,
    #[serde(default)]
    pub returning: Vec<Output>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum TableRef {
    Model(usize),
    Named(Vec<String>),
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Insert {
    #[serde(flatten)]
    pub write: Write,
    pub columns: Vec<String>,
    pub rows: Rows,
    pub on_conflict: Option<OnConflict>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Rows {
    Values(Vec<Vec<Expr>>),
    Batch { cells: Vec<Expr>, count: Slot },
    Query(Query),
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum Query {
    Select(Box<Select>),
    Expr(Expr),
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OnConflict {
    pub target: Option<ConflictTarget>,
    pub index_predicate: Option<Expr>,
    #[serde(default)]
    pub set: Vec<Assignment>,
    #[serde(rename = "where")]
    pub filter: Option<Expr>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum ConflictTarget {
    Columns(Vec<String>),
    Constraint { constraint: String },
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Update {
    #[serde(flatten)]
    pub write: Write,
    pub set: Vec<Assignment>,
    #[serde(rename = "where")]
    pub filter: Option<Expr>,
    #[serde(default)]
    pub order_by: Vec<Order>,
    pub limit: Option<Expr>,
}

#[derive(Debug, Deserialize)]
pub struct UpdateEach {
    #[serde(flatten)]
    pub write: Write,
    #[serde(rename = "match")]
    pub keys: Vec<Assignment>,
    pub set: Vec<Assignment>,
    pub count: Slot,
}

#[derive(Debug, Deserialize)]
pub struct Delete {
    #[serde(flatten)]
    pub write: Write,
    #[serde(rename = "where")]
    pub filter: Option<Expr>,
}

impl UpdateEach {
    pub fn is_key(&self, (name, _): &Assignment) -> bool {
        self.keys.iter().any(|(key, _)| key == name)
    }
}

impl Form {
    pub fn parse(json: &str) -> Result<Self> {
        if nesting(json) > MAX_NESTING {
            return Err(too_deep());
        }
        let mut reader = serde_json::Deserializer::from_str(json);
        reader.disable_recursion_limit();
        Ok(Self::deserialize(&mut reader)?)
    }
}

pub fn too_deep() -> Error {
    Error::invalid_query("This query is nested too deeply, or a part of it contains itself.")
}

fn nesting(json: &str) -> usize {
    let (mut depth, mut deepest, mut quoted, mut escaped) = (0_usize, 0, false, false);
    for byte in json.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => quoted = !quoted,
            b'{' | b'[' if !quoted => depth += 1,
            b'}' | b']' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
