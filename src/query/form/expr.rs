//! Expressions of the query form.

use serde::de::{MapAccess, Visitor, value::MapAccessDeserializer};
use serde::{Deserialize, Deserializer};

use super::{Order, Params, Select, Slot};

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Expr {
    Column(Option<String>, String),
    Value(Slot),
    Spread(Slot),
    Literal(serde_json::Value),
    Name(Vec<String>),
    Table(usize),
    Text(Box<Text>),
    Parts(Vec<Part>),
    Compare(Box<Expr>, Comparison, Box<Expr>),
    Arithmetic(Box<Expr>, Operator, Box<Expr>),
    In(Vec<Expr>, Slot),
    InQuery(Vec<Expr>, Box<Select>),
    Between(Box<[Expr; 3]>),
    IsNull(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Exists(Box<Select>),
    Query(Box<Select>),
    Aggregate(Box<Aggregate>),
    Call(String, Vec<Expr>),
    RowNumber(Vec<Order>),
    Case(Box<Case>),
    Window(Box<Window>),
    JsonPath(Box<JsonPath>),
    Property(Box<Property>),
    OrderBy(Vec<Order>),
    Excluded(String),
    Now,
    Default,
}

#[derive(Debug, Deserialize)]
pub struct Text {
    pub sql: String,
    #[serde(default)]
    pub params: Params,
}

#[derive(Debug)]
pub enum Part {
    Sql(String),
    Expr(Expr),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Comparison {
    #[serde(rename = "=")]
    Equal,
    #[serde(rename = "<>")]
    NotEqual,
    #[serde(rename = "<")]
    Less,
    #[serde(rename = "<=")]
    AtMost,
    #[serde(rename = ">")]
    Greater,
    #[serde(rename = ">=")]
    AtLeast,
    Distinct,
    NotDistinct,
    Like,
    Ilike,
    LikeEscaped,
    IlikeEscaped,
    Regex,
    Search,
    ArrayContains,
    ArrayContainedBy,
    ArrayOverlap,
    JsonContains,
}

#[derive(Debug, Clone, Copy, Deserialize)]
pub enum Operator {
    #[serde(rename = "+")]
    Add,
    #[serde(rename = "-")]
    Subtract,
    #[serde(rename = "*")]
    Multiply,
    #[serde(rename = "/")]
    Divide,
    #[serde(rename = "%")]
    Remainder,
}

#[derive(Debug, Deserialize)]
pub struct Aggregate {
    #[serde(rename = "fn")]
    pub function: AggregateFunction,
    #[serde(default)]
    pub of: Vec<Expr>,
    #[serde(default)]
    pub distinct: bool,
    pub filter: Option<Expr>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum AggregateFunction {
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Debug, Deserialize)]
pub struct Case {
    pub when: Vec<(Expr, Expr)>,
    #[serde(rename = "else")]
    pub otherwise: Option<Expr>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Window {
    pub of: Expr,
    #[serde(default)]
    pub partition_by: Vec<Expr>,
    #[serde(default)]
    pub order_by: Vec<Order>,
    pub frame: Option<(FrameUnit, Option<i64>, Option<i64>)>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum FrameUnit {
    Rows,
    Range,
}

#[derive(Debug, Deserialize)]
pub struct JsonPath {
    pub of: Expr,
    pub path: Vec<JsonStep>,
    #[serde(rename = "as")]
    pub kind: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Property {
    pub alias: Option<String>,
    pub path: Vec<JsonStep>,
    #[serde(rename = "as")]
    pub kind: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum JsonStep {
    Index(u32),
    Key(String),
}

// A derived, untagged reader would copy each nested fragment once for every level above it.
impl<'de> Deserialize<'de> for Part {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct PartVisitor;

        impl<'de> Visitor<'de> for PartVisitor {
            type Value = Part;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("SQL text or an expression")
            }

            fn visit_str<E>(self, sql: &str) -> Result<Part, E> {
                Ok(Part::Sql(sql.to_owned()))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Part, A::Error> {
                Expr::deserialize(MapAccessDeserializer::new(map)).map(Part::Expr)
            }
        }

        deserializer.deserialize_any(PartVisitor)
    }
}
