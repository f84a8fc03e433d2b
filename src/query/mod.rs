//! The query form, the lexer and the planner.

mod batch;
pub mod bind;
pub mod form;
pub mod lexer;
mod lookup;
mod plan;
mod raw;
mod render;
pub mod template;
pub mod tenant;
#[cfg(test)]
mod tests;
mod verbs;

pub use lookup::KeyPlace;
pub use plan::Plan;
pub use raw::bind_raw;

use crate::dialect::Dialect;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::wire::Value;

/// Answers a question that needs no connection. Request and answer are JSON.
pub fn ask(model: &Model, dialect: &Dialect, topic: &str, json: &str) -> Result<String> {
    match topic.trim_start_matches("query.") {
        "render" => Ok(serde_json::to_string(&render::render(model, dialect, &form::Form::parse(json)?)?)?),
        _ => Err(Error::internal(format!("The planner knows no topic \"{topic}\""))),
    }
}

pub fn from_json(json: &serde_json::Value) -> Value {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::Bool(flag) => Value::Bool(*flag),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| Value::Float(number.as_f64().unwrap_or(f64::NAN)), Value::Int)
        }
        Json::String(text) => Value::Text(text.clone()),
        Json::Array(_) | Json::Object(_) => Value::Json(json.to_string()),
    }
}
